// What judging costs, in real time: 50 rollouts on 100 routes at 2,000 requests a second. It needs `--expose-gc`.
import { setTimeout as sleep } from 'node:timers/promises';
import { TelemetryHook } from 'flagscope/hooks';
import { requests } from 'flagscope/requests';
import { megabytes } from './memory.js';
import { Random } from './random.js';
import { evaluateDirectly } from './workload.js';

const [ROUTES, PER_SECOND, SECONDS] = [100, 2000, 20];
const FLAGS = Array.from({ length: 50 }, (_, i) => `flag-${i}`);
const random = new Random(1);

/** The milliseconds of each timer callback that the library sets, which is where it judges. */
let turns: number[] = [];
const setTimer = setTimeout;
globalThis.setTimeout = ((callback: () => void, delay: number) =>
  setTimer(() => {
    const started = performance.now();
    callback();
    turns.push(performance.now() - started);
  }, delay)) as typeof setTimeout;

const before = megabytes();
const named = new Map<string, number>();
const traffic = requests({
  http: false,
  onRegression: ({ flag }) => named.set(flag, named.get(flag) ?? performance.now()),
});
const telemetry = new TelemetryHook({ insights: [traffic], attribution: false });
/** The flags whose `on` fails every request, on one route or on all. */
const broken = new Map<string, string | undefined>();

function request(): void {
  const route = `route-${random.below(ROUTES)}`;
  const context = { targetingKey: `user-${random.below(1e9)}`, plan: random.chance(0.1) ? 'big' : 'small' };
  traffic.run(
    () => {
      for (const flag of FLAGS) {
        const value = random.chance(0.5);
        evaluateDirectly(telemetry, flag, context, { value, variant: value ? 'on' : 'off' });
        if (value && broken.has(flag) && (broken.get(flag) ?? route) === route) traffic.fail();
      }
      if (random.chance(0.015)) traffic.fail();
    },
    { route },
  );
}

/** Sends requests at the rate, until the time is up or `isDone`. */
async function send(seconds: number, isDone = (): boolean => false): Promise<void> {
  const started = performance.now();
  for (let sent = 0; performance.now() - started < 1000 * seconds && !isDone(); await sleep(2))
    for (; sent < ((performance.now() - started) * PER_SECOND) / 1000; sent++) request();
}

async function secondsToName(flag: string, route?: string): Promise<number> {
  const started = performance.now();
  broken.set(flag, route);
  await send(SECONDS, () => named.has(flag));
  broken.delete(flag);
  return ((named.get(flag) ?? Infinity) - started) / 1000;
}

// Every route's log is full before anything is measured.
for (let i = 0; i < 450_000; i++) request();
await send(SECONDS);
turns = [];
await send(SECONDS);
const share = turns.reduce((sum, turn) => sum + turn, 0) / (1000 * SECONDS);
const kept = megabytes() - before;
const falselyNamed = named.size;
const onOneRoute = await secondsToName('flag-1', 'route-1');
const onAllRoutes = await secondsToName('flag-2');
await send(SECONDS / 2);
const pause = Math.max(...turns);
console.log(
  JSON.stringify({
    share,
    pause,
    megabytes: kept,
    onOneRoute,
    onAllRoutes,
    falselyNamed: falselyNamed + Math.max(named.size - 2, 0),
  }),
);
