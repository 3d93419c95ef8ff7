// One instance of a fleet with a Redis request log, in the test's process or in one of its own.
import { randomUUID } from 'node:crypto';
import { OpenFeature } from 'flagscope';
import { GuardedProvider, memoryRolloutStore } from 'flagscope/guard';
import { TelemetryHook } from 'flagscope/hooks';
import { prometheus } from 'flagscope/prometheus';
import { redisRequestLog } from 'flagscope/redis';
import { requests } from 'flagscope/requests';
import { Registry } from 'prom-client';

export const SECRET = 'the secret of the fleet';

/** Subjects with an odd number get `on`. The flag `guarded` is on for all. */
const provider = () => ({
  metadata: { name: 'halves' },
  async resolveBooleanEvaluation(flag, _, { targetingKey }) {
    const value = flag === 'guarded' || /[13579]$/.test(targetingKey);
    return { value, variant: value ? 'on' : 'off' };
  },
});

export async function instanceOn(client, { rollout, limits, ...options } = {}) {
  const [announced, warnings, registry, domain] = [[], [], new Registry(), randomUUID()];
  const log = redisRequestLog({ client, secret: SECRET });
  let lease;
  const poll = (...args) => log.poll(...args).then((state) => (({ lease } = state), state));
  const traffic = requests({
    service: 'shop',
    http: false,
    calls: false,
    store: { ...log, poll },
    onRegression: ({ flag }) => announced.push(flag),
    ...options,
  });
  const note = (line) => warnings.push(line);
  const telemetry = new TelemetryHook({
    insights: [traffic],
    exporters: [prometheus({ registry })],
    attribution: false,
    limits,
    logger: { warn: note, error: note, info() {}, debug() {} },
  });
  const guard =
    rollout &&
    new GuardedProvider(provider(), {
      requests: traffic,
      store: memoryRolloutStore(),
      rollouts: [{ name: 'r', flag: 'guarded', from: false, to: true, holdMs: 0, ...rollout }],
    });
  await OpenFeature.setProviderAndWait(domain, guard ?? provider());
  const flags = OpenFeature.getClient(domain).addHooks(telemetry);

  /** One request, on a route that has the flag's name. */
  const request = (flag, subject, whenOn) =>
    traffic.run(
      async () => {
        const context = { targetingKey: `subject-${subject}`, email: `mail-${subject}@example.com` };
        if (await flags.getBooleanValue(flag, false, context)) whenOn();
      },
      { route: flag },
    );

  return {
    traffic,
    telemetry,
    registry,
    guard,
    request,
    /** The first `failures` of the requests that get `on` fail. */
    async serve(flag, { from = 0, count = 400, failures = count } = {}) {
      for (let i = from; i < from + count; i++)
        await request(flag, i, () => failures-- > 0 && traffic.fail());
    },
    state: () => ({
      named: traffic
        .regressions()
        .map(({ flag }) => flag)
        .sort(),
      isAlone: traffic.comparisons().some(({ reason }) => reason.includes("Only this instance's requests")),
      isJudge: !!lease,
      announced,
      warnings,
    }),
    async close() {
      await guard?.onClose();
      await telemetry.shutdown();
    },
  };
}
