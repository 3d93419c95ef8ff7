import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { redisRequestLog } from 'flagscope/redis';
import { createClient, createCluster } from 'redis';
import { expect, onTestFinished, test } from 'vitest';
import { scrape } from '../support/exposition.js';
import { ROOT, scratchFolder, startScript } from '../support/processes.js';
import { reshard } from '../support/redis-resharding.js';
import { startRedis } from '../support/redis-server.js';
import { nodeRedis, startCluster, TOPOLOGIES } from '../support/redis-topologies.js';
import { instanceOn, SECRET } from './fleet-instance.mjs';

const [LOG, JUDGE] = ['log', 'judge'].map((kind) => `flagscope:v1:requests:shop:${kind}`);
const SOON = { timeout: 15_000 };
const STARTED = { timeout: 40_000 };

/** The cases mostly wait. `test.concurrent` would stop one's servers when another ends. */
async function together(cases) {
  const run = ([name, body]) =>
    body().then(
      () => [],
      (error) => [Object.assign(error, { message: `${name}: ${error.message}` })],
    );
  const errors = (await Promise.all(Object.entries(cases).map(run))).flat();
  if (errors.length) throw new AggregateError(errors);
}

const each = (table, body) =>
  Object.fromEntries(Object.entries(table).map(([name, value]) => [name, () => body(value)]));
const memoryOnly = () => startRedis(['--appendonly', 'no']);
const statesOf = (fleet) => Promise.all(fleet.map((one) => one.state()));
const announcedBy = async (fleet) => (await statesOf(fleet)).flatMap(({ announced }) => announced).sort();
const expectAll = (fleet, state, within = SOON) =>
  expect.poll(() => statesOf(fleet), within).toMatchObject(fleet.map(() => state));
const serveAll = (fleet, flag, options = undefined) =>
  Promise.all(fleet.map((one, i) => one.serve(flag, { from: 1000 * i, ...options })));

async function instance(client, options = undefined) {
  const one = await instanceOn(client, { crashDirectory: scratchFolder(), ...options });
  onTestFinished(() => one.close());
  return one;
}

const fleetOn = (client, size, options = undefined) =>
  Promise.all(Array.from({ length: size }, () => instance(client, options)));

/** Runs `code` in a process that has a `client` and an instance `app`. */
function script({ url, bus }, code, options = undefined) {
  const socket = { reconnectStrategy: 100 };
  return startScript(
    `import { createClient, createCluster } from 'redis';
    import { instanceOn } from './test/integration/fleet-instance.mjs';
    const client = ${bus ? 'createCluster' : 'createClient'}(${JSON.stringify(bus ? { rootNodes: [{ url }], defaults: { socket } } : { url, socket })});
    await client.on('error', () => {}).connect();
    const app = await instanceOn(client, ${JSON.stringify({ crashDirectory: scratchFolder(), ...options })});
    ${code}`,
    { stdio: ['pipe', 'pipe', 'pipe', 'ipc'] },
  );
}

async function child(server) {
  const { child, printed, stop } = script(
    server,
    `process.on('message', async ([id, method, args]) => process.send([id, await app[method](...args)]));
    console.log('ready');`,
  );
  await printed(/ready/);
  const answers = [];
  child.on('message', ([id, answer]) => answers[id](answer));
  const remote =
    (method) =>
    (...args) =>
      new Promise((resolve) => child.send([answers.push(resolve) - 1, method, args]));
  return { serve: remote('serve'), state: remote('state'), signal: (name) => child.kill(name), stop };
}

/** The judge, and then the others. */
async function byRole(fleet) {
  let states;
  const judges = async () => (states = await statesOf(fleet)).filter(({ isJudge }) => isJudge);
  await expect.poll(judges, STARTED).toHaveLength(1);
  const judge = fleet[states.findIndex(({ isJudge }) => isJudge)];
  return [judge, ...fleet.filter((one) => one !== judge)];
}

async function expectNamedOnce(fleet, flags, within = SOON) {
  await expectAll(fleet, { named: flags, isAlone: false }, within);
  await expect.poll(() => announcedBy(fleet), SOON).toEqual(flags);
  // Each instance has another turn, in which it could announce it too.
  await sleep(1500);
  expect(await announcedBy(fleet)).toEqual(flags);
}

const rowsIn = async (client) =>
  (await client.xRange(LOG, '-', '+')).flatMap(({ message }) => JSON.parse(message.batch).records);

test('every client gives the finding on each instance, and announces it once', () =>
  together({
    ...each(TOPOLOGIES, async (connect) => {
      const fleet = await fleetOn((await connect()).client, 3);
      await serveAll(fleet.slice(1), 'k', { count: 200 });
      await expectNamedOnce(fleet, ['k'], STARTED);
      await expectAll(fleet, { warnings: [] });
    }),

    async 'while slots move'() {
      const masters = await startCluster(2);
      const { client } = await nodeRedis(createCluster({ rootNodes: [{ url: masters[0].url }] }), masters);
      const fleet = await fleetOn(client, 2);
      await serveAll(fleet, 'a');
      await expectAll(fleet, { named: ['a'] }, STARTED);
      const flags = ['a'];
      // The second move has every key. In it, the keys are first on the old master and then on the new.
      await (await reshard(masters[0], masters[1])).run();
      const move = await reshard(masters[1], masters[0]);
      for (const step of [() => move.hold(), () => move.hold(() => true), () => move.finish()]) {
        await step();
        flags.push(`k${flags.length}`);
        await serveAll(fleet, flags.at(-1));
        await expectAll(fleet, { named: flags, warnings: [] });
      }
      await expectNamedOnce(fleet, flags);
    },
  }));

const SERVERS = { 'one Redis': async () => [await startRedis()], 'a cluster': () => startCluster(2) };

async function survivesFaults(start) {
  const servers = await start();
  const onEach = (command) => Promise.all(servers.map(command));
  const flags = [];
  const harm = (fleet, flag) => (flags.push(flag), serveAll(fleet, flag));

  const [first, ...fleet] = await byRole(await Promise.all([1, 2, 3].map(() => child(servers[0]))));
  await harm(fleet, '1 at first');
  await expectNamedOnce([first, ...fleet], flags);
  const { announced } = await first.state();
  const expectOnceEach = () =>
    expect.poll(async () => [...announced, ...(await announcedBy(fleet))].sort(), SOON).toEqual(flags);

  await first.stop();
  await harm(fleet, '2 after a kill');
  await expectAll(fleet, { named: flags, isAlone: false });
  await expectOnceEach();

  const [second, third] = await byRole(fleet);
  second.signal('SIGSTOP');
  await harm([third], '3 during a suspension');
  await expectAll([third], { named: flags, isAlone: false, isJudge: true });
  second.signal('SIGCONT');
  await expectAll([second], { named: flags, isAlone: false, isJudge: false });
  await expectOnceEach();

  await onEach(({ client }) => client.configSet('maxmemory', '1'));
  await serveAll(fleet, 'harmless', { failures: 0 });
  await expectAll(fleet, {
    isAlone: true,
    warnings: expect.arrayContaining([expect.stringMatching(/Redis is full/)]),
  });
  await sleep(6000);
  await onEach(({ client }) => client.configSet('maxmemory', '0'));
  await expectAll(fleet, { named: flags, isAlone: false });
  await harm(fleet, '4 after Redis was full');
  await expectAll(fleet, { named: flags, isAlone: false });
  await sleep(1500);
  await expectOnceEach();

  await onEach(async (server) => {
    const { dir } = await server.client.configGet('dir');
    await server.process.stop();
    rmSync(join(dir, 'appendonlydir'), { recursive: true });
  });
  await expectAll(fleet, { isAlone: true });
  await onEach((server) => server.up());
  await harm(fleet, '5 after a restart');
  await expectAll(fleet, { named: expect.arrayContaining([flags.at(-1)]), isAlone: false });
}

async function goesOnFromSavedEvidence(start) {
  const servers = await start();
  const { client } = servers[0].bus
    ? await nodeRedis(createCluster({ rootNodes: [{ url: servers[0].url }] }), servers)
    : servers[0];
  const writer = await instance(client, { judges: false });
  const half = { count: 400, failures: 12 };
  await writer.serve('k', half);
  await writer.telemetry.flush();
  const first = await child(servers[0]);
  await expect.poll(() => client.hGet(JUDGE, 'checkpoint'), STARTED).toBeTruthy();
  await sleep(2000);
  expect(await first.state()).toMatchObject({ named: [], isJudge: true });
  await first.stop();
  await client.xTrim(LOG, 'MAXLEN', 0);

  const next = await child(servers[0]);
  await writer.serve('k', { ...half, from: 400 });
  await expectAll([next, writer], { named: ['k'], isAlone: false });
  expect(writer.traffic.regressions()).toMatchObject([
    { requests: 400, value: expect.closeTo(half.failures / 200) },
  ]);
}

test('a fleet of processes outlasts its judge and its Redis', () =>
  together({
    ...each(SERVERS, survivesFaults),
    'saved evidence on one Redis': () => goesOnFromSavedEvidence(SERVERS['one Redis']),
    'saved evidence on a cluster': () => goesOnFromSavedEvidence(SERVERS['a cluster']),

    async 'a holder that has lost its lease stores nothing'() {
      const log = redisRequestLog({ client: (await memoryOnly()).client, secret: SECRET });
      expect(await log.poll('shop', 'a')).toMatchObject({ lease: 'taken' });
      expect(await log.write('shop', 'a', { findings: 'of a' })).toBe(true);
      expect(await log.poll('shop', 'b')).toMatchObject({ lease: undefined, findings: 'of a' });
      await sleep(6100);
      expect(await log.write('shop', 'a', { findings: 'too late' })).toBe(false);
      expect(await log.poll('shop', 'b')).toMatchObject({ lease: 'taken' });
      expect(await log.write('shop', 'a', { findings: null }, true)).toBe(false);
      expect(await log.poll('shop', 'b')).toMatchObject({ lease: 'kept', findings: 'of a' });
    },

    async 'a process exits by itself'() {
      const redis = await memoryOnly();
      for (const end of [
        'await app.close(); await client.close()',
        'await client.close()',
        'client.unref()',
      ]) {
        const { ended } = script(redis, `await app.serve('k'); await app.traffic.refresh(); ${end};`);
        expect(await ended).toMatchObject({ code: 0, stderr: '' });
      }
      expect(await rowsIn(redis.client)).toHaveLength(1200);
    },

    async 'a crash file reaches the fleet once'() {
      const [redis, crashDirectory] = [await memoryOnly(), scratchFolder()];
      const judge = await instance(redis.client);
      const crash = (from) => `await app.serve('k', { from: ${from}, count: 100, failures: 0 });
        await app.traffic.refresh();
        await app.request('k', ${from + 1001}, () => { throw new Error('crash'); });`;
      for (const from of [0, 100])
        expect(await script(redis, crash(from), { crashDirectory }).ended).toMatchObject({ code: 1 });
      expect(readdirSync(crashDirectory)).toHaveLength(1);
      await Promise.all(
        (await fleetOn(redis.client, 2, { crashDirectory })).map((one) => one.telemetry.flush()),
      );
      // The second process sent the first crash, and handed it on with its own.
      expect((await rowsIn(redis.client)).filter((row) => row[3] === 'crashed')).toHaveLength(3);

      // Of the requests that got `on`, each counts once: 51 of each process, and 50 of these.
      await judge.serve('k', { from: 200, count: 100 });
      await expect.poll(judge.traffic.regressions, SOON).toMatchObject([{ requests: 152 }]);
    },
  }));

const FINDINGS = {
  version: 1,
  get at() {
    return Date.now();
  },
  regressions: [],
  rollouts: [],
  announcements: [],
  announced: [],
  detailsId: 'd',
  sampling: { routes: [], rareVariants: [], rareRollouts: [], instances: 1 },
};
const INDEX = { version: 1, set: 0, parts: 1, sequences: [] };
const BROKEN_FIELDS = {
  'findings that are no JSON': [{ findings: 'a\nb' }, /findings: it is not JSON/],
  'findings of a later version': [{ findings: { version: 2 } }, /findings: it is from a later version/],
  'findings with nothing in them': [{ findings: { version: 1 } }, /findings: it is malformed/],
  'an empty regression': [{ findings: { ...FINDINGS, regressions: [null] } }, /findings: it is malformed/],
  'empty details': [{ findings: FINDINGS, details: { version: 1 } }, /findings: it is malformed/],
  'a checkpoint of a later version': [{ checkpoint: { version: 2 } }, /afresh.*later version/],
  'a checkpoint of endless parts': [{ checkpoint: { ...INDEX, parts: 1e12 } }, /afresh.*malformed/],
  'a checkpoint that lacks a part': [{ checkpoint: INDEX }, /afresh/],
  'a checkpoint with an empty part': [{ checkpoint: INDEX, 'part:0:0': {} }, /afresh/],
};

test('an instance copes with what Redis holds, or with its absence', () =>
  together({
    ...each(BROKEN_FIELDS, async ([fields, warning]) => {
      const { client } = await memoryOnly();
      for (const [field, value] of Object.entries(fields))
        await client.hSet(JUDGE, field, typeof value === 'string' ? value : JSON.stringify(value));
      const writer = await instance(client, { judges: false });
      await writer.serve('k');
      await writer.traffic.refresh();
      expect(writer.state().named).toEqual([]);
      const fleet = [writer, await instance(client)];
      await expectNamedOnce(fleet, ['k']);
      expect(fleet['checkpoint' in fields ? 1 : 0].state().warnings).toEqual([
        expect.stringMatching(warning),
      ]);
    }),

    async 'entries that cannot be used'() {
      const { client } = await memoryOnly();
      for (const batch of ['{"version":2}', '{"version":1}', 'null', '', Buffer.from([0xff, 0, 10])])
        await client.xAdd(LOG, '*', { total: '1', batch });
      await client.xAdd(LOG, '*', { other: 'fields' });
      const one = await instance(client);
      await one.serve('k');
      await expectNamedOnce([one], ['k']);
      expect(one.state().warnings).toEqual([expect.stringMatching(/skipped a batch.*later version/)]);
      expect((await scrape(one.registry)).dropped()).toEqual({ 'request invalid': 6 });
    },

    async 'a Redis that hangs'() {
      const redis = await memoryOnly();
      const one = await instance(redis.client, { limits: { queue: 500 } });
      await one.traffic.refresh();
      redis.process.child.kill('SIGSTOP');
      // Requests that needed I/O or a timer would let the event loop turn.
      const served = one.serve('k', { count: 800 }).then(() => 'served');
      expect(await Promise.race([served, sleep(0)])).toBe('served');
      const calls = Array.from({ length: 50 }, () => one.traffic.refresh());
      expect(await Promise.race([Promise.all(calls), sleep(SOON.timeout)])).toHaveLength(50);
      await expectAll([one], { named: ['k'], isAlone: true, announced: ['k'] });
      expect(one.state().warnings).toContainEqual(
        expect.stringMatching(/judges its own requests.*did not answer/),
      );
      expect((await scrape(one.registry)).dropped()).toEqual({ 'request queue_full': 300 });

      redis.process.child.kill('SIGCONT');
      await expectNamedOnce([one], ['k']);
      // The batch that timed out is in the log more than once.
      expect(one.traffic.regressions()).toMatchObject([{ requests: 250 }]);
    },

    async 'a full Redis, with nothing to send'() {
      const { client } = await memoryOnly();
      const fleet = await fleetOn(client, 2);
      await serveAll(fleet, 'k');
      await expectAll(fleet, { named: ['k'], isAlone: false });
      await client.configSet('maxmemory', '1');
      await sleep(7000);
      await expectAll(fleet, { isAlone: true });
      for (let i = 0; i < 8; i++)
        expect(await sleep(250).then(() => statesOf(fleet))).toMatchObject([
          { isAlone: true },
          { isAlone: true },
        ]);
    },

    async 'a shutdown while Redis is away'() {
      const redis = await memoryOnly();
      const one = await instance(redis.client);
      await one.traffic.refresh();
      await redis.process.stop();
      await one.serve('k', { count: 300, failures: 0 });
      await one.close();
      expect((await scrape(one.registry)).dropped()).toEqual({ 'request shutdown': 300 });
    },

    async 'a guard'() {
      const redis = await memoryOnly();
      const fleet = await fleetOn(redis.client, 3, { rollout: { steps: [40, 50, 60], minSubjects: 300 } });
      const [one] = fleet;
      const status = async () => (await one.guard.status())[0];
      await serveAll(fleet, 'guarded', { count: 400, failures: 0 });
      await expect.poll(status, SOON).toMatchObject({ share: 50 });

      await redis.process.stop();
      await expect.poll(status, SOON).toMatchObject({ reason: expect.stringMatching(/but not advance/) });
      await one.serve('guarded', { from: 10_000, count: 1500, failures: 0 });
      await sleep(1500);
      expect(await status()).toMatchObject({ state: 'waiting', share: 50 });
      await one.serve('guarded', { from: 20_000 });
      await expect.poll(status, SOON).toMatchObject({ state: 'rolled-back' });
    },
  }));

/** The unkeyed hash of a subject. The test finds its keyed form in Redis, which shows that it is the product's. */
function hash32(text) {
  let hash = [...text].reduce((sum, letter) => Math.imul(sum ^ letter.charCodeAt(0), 0x01000193), 0x811c9dc5);
  hash = Math.imul(hash ^ (hash >>> 16), 0x7feb352d);
  hash = Math.imul(hash ^ (hash >>> 15), 0x846ca68b);
  return hash ^ (hash >>> 16);
}

async function restrictedClient(redis, change = '') {
  const [user] = /^ACL SETUSER .*$/m.exec(readFileSync(join(ROOT, 'docs/redis.md'), 'utf8'));
  await redis.client.sendCommand(`${user} ${change}`.trim().split(' '));
  return (await nodeRedis(createClient({ url: redis.url, username: 'flagscope', password: 'PASSWORD' }), []))
    .client;
}

test("what the manual's user stores expires, is capped, and tells of no subject", () =>
  together({
    async 'keys and values'() {
      const redis = await memoryOnly();
      const fleet = await fleetOn(await restrictedClient(redis), 2, {
        rollout: { steps: [50], minSubjects: 5000 },
      });
      for (const flag of ['k', 'guarded']) await fleet[0].serve(flag, { failures: flag === 'k' ? 400 : 0 });
      await expectNamedOnce(fleet, ['k']);
      await Promise.all(fleet.map((one) => one.close()));
      expect(fleet.flatMap((one) => one.state().warnings)).toEqual([]);

      const { client } = redis;
      const keys = await client.keys('*');
      expect(keys.map((key) => key.split(':')[4]).sort()).toEqual(['claim', 'judge', 'log']);
      for (const key of keys) expect(await client.pTTL(key)).toBeGreaterThan(0);
      const entries = (await client.xRange(LOG, '-', '+')).map(({ message }) => message.batch);
      const text = [...keys, ...entries, ...Object.values(await client.hGetAll(JUDGE))].join();
      const columns = Buffer.concat(
        Array.from(text.matchAll(/"base64":"([^"]*)"/g), ([, data]) => Buffer.from(data, 'base64')),
      );
      expect(text + columns.toString('latin1')).not.toMatch(/subject-\d|mail-\d/);
      const numbers = new Set(text.match(/-?\d+/g).map((digits) => Number(digits) | 0));
      const isInColumns = (hash) => columns.includes(Buffer.from(Int32Array.of(hash).buffer));
      const hashes = Array.from({ length: 400 }, (_, i) =>
        [`subject-${i}`, `r\nsubject-${i}`].map((id) => hash32(id)),
      ).flat();
      // Hashes of 32 bits may match by chance.
      expect(hashes.filter((hash) => numbers.has(hash) || isInColumns(hash)).length).toBeLessThan(3);
      const keyed = redisRequestLog({ client, secret: SECRET }).pseudonymize(hashes);
      expect(keyed.filter((hash) => !numbers.has(hash))).toEqual([]);
    },

    async 'the stream'() {
      const redis = await memoryOnly();
      const log = redisRequestLog({ client: await restrictedClient(redis), secret: SECRET });
      const sizes = [];
      for (const [count, length] of [
        [3000, 100],
        [1000, 20_000],
        [300, 60_000],
      ]) {
        for (let i = 0; i < count; i += 50) {
          await Promise.all(Array.from({ length: 50 }, () => log.append('shop', 'x'.repeat(length))));
          const [[first], [last]] = [
            await redis.client.xRange(LOG, '-', '+', { COUNT: 1 }),
            await redis.client.xRevRange(LOG, '+', '-', { COUNT: 1 }),
          ];
          sizes.push(last.message.total - first.message.total);
        }
      }
      expect(Math.max(...sizes)).toBeLessThan(16.2e6);
      expect(sizes.at(-1)).toBeGreaterThan(14e6);
      expect(await redis.client.memoryUsage(LOG, { SAMPLES: 0 })).toBeLessThan(24e6);
    },

    ...each(
      { 'a user who cannot trim': '-xtrim', 'a user who cannot set an expiry': '-pexpire' },
      async (change) => {
        const redis = await memoryOnly();
        const log = redisRequestLog({ client: await restrictedClient(redis, change), secret: SECRET });
        await expect(log.append('shop', 'batch')).rejects.toThrow(/lacks a permission/);
        expect(await redis.client.keys('*')).toEqual([]);
      },
    ),
  }));
