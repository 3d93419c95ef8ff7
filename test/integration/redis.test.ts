import { createHmac } from 'node:crypto';
import fc from 'fast-check';
import { OpenFeature } from 'flagscope';
import { redisAssignments } from 'flagscope/redis';
import { afterEach, expect, test, vi } from 'vitest';
import { attributionSuite, experiment } from '../support/attribution-suite.js';
import { codeBlocks } from '../support/docs.js';
import { scrapeOf } from '../support/exposition.js';
import { start, startScript } from '../support/processes.js';
import { startRedis } from '../support/redis-server.js';
import { onBothSdks } from '../support/sdks.js';

afterEach(() => OpenFeature.close());

onBothSdks('attribution in Redis', ({ OpenFeature: api }) => {
  attributionSuite(api, async () => ({
    store: redisAssignments({ client: (await startRedis()).client }),
    batchMs: 5,
  }));
});

test('three processes with randomly routed traffic add up to exactly one', async () => {
  const { url } = await startRedis();
  const [single, ...fleet] = await Promise.all(
    [undefined, url, url, url].map(async (REDIS_URL) => {
      const [port] = await start(process.execPath, ['test/integration/instance.mjs'], {
        env: { REDIS_URL },
      }).printed(/\d+/);
      return (path) => fetch(`http://127.0.0.1:${port}/${path}`).then((response) => response.text());
    }),
  );
  // A visit's steps follow each other within milliseconds, far inside one batch interval, in any order.
  const step = fc.record({
    instance: fc.nat(2),
    path: fc.oneof(
      fc.tuple(fc.constant('serve'), fc.constantFrom('one', 'two'), fc.constantFrom('a', 'a', 'b', 'c')),
      fc.tuple(fc.constant('track'), fc.constantFrom('buy', 'share'), fc.integer({ min: -20, max: 100 })),
    ),
  });
  const visits = fc.sample(
    fc.record({ subject: fc.nat(400), steps: fc.array(step, { minLength: 1, maxLength: 5 }) }),
    { seed: 4, numRuns: 1000, unbiased: true },
  );
  for (const { subject, steps } of visits) {
    for (const {
      instance,
      path: [action, ...rest],
    } of steps) {
      const path = [action, `u${subject}`, ...rest].join('/');
      await Promise.all([single(path), fleet[instance](path)]);
    }
  }

  async function totals(instances) {
    const scrapes = (await Promise.all(instances.map((instance) => instance('metrics')))).map(scrapeOf);
    const sums = {};
    for (const { name, labels, value } of scrapes.flatMap(({ samples }) => samples)) {
      const id = name + JSON.stringify(labels);
      if (/exposures|conversion|unattributed|dropped/.test(name)) sums[id] = (sums[id] ?? 0) + value;
    }
    return sums;
  }
  const expected = await totals([single]);
  expect(Object.keys(expected)).toHaveLength(6 + 12 + 24 + 2);
  expect(await totals(fleet)).toEqual(expected);
});

test('format v1: keys have the version, a hashed subject and an expiry, and stored ones are read', async () => {
  const { client } = await startRedis();
  const keyOf = (subject) =>
    `shop:v1:subject:${createHmac('sha256', 'pepper').update(subject).digest('hex').slice(0, 32)}`;
  const stored = {
    'seen:"k","a"': '1000.000',
    'current:"k"': '1000.000 "a"',
    'converted:"buy","k","a"': '1',
  };
  await client.hSet(keyOf('known'), stored);

  const store = redisAssignments({ client, prefix: 'shop', secret: 'pepper', ttlSeconds: 600 });
  const exposures = [
    { subject: 'pat@example.com', flag: 'k', variant: 'a', time: 1000 },
    { subject: 'known', flag: 'k', variant: 'b', time: 2000 },
  ];
  expect(await store.expose(exposures, '1')).toEqual([{ first: true }, { first: true, previous: 'a' }]);
  const [fresh, known] = await store.credit(
    exposures.map(({ subject }) => ({ subject, name: 'buy', time: 1500 })),
    '2',
  );
  expect([fresh, known]).toEqual([true, false].map((first) => [{ flag: 'k', variant: 'a', first }]));

  expect({ ...(await client.hGetAll(keyOf('pat@example.com'))) }).toEqual(stored);
  for (const key of await client.keys('*')) {
    expect(key).toMatch(/^shop:v1:(subject:[\da-f]{32}|batch:\d)$/);
    expect(await client.ttl(key)).toSatisfy((seconds) => seconds > 0 && seconds <= 600);
  }
});

test('a batch whose answer was lost counts once when it is repeated', async () => {
  const { client } = await startRedis();
  let calls = 0;
  const lossy = {
    isReady: true,
    sendCommand: (args) =>
      client.sendCommand(args).then((reply) => (calls++ ? reply : Promise.reject(new Error('reset')))),
  };
  const seen = await experiment(OpenFeature, {
    attribution: { store: redisAssignments({ client: lossy }), batchMs: 5 },
  });
  await seen.serve('u', 'a');
  expect([(await seen.settled()).sum('exposures_total'), calls > 1]).toEqual([1, true]);
});

test('one answer is lost and Redis is then away for 125 s: counted and dropped add up', async () => {
  const { client } = await startRedis();
  const lossy = {
    isReady: true,
    async sendCommand(args) {
      const reply = await client.sendCommand(args);
      if (!args[0].startsWith('EVAL') || lossy.lost) return reply;
      Object.assign(lossy, { lost: true, isReady: false });
      throw new Error('reset');
    },
  };
  const seen = await experiment(OpenFeature, {
    attribution: { store: redisAssignments({ client: lossy }), batchMs: 20 },
  });
  for (let i = 0; i < 100; i++) await seen.serve(`u${i}`, 'a');
  await expect.poll(() => lossy.lost).toBe(true);
  const now = performance.now.bind(performance);
  vi.spyOn(performance, 'now').mockImplementation(() => now() + 125_000);
  await client.del(await client.keys('*:batch:*'));
  lossy.isReady = true;
  const { sum } = await seen.settled();
  expect(sum('exposures_total') + sum('flagscope_dropped_total', { signal: 'exposure' })).toBe(100);
});

test.each(['expose', 'credit'])(
  "an active subject's fields of removed flags are gone after the expiry time, by %s",
  async (method) => {
    const { client } = await startRedis();
    const store = redisAssignments({ client, ttlSeconds: 600 });
    const sight = (flag, time) => ({ subject: 'u', flag, variant: 'a', time });
    await store.expose(
      ['live', ...Array.from({ length: 100 }, (_, i) => `re"moved,${i}`)].map((flag) => sight(flag, 0)),
      'first',
    );
    expect((await store.credit([{ subject: 'u', name: 'buy', time: 1 }], 'second'))[0]).toHaveLength(101);
    await store.expose([sight('live', 500_000)], 'third');

    expect(await store[method]([{ ...sight('live', 700_000), name: 'buy' }], 'last')).toEqual(
      method === 'expose' ? [{ first: false }] : [[{ flag: 'live', variant: 'a', first: false }]],
    );
    const [key] = await client.keys('*:subject:*');
    expect((await client.hKeys(key)).sort()).toEqual([
      'converted:"buy","live","a"',
      'current:"live"',
      'seen:"live","a"',
    ]);
  },
);

test("a burst of new visitors loses nothing, and each one's exposures go under one key of a call", async () => {
  const { client } = await startRedis();
  const sent = vi.spyOn(client, 'sendCommand');
  const seen = await experiment(OpenFeature, {
    attribution: { store: redisAssignments({ client }) },
    signals: { logs: false },
  });
  for (let i = 0; i < 9000; i++) await seen.serve(`u${Math.floor(i / 20)}`, 'a', `k${i % 20}`);
  const metrics = await seen.settled();
  const keys = sent.mock.calls.flatMap(([args]) =>
    args[0] === 'EVALSHA' ? args.filter((arg) => arg.includes(':subject:')) : [],
  );
  expect([metrics.sum('exposures_total'), metrics.dropped(), keys.length]).toEqual([9000, {}, 450]);
});

test('with Redis down, evaluations go on, the queue is bounded, losses are counted, and it recovers', async () => {
  const redis = await startRedis();
  const seen = await experiment(OpenFeature, {
    attribution: { store: redisAssignments({ client: redis.client }), batchMs: 10 },
    limits: { queue: 100 },
  });
  await seen.serve('before', 'a');
  await seen.settled();

  await redis.process.stop();
  seen.buy('before', 7);
  for (let i = 0; i < 300; i++) expect(await seen.serve(`during-${i}`, 'a')).toBe('a');
  await expect
    .poll(() => seen.warnings)
    .toContainEqual(expect.stringContaining('the assignment store failed'));
  expect((await seen.scrape()).dropped()).toEqual({ 'exposure queue_full': 201 });

  await redis.up();
  const totals = () =>
    seen.scrape().then(({ sum }) => [sum('exposures_total'), sum('conversion_value_total')]);
  await expect.poll(totals).toEqual([100, 7]);
  await seen.serve('during-299', 'a');
  await expect.poll(totals).toEqual([101, 7]);
});

test.each(codeBlocks('js').filter(({ needs }) => needs === 'redis'))('$title runs', async ({ code }) => {
  const { url, client } = await startRedis();
  expect(await startScript(code, { env: { REDIS_URL: url, SUBJECT_SECRET: 'test' } }).ended).toMatchObject({
    code: 0,
    stderr: '',
  });
  expect(await client.keys('flagscope:v1:*')).not.toEqual([]);
});
