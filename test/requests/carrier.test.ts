import { createHash } from 'node:crypto';
import { GuardedProvider, memoryRolloutStore } from 'flagscope/guard';
import { createIsolatedOpenFeatureAPI } from 'flagscope/isolated';
import { memoryRequestLog, requests } from 'flagscope/requests';
import { expect, onTestFinished, test } from 'vitest';
import { manualClock, ROLLOUT } from '../support/guard.js';
import { observed } from '../support/observed.js';
import { providerOf } from '../support/providers.js';

const served = (variant) => ({ value: variant, variant, reason: 'SPLIT' });
const isInHalf = (user) => createHash('sha1').update(user).digest()[0] < 128;
const byHalves = (_, { targetingKey }) => served(isInHalf(targetingKey) ? 'new' : 'old');

/** Services that share a log and a clock. */
function system() {
  const [clock, store] = [manualClock(), memoryRequestLog()];
  const all = [];
  let users = 0;

  async function service(name, { answer = byHalves, rollout, rolloutStore, ...options } = {}) {
    const [api, traffic] = [
      createIsolatedOpenFeatureAPI(),
      requests({ http: false, service: name, store, ...options }),
    ];
    const rollouts = [{ ...ROLLOUT, ...rollout }];
    const provider = rolloutStore
      ? new GuardedProvider(providerOf(answer), { requests: traffic, store: rolloutStore, rollouts })
      : providerOf(answer);
    onTestFinished(() => api.close());
    const { client, warnings } = await observed(api, { provider, insights: [traffic], attribution: false });
    all.push(traffic);
    const read = (user, flag = 'k', more = {}) =>
      client.getStringValue(flag, 'old', { targetingKey: user, ...more });
    return {
      traffic,
      warnings,
      read,
      status: async () => (await provider.status())[0],
      queue: (user, more) =>
        traffic.run(async () => ({ user, value: await read(user, 'k', more), carrier: traffic.carrier() }), {
          route: 'order',
        }),
      job: ({ carrier }, work) => traffic.run(work, { route: 'invoice', carrier }),
    };
  }

  /** Calls `visit` for 200 new users in each round. */
  async function play(visit, rounds = 6) {
    for (let round = 0; round < rounds; round++) {
      for (let i = 0; i < 200; i++, clock.now += 1) await visit(`user-${users++}`);
      for (const traffic of all) await traffic.refresh();
    }
  }
  return { clock, store, service, play };
}

const failIfNew = ({ traffic }, { value }) => value === 'new' && traffic.fail();

test.each([
  ['errors', (worker, message) => failIfNew(worker, message)],
  ['latency', (_, { value }, clock) => (clock.now += value === 'new' ? 100 : 10)],
])('a worker that reads no flag names the variant that queued its jobs, for %s', async (signal, work) => {
  const { service, play, clock } = system();
  const [gateway, worker] = [await service('gateway'), await service('worker')];
  await play(async (user) => {
    const message = await gateway.queue(user);
    worker.job(message, () => work(worker, message, clock));
  });
  const [found, ...others] = worker.traffic.regressions();
  expect(found).toMatchObject({ service: 'worker', flag: 'k', variant: 'new', signal, route: 'invoice' });
  expect([found.comparison, found.targetedOn, others]).toEqual(['side-by-side', undefined, []]);
  expect([gateway.traffic.regressions(), gateway.warnings, worker.warnings]).toEqual([[], [], []]);
});

test('the worker learns what the variant is targeted on', async () => {
  const { service, play } = system();
  const answer = (_, { plan }) => served(plan === 'big' ? 'new' : 'old');
  const [gateway, worker] = [await service('gateway', { answer }), await service('worker')];
  await play(async (user) => {
    const message = await gateway.queue(user, { plan: isInHalf(user) ? 'big' : 'small' });
    worker.job(message, () => failIfNew(worker, message));
  });
  expect(worker.traffic.regressions()).toMatchObject([{ variant: 'new', targetedOn: 'plan' }]);
});

test('a job that reads the flag again counts once, under the variant that queued it', async () => {
  const { service, play } = system();
  const gateway = await service('gateway');
  const worker = await service('worker', { answer: () => served('other') });
  await play(gateway.queue, 1);
  await play(async (user) => {
    const message = await gateway.queue(user);
    await worker.job(message, async () => [await worker.read(user), failIfNew(worker, message)]);
  });
  expect(worker.traffic.regressions()).toMatchObject([
    { variant: 'new', value: expect.closeTo(1), baseline: 0 },
  ]);
  expect(worker.traffic.comparisons().map(({ variant }) => variant)).not.toContain('other');
});

test('a job hands the variants on to a further job', async () => {
  const { service, play } = system();
  const [gateway, worker, mailer] = [
    await service('gateway'),
    await service('worker'),
    await service('mailer'),
  ];
  await play(async (user) => {
    const message = await gateway.queue(user);
    const carrier = worker.job(message, worker.traffic.carrier);
    mailer.job({ carrier }, () => failIfNew(mailer, message));
  });
  expect(mailer.traffic.regressions()).toMatchObject([{ service: 'mailer', variant: 'new' }]);
  expect([mailer.traffic.regressions()[0].targetedOn, worker.traffic.regressions()]).toEqual([undefined, []]);
});

test('jobs of requests that read no flag keep their own subjects', async () => {
  const { service, play } = system();
  const [gateway, worker] = [await service('gateway'), await service('worker')];
  await play((user) =>
    worker.job({ carrier: gateway.traffic.run(gateway.traffic.carrier) }, async () =>
      failIfNew(worker, { value: await worker.read(user) }),
    ),
  );
  expect([worker.traffic.regressions(), worker.warnings]).toMatchObject([[{ variant: 'new' }], []]);
});

async function guardedPair({ service }, rollout, more) {
  const options = { rolloutStore: memoryRolloutStore(), answer: () => served('new'), rollout, ...more };
  return [await service('gateway', options), await service('worker', options)];
}

test.each([
  ['reads no flag', false],
  ['reads the flag again', true],
  ['is under a flag that the option "flags" leaves out', false, { flags: ['other'] }],
])("a worker's own guard rolls back for both services, when its job %s", async (_, reads, options) => {
  const services = system();
  const [gateway, worker] = await guardedPair(services, { steps: [50] }, options);
  await services.play(async (user) => {
    const message = await gateway.queue(user);
    await worker.job(message, async () => [reads && (await worker.read(user)), failIfNew(worker, message)]);
  }, 3);
  expect(await worker.status()).toMatchObject({
    state: 'rolled-back',
    regression: {
      service: 'worker',
      route: 'invoice',
      signal: 'errors',
      requests: expect.toSatisfy((count) => count > 50),
    },
  });
  expect((await gateway.status()).state).toBe('rolled-back');
});

test('jobs that were queued at an earlier step do not hide harm at this one', async () => {
  const services = system();
  const [gateway, worker] = await guardedPair(services, { steps: [20, 50], holdMs: 1000 });
  const delayed = [];
  for (let i = 0; i < 20 && (await gateway.status(), await worker.status()).share < 50; i++)
    await services.play(async (user) => {
      delayed.push(await gateway.queue(user));
      worker.job(delayed.at(-1), () => {});
    }, 1);
  expect((await gateway.status()).share).toBe(50);
  let count = 0;
  await services.play(async (user) => {
    const message = await gateway.queue(user);
    worker.job(message, () => failIfNew(worker, message));
    if (++count % 10 === 0) worker.job(delayed.shift(), () => {});
  }, 3);
  expect((await worker.status()).state).toBe('rolled-back');
});

test.each([
  ['changed', (carrier) => carrier.replace(/(?<=^.{20})./, (letter) => (letter === 'A' ? 'B' : 'A'))],
  ['cut short', (carrier) => carrier.slice(0, 10)],
  ['sealed with another secret', (carrier, log) => memoryRequestLog().seal(log.unseal(carrier) ?? '[]')],
  ['an object', (carrier) => ({ carrier })],
  ['a buffer', (carrier) => Buffer.from(carrier)],
  ['the number 0', () => 0],
  ['huge', (carrier) => carrier.padEnd(1e6, 'A')],
])('a carrier that is %s is ignored with one warning, and its job runs', async (_, spoil) => {
  const { service, play, store } = system();
  const [gateway, worker] = [await service('gateway'), await service('worker')];
  const results = new Set();
  await play(async (user) => {
    const { carrier } = await gateway.queue(user);
    results.add(worker.job({ carrier: spoil(carrier, store) }, () => 'done'));
  }, 1);
  expect([[...results], worker.traffic.comparisons()]).toEqual([['done'], []]);
  expect(worker.warnings).toEqual([expect.stringContaining('run() ignored a carrier')]);
});

test('a message with no carrier is no mistake, and a service with no store is told of it', async () => {
  const { service } = system();
  const [worker, alone] = [await service('worker'), await service('alone', { store: undefined })];
  for (const carrier of [undefined, null, worker.traffic.carrier()]) worker.job({ carrier }, () => {});
  expect([worker.warnings, (await alone.queue('a')).carrier]).toEqual([[], '']);
  expect(alone.warnings).toEqual([expect.stringContaining('a carrier needs the option "store"')]);
});

test("a carrier is short, holds no subject's id or context, and does not link a subject's messages", async () => {
  const { service, play, store } = system();
  const gateway = await service('gateway');
  await play(gateway.queue, 1);
  const queue = async () => (await gateway.queue('ada@example.com', { plan: 'platinum' })).carrier;
  const [first, second] = [await queue(), await queue()];
  expect(first).toMatch(/^[\w-]{40,120}$/);
  expect(first).not.toBe(second);
  expect(store.unseal(first)).not.toMatch(/ada|platinum/);
  expect(Buffer.from(first, 'base64url').includes(store.unseal(first))).toBe(false);
});
