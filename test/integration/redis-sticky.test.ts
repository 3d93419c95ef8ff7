import { renameSync, unwatchFile, watchFile, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { FlagdProvider } from '@openfeature/flagd-provider';
import { experiments } from 'flagscope/experiments';
import { createIsolatedOpenFeatureAPI as isolated } from 'flagscope/isolated';
import { redisStickyStore } from 'flagscope/redis';
import { StickyProvider } from 'flagscope/sticky';
import { Redis } from 'ioredis';
import { describe, expect, onTestFinished, test } from 'vitest';
import { observed } from '../support/observed.js';
import { scratchFolder } from '../support/processes.js';
import { recordingLogger } from '../support/providers.js';
import { startRedis } from '../support/redis-server.js';
import { TOPOLOGIES } from '../support/redis-topologies.js';
import { onBothSdks } from '../support/sdks.js';
import { stickyApp, stickySuite } from '../support/sticky-suite.js';

const VOLATILE = ['--appendonly', 'no'];

describe.each(Object.keys(TOPOLOGIES))('through %s', (name) =>
  stickySuite(isolated(), isolated, async () =>
    redisStickyStore({ client: (await TOPOLOGIES[name]()).client, secret: 'test' }),
  ),
);

test('it is not ready until a client that is still connecting has done so', async () => {
  const client = new Redis((await startRedis()).url).on('error', () => {});
  onTestFinished(() => client.disconnect());
  const app = await stickyApp(isolated(), redisStickyStore({ client }));
  expect([(await app.details('u', 'a')).flagMetadata, await app.value('u', 'b')]).toEqual([{}, 'a value']);
});

test('keys are versioned and name no subject, and use renews their expiry', async () => {
  const { client } = await startRedis();
  const store = redisStickyStore({ client, secret: 'test', ttlSeconds: 1000 });
  await store.setSegment('beta', ['pat@example.com']);
  const visit = async () =>
    (await stickyApp(isolated(), store, { segments: ['beta'] })).value('pat@example.com', 'a');
  await visit();
  const keys = (await client.keys('*')).sort();
  expect(keys).toEqual([
    'flagscope:v1:segment:{beta}',
    expect.stringMatching(/^flagscope:v1:sticky:\{.\}:k-1:[\da-f]{32}$/),
  ]);
  expect((await client.sMembers(keys[0])).sort()).toEqual([
    '',
    keys[1].slice(-32),
    'secret',
    expect.stringMatching(/^secret:[\da-f]{8}$/),
  ]);
  for (const key of keys) await client.expire(key, 100);
  await visit();
  for (const key of keys) expect(await client.ttl(key)).toBeGreaterThan(900);
});

test.each([
  ['none', undefined, 'right'],
  ['another', 'wrong', 'right'],
  ['one, where the service has none', 'wrong', undefined],
])('a segment that a script loads with a different secret is named: %s', async (_, ofScript, secret) => {
  const { client } = await startRedis();
  const load = (secret) => redisStickyStore({ client, secret }).setSegment('beta', ['u', 'v', 'w']);
  const app = await stickyApp(isolated(), redisStickyStore({ client, secret }), { segments: ['beta'] });
  await load(secret);
  expect([await app.value('u', 'a'), app.logged]).toEqual(['a value in beta', []]);

  await load(ofScript);
  await app.value('v', 'b');
  expect(app.logged).toEqual([
    expect.stringMatching(/segment "beta" was loaded with a "secret" other .* no new variant is stored/),
  ]);
  expect(await client.keys('*:sticky:*')).toHaveLength(1);

  await load(secret);
  expect(await app.value('w', 'a')).toBe('a value in beta');
});

test('a segment of a million subjects loads in batches, and one that Redis loses meanwhile is refused', async () => {
  const { client } = await startRedis(VOLATILE);
  const store = redisStickyStore({ client });
  async function* users(count, halfway) {
    for (let i = 0; i < count; i++) {
      if (i === count / 2) await halfway();
      yield `user-${i}`;
    }
  }
  const members = async () =>
    (await store.read(['old', 'user-0', 'user-999999'], [], ['all'])).map(({ segments }) => segments[0]);
  await store.setSegment('all', ['old']);
  await store.setSegment(
    'all',
    users(1_000_000, async () => expect(await members()).toEqual([true, false, false])),
  );
  expect([await members(), await client.dbSize()]).toEqual([[false, true, true], 1]);

  const lose = async () => client.del(await client.keys('*:load:*'));
  await expect(store.setSegment('all', users(10_000, lose))).rejects.toThrow('the old segment stays');
  expect(await members()).toEqual([false, true, true]);
});

onBothSdks('flagd behind a sticky provider', ({ OpenFeature: api }) => {
  test('no one changes variant with the split, the off switch wins, and evaluations outlive Redis', async () => {
    const redis = await startRedis(VOLATILE);
    const path = join(scratchFolder(), 'flags.json');
    const write = (classic, state = 'ENABLED') => {
      const targeting = {
        fractional: [
          ['classic', classic],
          ['new', 100 - classic],
        ],
      };
      const checkout = {
        state,
        variants: { classic: 'classic', new: 'new' },
        defaultVariant: 'classic',
        targeting,
      };
      writeFileSync(`${path}.new`, JSON.stringify({ flags: { checkout } }));
      renameSync(`${path}.new`, path);
    };
    write(50);
    // flagd takes the interval of whoever watched the file first.
    watchFile(path, { interval: 50, persistent: false }, () => {});
    onTestFinished(() => unwatchFile(path));
    const flagd = new FlagdProvider({ resolverType: 'in-process', offlineFlagSourcePath: path });
    const trials = experiments([
      {
        name: 'checkout-1',
        flag: 'checkout',
        control: 'classic',
        split: { classic: 1, new: 1 },
        goals: ['buy'],
      },
    ]);
    // So small a cache that each subject is read from Redis again.
    const options = {
      store: redisStickyStore({ client: redis.client }),
      flags: { checkout: 'checkout-1' },
      timeoutMs: 20_000,
      maxCachedSubjects: 1,
    };
    const seen = await observed(api, { provider: new StickyProvider(flagd, options), insights: [trials] });
    seen.client.setLogger(recordingLogger());
    let changes = 0;
    api.addHandler('PROVIDER_CONFIGURATION_CHANGED', () => changes++);
    const change = async (...args) => {
      const before = changes;
      await expect.poll(() => (changes === before && write(...args), changes)).toBeGreaterThan(before);
    };
    const serve = (stem, count = 10_000) =>
      Promise.all(
        Array.from({ length: count }, (_, i) =>
          seen.client.getStringValue('checkout', 'fallback', { targetingKey: `${stem}-${i}` }),
        ),
      );
    const classicShare = (values) => values.filter((value) => value === 'classic').length / values.length;

    const first = await serve('early');
    await change(20);
    expect(await serve('early')).toEqual(first);
    expect(classicShare(first)).toBeCloseTo(0.5, 1);
    expect(classicShare(await serve('late'))).toBeCloseTo(0.2, 1);
    const [{ excluded, rows }] = await trials.results();
    expect([excluded, rows[0].subjects + rows[1].subjects]).toEqual([0, 20_000]);

    await change(20, 'DISABLED');
    expect(new Set(await serve('early'))).toEqual(new Set(['fallback']));
    await change(20);
    expect(await serve('early')).toEqual(first);

    await redis.process.stop();
    expect(classicShare(await serve('alone', 2000))).toBeCloseTo(0.2, 1);
    const metrics = await seen.scrape();
    expect([
      metrics.sum('sticky_kept_total'),
      metrics.sum('sticky_unavailable_total'),
      Object.keys(metrics.by('evaluations_total', 'provider')),
    ]).toEqual([20_000, 2000, ['flagd']]);
  });
});
