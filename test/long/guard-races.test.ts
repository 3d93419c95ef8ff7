import fc from 'fast-check';
import { GuardedProvider, memoryRolloutStore } from 'flagscope/guard';
import { TelemetryHook } from 'flagscope/hooks';
import { requests } from 'flagscope/requests';
import { afterEach, expect, test, vi } from 'vitest';
import { evaluateDirectly } from '../../bench/workload.js';
import { providerOf, recordingLogger } from '../support/providers.js';

afterEach(() => vi.useRealTimers());

const USERS = Array.from({ length: 60 }, (_, i) => ({ targetingKey: `user-${i}` }));
const ROLLOUT = {
  name: 'k-1',
  flag: 'k',
  from: false,
  to: true,
  steps: [20, 40, 60],
  holdMs: 0,
  minSubjects: 2,
};

const delay = fc.constantFrom(0, 0, 10, 700, 2500, 8000);
const fault = fc.record({
  before: delay,
  after: delay,
  fails: fc.constantFrom('never', 'never', 'before', 'after', 'to write'),
});
const instance = fc.nat(2);
const step = fc.oneof(
  {
    weight: 8,
    arbitrary: fc.record({
      instance,
      action: fc.constantFrom('serve', 'serve', 'serve', 'status', 'restart'),
    }),
  },
  {
    weight: 2,
    arbitrary: fc.record({ instance, action: fc.constantFrom('harm', 'rollBack', 'complete', 'wipe') }),
  },
  { weight: 3, arbitrary: fc.record({ instance, fault }) },
  { weight: 4, arbitrary: fc.record({ wait: fc.constantFrom(100, 1300, 6000) }) },
);
const sleep = (ms) => ms && new Promise((resolve) => setTimeout(resolve, ms));

/** A process, whose way to the shared store is slow or broken as `faults` says. */
function launch(world, number) {
  const call =
    (method) =>
    async (...args) => {
      const { before, after, fails } = world.faults[number] ?? {};
      await sleep(before);
      if (fails === 'before' || (fails === 'to write' && method === 'write')) throw new Error('refused');
      const { store } = world;
      const answer = await store[method](...args);
      if (store === world.store) world.isStored ||= answer?.stage === 'rolled-back';
      await sleep(after);
      if (fails === 'after') throw new Error('the answer was lost');
      return answer;
    };
  const traffic = requests({ http: false });
  const telemetry = new TelemetryHook({ insights: [traffic], attribution: false, logger: recordingLogger() });
  const one = { reached: [], isRolledBack: false, wipes: world.isStored ? world.wipes : undefined };
  const guarded = new GuardedProvider(
    providerOf(() => ({ value: true })),
    {
      requests: traffic,
      store: { read: call('read'), write: call('write') },
      rollouts: [ROLLOUT],
      onChange: ({ state, share }) => {
        world.seen.add(state === 'waiting' ? 'running 20' : `${state} ${share}`);
        one.isRolledBack ||= state === 'rolled-back';
      },
    },
  );
  void guarded.initialize();
  return Object.assign(one, {
    guarded,
    stop: () => void [guarded.onClose(), telemetry.shutdown()],
    async serve(isHarmful) {
      const reached = [];
      for (const context of USERS) {
        const resolution = await guarded.resolveBooleanEvaluation('k', false, context);
        if (resolution.value) reached.push(context);
        traffic.run(() => {
          evaluateDirectly(telemetry, 'k', context, resolution);
          if (isHarmful && resolution.value) traffic.fail();
        });
      }
      // It was rolled back here, or in the store before this process began, which has lost nothing since.
      if (one.isRolledBack || one.wipes === world.wipes) expect(reached).toEqual([]);
      else if (reached.length) expect(reached).toEqual(expect.arrayContaining(one.reached));
      if (one.reached.length && !reached.length) one.isRolledBack = true;
      one.reached = reached;
      return reached;
    },
  });
}

test('under any races and faults nothing undoes a rollback, no one else loses the new value, and the fleet comes to agree', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  vi.spyOn(console, 'warn').mockImplementation(() => {});
  const seen = new Set();
  const property = fc.asyncProperty(fc.array(step, { maxLength: 50, size: 'max' }), async (steps) => {
    const world = { store: memoryRolloutStore(), faults: [], isStored: false, wipes: 0, seen };
    const fleet = [0, 1, 2].map((number) => launch(world, number));
    try {
      for (const { instance, action, fault, wait = 1 } of steps) {
        const one = fleet[instance];
        if (fault) world.faults[instance] = fault;
        if (action === 'serve' || action === 'harm') await one.serve(action === 'harm');
        if (action === 'status') void one.guarded.status();
        if (action === 'complete') one.guarded.complete('k-1').catch(() => {});
        if (action === 'rollBack') void Object.assign(one, { isRolledBack: true }).guarded.rollBack('k-1');
        if (action === 'wipe')
          Object.assign(world, { store: memoryRolloutStore(), isStored: false, wipes: world.wipes + 1 });
        if (action === 'restart') {
          one.stop();
          fleet[instance] = launch(world, instance);
        }
        await vi.advanceTimersByTimeAsync(wait);
        if (world.isStored) expect((await world.store.read('k-1')).stage).toBe('rolled-back');
      }

      const mustStand = world.isStored || fleet.some(({ isRolledBack }) => isRolledBack);
      world.faults = [];
      await vi.advanceTimersByTimeAsync(30_000);
      const served = [];
      for (const one of fleet) served.push(await one.serve());
      expect(served).toEqual(Array(3).fill(mustStand ? [] : served[0]));
    } finally {
      for (const one of fleet) one.stop();
      vi.clearAllTimers();
    }
  });
  await fc.assert(property, { seed: 28, numRuns: 250 });
  expect([...seen].sort()).toEqual([
    'complete 100',
    'rolled-back 0',
    'running 20',
    'running 40',
    'running 60',
  ]);
});
