// The longest pause of the event loop, in real time at 500 requests a second. The arguments are the numbers of guarded rollouts, other flags and routes.
import { setTimeout as sleep } from 'node:timers/promises';
import { GuardedProvider, memoryRolloutStore } from 'flagscope/guard';
import { TelemetryHook } from 'flagscope/hooks';
import { requests } from 'flagscope/requests';
import { Random } from './random.js';
import { evaluateDirectly, providerOf } from './workload.js';

const [PER_SECOND, SECONDS, FLAGS_OF_A_ROUTE] = [500, 10, 20];
const [rolloutCount, flagCount, routeCount] = process.argv.slice(2).map(Number) as [number, number, number];
const random = new Random(1);

/** The library's time in timers since the load last ran. Timers that fall due together are one pause. */
let inTimers = 0;
let pause = 0;
const setTimer = setTimeout;
globalThis.setTimeout = ((callback: () => void, delay: number) =>
  setTimer(() => {
    const started = performance.now();
    callback();
    pause = Math.max(pause, (inTimers += performance.now() - started));
  }, delay)) as typeof setTimeout;

const traffic = requests({ http: false });
const telemetry = new TelemetryHook({ insights: [traffic], attribution: false, logger: { warn() {} } });
const rollouts = Array.from({ length: rolloutCount }, (_, i) => ({
  name: `rollout-${i}`,
  flag: `guarded-${i}`,
  from: false,
  to: true,
}));
const provider = providerOf(async () => ({ value: true, variant: 'on' }));
const guarded = new GuardedProvider(provider, { requests: traffic, store: memoryRolloutStore(), rollouts });
await guarded.initialize!();

function request(): Promise<void> {
  const route = random.below(routeCount);
  const context = { targetingKey: `user-${random.below(1e9)}`, plan: random.chance(0.1) ? 'big' : 'small' };
  return traffic.run(
    async () => {
      for (const { flag } of rollouts)
        evaluateDirectly(
          telemetry,
          flag,
          context,
          await guarded.resolveBooleanEvaluation(flag, false, context),
        );
      for (let i = 0; i < Math.min(flagCount, FLAGS_OF_A_ROUTE); i++) {
        const value = random.chance(0.5);
        evaluateDirectly(telemetry, `flag-${(route * FLAGS_OF_A_ROUTE + i) % flagCount}`, context, {
          value,
          variant: value ? 'on' : 'off',
        });
      }
      if (random.chance(0.015)) traffic.fail();
    },
    { route: `route-${route}` },
  );
}

async function send(): Promise<void> {
  const started = performance.now();
  for (let sent = 0; performance.now() - started < 1000 * SECONDS; await sleep(2)) {
    inTimers = 0;
    for (; sent < ((performance.now() - started) * PER_SECOND) / 1000; sent++) {
      // A request may have to hand records to the judge.
      const begun = performance.now();
      await request();
      pause = Math.max(pause, performance.now() - begun);
    }
  }
}

// The logs are full and the code is warm before anything is measured.
for (let i = 0; i < 60_000; i++) await request();
await send();
pause = 0;
await send();
console.log(JSON.stringify({ pause }));
