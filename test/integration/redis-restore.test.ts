import { readdirSync, statSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { createIsolatedOpenFeatureAPI as isolated } from 'flagscope/isolated';
import { redisRolloutStore } from 'flagscope/redis';
import { Redis } from 'ioredis';
import { createClient, createCluster } from 'redis';
import { expect, test } from 'vitest';
import { guardedApp } from '../support/guard.js';
import { freePort } from '../support/processes.js';
import { providerOf } from '../support/providers.js';
import { startRedis } from '../support/redis-server.js';
import { ioredis, nodeRedis, startCluster } from '../support/redis-topologies.js';

const KEY = 'flagscope:v1:rollout:k-1';
/** As the manual of 60da765 gave them. */
const PERMISSIONS =
  '~flagscope:* +eval +evalsha +info +get +set +del +unlink +rename +pttl +pexpire +hgetall +hset +hdel +sadd +scard +sismember +zadd +zrem +zrangebyscore';
const USER = ['--user', 'flagscope', 'on', '>secret', ...PERMISSIONS.split(' ')];
const SNAPSHOTS = ['--appendonly', 'no', '--save', ''];

/** Each reconnects as it does by default. */
const CLIENTS = {
  'node-redis': ({ url }) => nodeRedis(createClient({ url, username: 'flagscope', password: 'secret' })),
  ioredis: ({ url }) =>
    ioredis(new Redis(url, { username: 'flagscope', password: 'secret', lazyConnect: true })),
};

async function instanceOn(client, store = redisRolloutStore({ client })) {
  const provider = providerOf(() => ({ value: 'new' }));
  const app = await guardedApp(isolated(), provider, { store, clock: {} });
  return { ...app, value: async () => (await app.details('pat')).value };
}

const instanceOf = async (redis, name = 'node-redis') => instanceOn((await CLIENTS[name](redis)).client);

/** An instance that has just started must serve the old value until it learns of the rollback. */
async function expectNoReturn(newcomer) {
  for (;;) {
    const { state, share } = await newcomer.status();
    expect([share, await newcomer.value()]).toEqual([0, 'old']);
    if (state === 'rolled-back') return;
    await sleep(100);
  }
}

test.each(Object.keys(CLIENTS))(
  'a snapshot from before a rollback is not served while %s reconnects',
  async (name) => {
    const redis = await startRedis([...SNAPSHOTS, ...USER]);
    const { guarded } = await instanceOf(redis, name);
    await guarded.complete('k-1');
    await redis.client.sendCommand(['SAVE']);
    await guarded.rollBack('k-1');
    await redis.process.stop();
    // By now the client waits seconds between its attempts.
    await sleep(name === 'ioredis' ? 7500 : 4000);
    await redis.up();
    await expectNoReturn(await instanceOf(redis, name));
  },
);

/** A running instance that reaches no Redis until `reconnect` gives it one. */
async function cutOff(client) {
  let store = redisRolloutStore({ client });
  const app = await instanceOn(undefined, {
    read: async (name) => store.read(name),
    write: async (name, state) => store.write(name, state),
  });
  return {
    guarded: app.guarded,
    disconnect: () => (store = undefined),
    reconnect: (to) => (store = redisRolloutStore({ client: to })),
  };
}

async function expectRestored(running, redis) {
  const newcomer = await instanceOf(redis);
  expect(await newcomer.status()).toMatchObject({
    state: 'waiting',
    reason: expect.stringContaining('older data'),
  });
  await expect(newcomer.guarded.complete('k-1')).rejects.toThrow('Try again in a few seconds');
  setTimeout(running.reconnect, 500, redis.client);
  await expectNoReturn(newcomer);
  return newcomer;
}

test('nor is an append-only file that lost its end', async () => {
  const redis = await startRedis(USER);
  const running = await cutOff(redis.client);
  await running.guarded.complete('k-1');
  const folder = join((await redis.client.configGet('dir')).dir, 'appendonlydir');
  const file = join(
    folder,
    readdirSync(folder).find((name) => name.endsWith('.incr.aof')),
  );
  const { size } = statSync(file);
  await running.guarded.rollBack('k-1');
  running.disconnect();
  await redis.process.stop();
  truncateSync(file, size);
  await redis.up();
  await expectRestored(running, redis);
});

test.each([
  ['from before the rollout began', [], false],
  [
    'that takes longer to load than the wait',
    ['--key-load-delay', 10_000, '--loading-process-events-interval-bytes', 1024],
    true,
  ],
  ['for a user who may not run INFO', ['-info'], true],
])('nor is a snapshot %s', async (title, args, isComplete) => {
  const redis = await startRedis([...SNAPSHOTS, ...USER, ...args]);
  const keys = title.includes('longer') ? 1200 : 1;
  await redis.client.mSet(Array.from({ length: keys }, (_, i) => [`other ${i}`, 'x']));
  await redis.client.sendCommand(['SAVE']);
  const running = await cutOff(redis.client);
  await running.guarded.complete('k-1');
  if (isComplete) await redis.client.sendCommand(['SAVE']);
  await running.guarded.rollBack('k-1');
  running.disconnect();
  await redis.process.stop();
  const asking = setInterval(() => redis.client.get(KEY).catch(() => {}), 500);
  await redis.up().finally(() => clearInterval(asking));
  const { warnings } = await expectRestored(running, redis);
  expect(warnings).toEqual(args.includes('-info') ? [expect.stringContaining('+info')] : []);
});

test('nor is a replica that missed the rollback, however long it has been up', async () => {
  const master = await startRedis([...SNAPSHOTS, '--repl-diskless-sync-delay', '0']);
  const replica = await startRedis([...SNAPSHOTS, '--replicaof', '127.0.0.1', master.port, ...USER]);
  const running = await cutOff(master.client);
  await running.guarded.complete('k-1');
  await expect.poll(() => replica.client.get(KEY)).toContain('complete');
  await expect.poll(() => replica.client.info('server')).toMatch(/uptime_in_seconds:1[1-9]/);
  await replica.client.sendCommand(['REPLICAOF', 'NO', 'ONE']);
  await running.guarded.rollBack('k-1');
  await expectRestored(running, replica);
});

test('in a cluster, it is the master of the rollout that counts', async () => {
  const masters = await startCluster(2);
  const { client } = await nodeRedis(createCluster({ rootNodes: [{ url: masters[0].url }] }));
  const store = redisRolloutStore({ client });
  const names = ['a', 'b', 'c', 'd', '{e}', 'f}'];
  for (const name of names) await store.write(name, { rank: 1 });
  const keys = await masters[1].client.keys('*');
  await masters[1].process.stop();
  await masters[1].up();
  await expect
    .poll(() => Promise.all(names.map((name) => store.isRestoring(name))).catch(String))
    .toEqual(names.map((name) => keys.includes(`flagscope:v1:rollout:${name}`)));
  expect([keys.length > 0, keys.length < names.length]).toEqual([true, true]);
});

test('a state that no one restores is served after the wait, and then at once by each instance that starts', async () => {
  const servers = {};
  for (const name of ['restarted', 'full', 'promoted', 'without INFO']) {
    const redis = (servers[name] = await startRedis([...SNAPSHOTS, ...USER]));
    const first = await instanceOn(redis.client);
    await first.guarded.complete('k-1');
    await first.guarded.onClose();
    await redis.client.sendCommand(['SAVE']);
    await redis.process.stop();
    await redis.up();
  }
  await servers.full.client.configSet('maxmemory', '1');
  await servers['without INFO'].client.sendCommand(['ACL', 'SETUSER', 'flagscope', '-info']);
  for (const master of [
    ['127.0.0.1', `${await freePort()}`],
    ['NO', 'ONE'],
  ])
    await servers.promoted.client.sendCommand(['REPLICAOF', ...master]);

  async function startOnEach() {
    const apps = await Promise.all(Object.values(servers).map((redis) => instanceOf(redis)));
    return () => Promise.all(apps.map((app) => app.value()));
  }
  const values = await startOnEach();
  expect(await values()).toEqual(['old', 'old', 'old', 'old']);
  await expect.poll(values).toEqual(['new', 'new', 'new', 'new']);
  await expect
    .poll(async () => (await startOnEach())(), { interval: 1000 })
    .toEqual(['new', 'new', 'new', 'old']);
});
