// The simulations give the judge unlimited time. These run in real time, on its own budget, with no one asking.
import { setTimeout as sleep } from 'node:timers/promises';
import { GuardedProvider, memoryRolloutStore } from 'flagscope/guard';
import { TelemetryHook } from 'flagscope/hooks';
import { requests } from 'flagscope/requests';
import { expect, onTestFinished, test } from 'vitest';
import { Random } from '../../bench/random.js';
import { evaluateDirectly, providerOf } from '../../bench/workload.js';

function service(options) {
  const traffic = requests({ http: false, ...options });
  const telemetry = new TelemetryHook({ insights: [traffic], attribution: false, logger: { warn() {} } });
  onTestFinished(() => telemetry.shutdown());
  const random = new Random(1);
  async function sendUntil(isDone, routes, handle) {
    for (let batches = 0; batches < 10_000 && !isDone(); batches++, await sleep(10)) {
      for (let i = 0; i < 10; i++) {
        const [route, context] = [random.below(routes), { targetingKey: `user-${random.below(1e6)}` }];
        const work = async () => ((await handle(route, context)) || random.chance(0.01)) && traffic.fail();
        await traffic.run(work, { route: `route-${route}` });
      }
    }
  }
  return { traffic, telemetry, random, sendUntil };
}

test('among 200 flags on 100 routes, the one that breaks a route is announced, and no other', async () => {
  const found = [];
  const { telemetry, random, sendUntil } = service({ onRegression: (regression) => found.push(regression) });
  await sendUntil(
    () => found.length,
    100,
    (route, context) => {
      const values = Array.from({ length: 20 }, (_, i) => {
        const value = random.chance(0.5);
        evaluateDirectly(telemetry, `flag-${(20 * route + i) % 200}`, context, {
          value,
          variant: value ? 'on' : 'off',
        });
        return value;
      });
      return route === 3 && values[7];
    },
  );
  expect(found).toMatchObject([{ flag: 'flag-67', variant: 'on', route: 'route-3' }]);
});

test('of 30 rollouts, the harmful one is rolled back and the others complete', async () => {
  const { traffic, telemetry, sendUntil } = service();
  const plan = { from: false, to: true, steps: [25], holdMs: 2000, minSubjects: 500 };
  const rollouts = Array.from({ length: 30 }, (_, i) => ({ name: `r-${i}`, flag: `flag-${i}`, ...plan }));
  const ended = new Map();
  const guarded = new GuardedProvider(
    providerOf(async () => ({ value: true, variant: 'on' })),
    {
      requests: traffic,
      store: memoryRolloutStore(),
      rollouts,
      onChange: ({ name, state, share }) => share !== 25 && ended.set(name, state),
    },
  );
  await guarded.initialize();
  onTestFinished(() => guarded.onClose());
  await sendUntil(
    () => ended.size === 30,
    6,
    async (route, context) => {
      const results = await Promise.all(
        rollouts.map(({ flag }) => guarded.resolveBooleanEvaluation(flag, false, context)),
      );
      for (const [i, result] of results.entries()) evaluateDirectly(telemetry, `flag-${i}`, context, result);
      return route === 2 && results[17].value;
    },
  );
  expect(Object.fromEntries(ended)).toEqual(
    Object.fromEntries(rollouts.map(({ name }) => [name, name === 'r-17' ? 'rolled-back' : 'complete'])),
  );
});
