import { setTimeout as sleep } from 'node:timers/promises';
import { experiments } from 'flagscope/experiments';
import { memoryRolloutStore } from 'flagscope/guard';
import { createIsolatedOpenFeatureAPI as isolated } from 'flagscope/isolated';
import { redisAssignments, redisExperiments, redisRolloutStore, redisStickyStore } from 'flagscope/redis';
import { memoryStickyStore } from 'flagscope/sticky';
import { Cluster, Redis } from 'ioredis';
import { createCluster } from 'redis';
import { describe, expect, onTestFinished, test } from 'vitest';
import { calendar } from '../support/experiment-cases.js';
import { PLAN, trial } from '../support/experiment-suite.js';
import { reshard } from '../support/redis-resharding.js';
import { startRedis } from '../support/redis-server.js';
import { subjectsOf } from '../support/redis-stores.js';
import { ioredis, nodeRedis, startCluster } from '../support/redis-topologies.js';

const DAY = 86_400_000;
const goals = ['buy', { event: 'buy', name: 'soon', windowMs: DAY }];
const PLANS = [
  PLAN,
  { ...PLAN, name: 'windows', goals },
  { ...PLAN, name: 'aliases', goals, aliases: ({ alias }) => alias },
];

const CLIENTS = {
  'node-redis': ({ url }) => nodeRedis(createCluster({ rootNodes: [{ url }] })),
  ioredis: ({ port }) => ioredis(new Cluster([{ host: '127.0.0.1', port }], { lazyConnect: true })),
};

/** Every store, in Redis or with no client in memory. */
async function storesOn(client, timing = { batchMs: 10, settleMs: 50 }, plans = PLANS) {
  const inRedis = (store) => client && { store: store({ client }), ...timing };
  const app = await trial(isolated(), plans, inRedis(redisExperiments), {
    attribution: inRedis(redisAssignments),
    limits: { shutdownMs: 30_000 },
  });
  return {
    ...app,
    sticky: client ? redisStickyStore({ client }) : memoryStickyStore(),
    rollouts: client ? redisRolloutStore({ client }) : memoryRolloutStore(),
    async totals() {
      await app.telemetry.flush();
      const { sum, by } = await app.scrape();
      return {
        results: (await app.trials.results()).map(({ enrolled, excluded, unmatched, endedAt, rows }) => ({
          counts: [enrolled, excluded, unmatched, !!endedAt],
          rows: rows.map((row) => [row.goal, row.variant, row.subjects, row.converted, row.valuePerSubject]),
        })),
        attribution: ['exposures', 'conversions', 'conversion_value'].map((name) =>
          by(`${name}_total`, 'variant'),
        ),
        dropped: sum('flagscope_dropped_total'),
      };
    },
  };
}

const variantOf = (i) => (i % 2 ? 'on' : 'off');
const peopleOf = (round) => subjectsOf(`r${round}`, 16);

async function enrol(app, round) {
  const people = peopleOf(round);
  for (const [i, user] of people.entries()) await app.serve(user, variantOf(i), { alias: `${user} device` });
}

/** Some turn out to be one person, so that a device is two links away from its subject. */
async function link(app, round) {
  const people = peopleOf(round);
  for (const i of [0, 1, 4, 5])
    await app.serve(people[i], variantOf(i), { alias: `${people[i + 2]} device` });
}

function buy(app, round, eventId) {
  for (const [i, user] of peopleOf(round).entries())
    app.client.track('buy', { targetingKey: i % 3 ? user : `${user} device` }, { value: i + 1, eventId });
}

/** Uses the stores that answer at once, and gives their answers. */
async function readAndWrite({ sticky, rollouts }, round) {
  const subjects = subjectsOf('s', 20 + 5 * round);
  const state = { stage: 'running', share: round + 1, rank: round + 1, plan: 'p', reason: '' };
  return [
    await sticky.read(subjects, ['a', 'b'], ['beta']),
    await sticky.write(
      subjects.flatMap((subject) => [
        { subject, name: 'a', assignment: `${round}` },
        { subject, name: 'b', assignment: `${round}`, replaces: `${round - 1}` },
      ]),
    ),
    await rollouts.read('r'),
    await rollouts.write('r', state),
    await rollouts.write(`new ${round}`, state),
    !!(await rollouts.isRestoring?.('r')),
  ];
}

const setSegment = ({ sticky }, round) => sticky.setSegment('beta', subjectsOf('s', 3 + round));

/** Which keys have reached the new master. */
const PLACES = {
  none: () => false,
  'every other': (_, i) => i % 2,
  all: () => true,
  'all but the open windows': (key) => !key.endsWith(':open'),
  'only the open windows': (key) => key.endsWith(':open'),
  'all but some subjects': (key) => !/:[0-3][\da-f]{31}$/.test(key),
};

describe.each(Object.keys(CLIENTS))('through %s', (name) => {
  async function cluster() {
    const masters = await startCluster(2);
    const { client } = await CLIENTS[name](masters[0]);
    /** Each call moves all keys to the master that did not get them last. */
    const nextMove = () => reshard(...masters.reverse());
    return { client, masters, nextMove };
  }

  async function besideMemory() {
    const { client, nextMove } = await cluster();
    const apps = [await storesOn(client), await storesOn()];
    const onBoth = async (step) => Promise.all(apps.map(step));
    async function alike(step) {
      const [inRedis, inMemory] = await onBoth(step);
      expect(inRedis).toEqual(inMemory);
      return inMemory;
    }
    return { apps, nextMove, onBoth, alike, days: calendar() };
  }

  test.each(Object.keys(PLACES))(
    'while slots are held half moved, with %s on the new master, every store agrees with memory',
    async (place) => {
      const { apps, nextMove, onBoth, alike, days } = await besideMemory();
      const totals = () => alike((app) => app.totals());
      await onBoth(async (app) => {
        await enrol(app, 0).then(() => buy(app, 0, 'first'));
        await Promise.all([readAndWrite(app, 0), setSegment(app, 0)]);
      });
      await totals();
      await (await nextMove()).run();

      // The first three use only keys that exist, so Redis may start their scripts.
      const steps = [
        (app) => buy(app, 0, 'second'),
        (app) => link(app, 0),
        (app) => (days.pass(0.6), app.trials.results()),
        (app) => enrol(app, 1).then(() => [buy(app, 0, 'second'), buy(app, 0), buy(app, 1)]),
        (app) => app.trials.end('windows'),
      ];
      for (const [i, step] of steps.entries()) {
        const move = await nextMove();
        await move.hold(PLACES[place]);
        const waiting = Promise.all([onBoth(step), onBoth((app) => setSegment(app, i))]);
        await sleep(200);
        await alike((app) => app.sticky.read(['s-0'], [], ['beta']));
        await alike((app) =>
          readAndWrite(app, i + 1).then(([records, ...rest]) => [
            records.map(({ assignments }) => assignments),
            rest,
          ]),
        );
        await move.finish();
        await waiting;
        await totals();
        await alike((app) => app.sticky.read(subjectsOf('s', 10), [], ['beta']));
      }
      const { results, dropped } = await totals();
      expect([results.map(({ counts }) => counts[0]), results[2].rows[3][3], dropped]).toEqual([
        [16, 16, 14].map((count) => ({ on: count, off: count })),
        6,
        0,
      ]);
      expect(
        apps[0].warnings.filter((line) => /store failed/.test(line) && !/moving a slot/.test(line)),
      ).toEqual([]);
    },
  );

  test('through live reshards, every store agrees with memory', async () => {
    const { nextMove, onBoth, alike, days } = await besideMemory();
    for (let round = 0, pass = 0; pass < 4; pass++) {
      let isMoving = true;
      const moved = (await nextMove()).run().finally(() => (isMoving = false));
      do {
        await onBoth(async (app) => {
          await enrol(app, round);
          for (const earlier of round ? [round - 1, round] : [0]) buy(app, earlier, `order ${round % 3}`);
          await link(app, round);
          await setSegment(app, round);
        });
        await alike((app) => readAndWrite(app, round));
        round++;
        await sleep(30);
      } while (isMoving && round % 3);
      await onBoth((app) => app.totals());
      days.pass(1.5);
      // This read closes windows. It may leave out those of a slot that is slow to move.
      await onBoth((app) => app.totals());
      await moved;
      await alike((app) => app.totals());
    }
    const { results, dropped } = await alike((app) => app.totals());
    expect([results[2].rows[3][3] > 20, dropped]).toEqual([true, 0]);
  });

  test('a slot that takes minutes to move loses no batch, and a purchase waits for the exposure on another instance', async () => {
    const { client, nextMove } = await cluster();
    const seller = await storesOn(client, { batchMs: 10, settleMs: 2000 }, [PLAN]);
    const shop = await storesOn(client, { batchMs: 300 }, [PLAN]);
    const memory = await storesOn(undefined, undefined, [PLAN]);
    await Promise.all([shop, memory].map((app) => enrol(app, 0)));
    await shop.totals();
    await (await nextMove()).run();
    const move = await nextMove();
    await move.hold();

    await Promise.all([shop, memory].map((app) => enrol(app, 1)));
    for (const app of [seller, memory]) buy(app, 1);
    for (const app of [shop, seller])
      await expect.poll(() => app.warnings.join()).toMatch(/experiment store failed.*moving a slot/);
    const [{ enrolled }] = await experiments([PLAN], { store: redisExperiments({ client }) }).results();
    expect(enrolled.on).toBeGreaterThanOrEqual(8);
    const now = performance.now.bind(performance);
    Object.defineProperty(performance, 'now', { value: () => now() + 300_000, configurable: true });
    onTestFinished(() => void Reflect.deleteProperty(performance, 'now'));
    await sleep(2000);
    await move.finish();

    const [{ dropped }, totals] = [await shop.totals(), await seller.totals()];
    expect([totals.results, totals.dropped, dropped]).toEqual([(await memory.totals()).results, 0, 0]);
  });

  test.each([3, 20_000])(
    'a segment of %i stays until it is replaced, when its slot begins to move after the load',
    async (size) => {
      const { client, nextMove } = await cluster();
      const store = redisStickyStore({ client });
      const members = async () =>
        (await store.read(['old-0', 'new-0'], [], ['beta'])).map(({ segments }) => segments[0]);
      await store.setSegment('beta', subjectsOf('old', size));
      await (await nextMove()).run();
      let move;
      async function* subjects() {
        yield* subjectsOf('new', 2000);
        move = await nextMove();
        await move.hold();
      }
      const loaded = store.setSegment('beta', subjects());
      await expect.poll(() => move).toBeDefined();
      await (size === 3 ? loaded : sleep(300));
      expect(await members()).toEqual(size === 3 ? [false, true] : [true, false]);
      await move.finish();
      await loaded;
      expect(await members()).toEqual([false, true]);
    },
  );
});

test('setSegment gives up on a slot that does not finish moving, and the old segment stays', async () => {
  const masters = await startCluster(2);
  const store = redisStickyStore({ client: (await CLIENTS['node-redis'](masters[0])).client });
  await store.setSegment('beta', ['old']);
  await (await reshard(...masters)).run();
  await (await reshard(...masters.reverse())).hold();
  await expect(store.setSegment('beta', ['new'])).rejects.toThrow(
    /moving the slot of "beta".*old segment stays/,
  );
  expect(await store.read(['old'], [], ['beta'])).toEqual([{ assignments: [], segments: [true] }]);
});

test('a script declares each key that it uses, and uses none that it has deleted', async () => {
  const redis = await startRedis();
  const watcher = new Redis(redis.url, { lazyConnect: true });
  const monitor = await watcher.monitor();
  onTestFinished(() => [monitor, watcher].forEach((client) => client.disconnect()));
  const [faults, used] = [[], new Set()];
  let declared;
  monitor.on('monitor', (_, [command, ...args], source) => {
    if (/^EVAL/.test(command)) declared = new Set(args.slice(2, 2 + Number(args[1])));
    else used.add(command);
    if (source !== 'lua' || command === 'INFO') return;
    for (const key of args.slice(0, command === 'RENAME' ? 2 : 1))
      if (!declared.has(key)) faults.push(`${command} ${key}`);
    if (['DEL', 'UNLINK', 'RENAME'].includes(command)) declared.delete(args[0]);
  });

  const [app, days] = [await storesOn(redis.client), calendar()];
  for (const round of [0, 1]) {
    await enrol(app, round).then(() => link(app, round));
    buy(app, round, 'order');
    await Promise.all([readAndWrite(app, round), setSegment(app, round), app.totals()]);
    days.pass(2);
    await app.totals();
  }
  await app.trials.end('aliases');
  await redis.client.echo('end');
  await expect.poll(() => [...used]).toEqual(expect.arrayContaining(['ZREM', 'HDEL', 'RENAME', 'ECHO']));
  expect(faults).toEqual([]);
});
