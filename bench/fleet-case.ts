// Instances that share the shop's requests at a steady rate. It answers each message with its usage so far.
import { setImmediate as turn, setTimeout as sleep } from 'node:timers/promises';
import { TelemetryHook } from 'flagscope/hooks';
import { redisRequestLog } from 'flagscope/redis';
import { requests } from 'flagscope/requests';
import { createClient } from 'redis';
import { SHOP } from './simulation/regression-cases.js';
import { trafficOf, type Request, type Visit } from './simulation/traffic.js';
import { evaluateDirectly } from './workload.js';

export type Role = 'alone' | 'writer' | 'judge';
export interface Usage {
  readonly microseconds: number;
  readonly requests: number;
}

const [url, role, count, perSecond] = process.argv.slice(2) as [string, Role, string, string];

const instances = await Promise.all(
  Array.from({ length: Number(count) }, async () => {
    const client = role === 'alone' ? undefined : await createClient({ url }).connect();
    const store = client && redisRequestLog({ client, secret: 'bench' });
    const traffic = requests({ http: false, service: 'shop', store, judges: role !== 'writer' });
    return { traffic, hook: new TelemetryHook({ insights: [traffic], attribution: false }) };
  }),
);

let served = 0;
function serve({ route, context, variants, durationMs, outcome }: Request): void {
  const { traffic, hook } = instances[served++ % instances.length]!;
  void traffic.run(
    async () => {
      for (const [flag, variant] of Object.entries(variants))
        evaluateDirectly(hook, flag, context, { value: variant === 'on', variant });
      await sleep(durationMs);
      if (outcome === 'failed') traffic.fail();
    },
    { route },
  );
}

function usage(): Usage {
  const { user, system } = process.cpuUsage();
  return { microseconds: user + system, requests: served };
}
process.on('message', () => process.send!(usage())).on('disconnect', () => process.exit());
process.send!(usage());

/** Ten flags, of which three are split. */
const flags = Object.fromEntries(
  [0.5, 0.2, 0.05, 0, 0, 0, 0, 1, 1, 1].map((share, i) => [
    `flag-${i}`,
    ({ subject }: Visit): string => (subject.bucket(`${i}`) < share ? 'on' : 'off'),
  ]),
);
if (Number(perSecond)) {
  const started = performance.now();
  const shop = { ...SHOP, perSecond: Number(perSecond) };
  for (const [request] of trafficOf(1, shop, { requests: Infinity, flags })) {
    if (request!.at > performance.now() - started) await sleep(5);
    else if (served % 200 === 0) await turn();
    serve(request!);
  }
}
