import { beforeAll, describe, expect, test } from 'vitest';
import { buildRelease, releasesSince } from '../../scripts/release.js';
import { ROOT, startScript } from '../support/processes.js';
import { startRedis } from '../support/redis-server.js';

const CONNECT = `
  import { InMemoryProvider, OpenFeature } from 'flagscope';
  import { createClient } from 'redis';
  const redis = await createClient({ url: process.env.REDIS_URL }).connect();
  const options = { client: redis, secret: 'secret' };
  const input = JSON.parse(process.env.INPUT);`;

/** Gives a function that runs `script` on a build, each time in a new process and with the same Redis. */
async function fleetOf(script) {
  const { url, client } = await startRedis();
  async function play(cwd, input) {
    const env = { REDIS_URL: url, INPUT: JSON.stringify(input) };
    const { stdout, stderr } = await startScript(`${CONNECT}${script}\nawait redis.close();`, { cwd, env })
      .ended;
    expect(stderr).toBe('');
    return JSON.parse(stdout);
  }
  return { play, countKeys: async (pattern) => (await client.keys(pattern)).length };
}

const B = 'b "é"';
const subjects = [...Array.from({ length: 59 }, (_, i) => `user-${i}`), 'long'.repeat(50)];
const [evens, odds] = [0, 1].map((rest) => subjects.filter((_, i) => i % 2 === rest));

// Variants and goals are declared out of order, since the stored numbers follow the sorted names.
const PLAN = {
  name: 'one: {é}',
  flag: 'one',
  control: 'a',
  split: { [B]: 1, a: 1 },
  goals: ['visit', 'buy'],
};

/** Takes steps of `[subject, variant]` and `[subject, goal, value]`, and prints the results. */
const EXPERIMENT = `
  import { experiments } from 'flagscope/experiments';
  import { TelemetryHook } from 'flagscope/hooks';
  import { redisExperiments } from 'flagscope/redis';
  const plans = [${JSON.stringify(PLAN)}];
  const store = redisExperiments(options);
  const insights = [experiments(plans, { store, batchMs: 5 })];
  const telemetry = new TelemetryHook({ insights, attribution: false });
  telemetry.bridge(OpenFeature.addHooks(telemetry));
  const one = { variants: { a: 'a', 'b "é"': 'b' }, contextEvaluator: ({ variant }) => variant };
  const client = OpenFeature.setProvider(new InMemoryProvider({ one })).getClient();
  for (const [targetingKey, name, value] of input) {
    if (value === undefined) await client.getStringValue('one', '', { targetingKey, variant: name });
    else client.track(name, { targetingKey }, { value });
  }
  await telemetry.shutdown();

  // Results show the sums of squares only through an interval, so the totals are taken as they are read.
  let totals;
  const reader = { ...store, totals: async (plan) => (totals = await store.totals(plan)) };
  const [{ excluded, rows }] = await experiments(plans, { store: reader }).results();
  console.log(JSON.stringify({
    excluded,
    planChanged: totals.planChanged,
    rows: rows.map((row) => [row.goal, row.variant, row.subjects, row.converted, row.valuePerSubject]),
    squares: totals.variants.map(({ goals }) => goals.map(({ sumOfSquares }) => sumOfSquares)),
  }));`;

const steps = (some, ...step) => some.map((subject) => [subject, ...step]);

const ENROLLED = [
  ...steps(evens, 'a'),
  ...steps(odds, B),
  ...steps(evens.slice(0, 10), 'buy', 3),
  ...steps(odds.slice(0, 15), 'buy', 5),
  ...steps(odds, 'visit', 1),
  ['torn', 'a'],
  ['torn', B],
];
const ENROLLED_RESULTS = {
  excluded: 1,
  planChanged: false,
  rows: [
    ['visit', B, 30, 30, 1],
    ['visit', 'a', 30, 0, 0],
    ['buy', B, 30, 15, 2.5],
    ['buy', 'a', 30, 10, 1],
  ],
  squares: [
    [10 * 3 ** 2, 0],
    [15 * 5 ** 2, 30],
  ],
};

/** Sets `segments`, evaluates three flags for each subject with a provider that serves `variant`, and prints the results. */
const STICKY = `
  import { redisStickyStore } from 'flagscope/redis';
  import { StickyProvider } from 'flagscope/sticky';
  const store = redisStickyStore(options);
  for (const [name, members] of Object.entries(input.segments ?? {})) await store.setSegment(name, members);
  const { variant, subjects = [] } = input;
  const provider = {
    metadata: { name: 'split' },
    resolveObjectEvaluation: async (key, _, { segments }) =>
      key === 'segments'
        ? { value: segments, reason: 'TARGETING_MATCH' }
        : { value: { of: variant }, variant: key === 'named' ? variant : undefined, reason: 'SPLIT' },
  };
  const flags = { named: 'named: {é}', unnamed: 'unnamed-1' };
  const segments = ['beta', 'staff: {é}', 'empty'];
  await OpenFeature.setProviderAndWait(new StickyProvider(provider, { store, flags, segments, timeoutMs: 30_000 }));
  const served = [];
  for (const targetingKey of subjects) {
    const ask = (key) => OpenFeature.getClient().getObjectDetails(key, {}, { targetingKey });
    const [named, unnamed, { value }] = [await ask('named'), await ask('unnamed'), await ask('segments')];
    served.push({ variant: named.variant, reason: named.reason, values: [named.value, unnamed.value], segments: value });
  }
  await OpenFeature.close();
  console.log(JSON.stringify(served));`;

const STAFF = 'staff: {é}';
const variantsOf = (served) => served.map(({ segments: _, ...result }) => result);
const all = (some, variant) =>
  some.map(() => ({ variant, reason: 'SPLIT', values: [{ of: variant }, { of: variant }] }));
const membersOf = (served) =>
  ['beta', STAFF, 'empty'].map((name) => subjects.filter((_, i) => served[i].segments.includes(name)));

/** Takes steps of `[subject, alias, variant]` and `[subject, value, event id]` on a given day, and prints the results. */
const LINKED = `
  import { experiments } from 'flagscope/experiments';
  import { TelemetryHook } from 'flagscope/hooks';
  import { redisExperiments } from 'flagscope/redis';
  const { now } = Date;
  Date.now = () => now() + input.day * 86_400_000;
  const goals = ['buy', { event: 'buy', name: 'soon', measure: 'value', cap: 10, windowMs: 2 * 86_400_000 }];
  const plan = { flag: 'one', control: 'a', split: { a: 1, b: 1 }, goals };
  const plans = [{ ...plan, name: 'linked', aliases: ({ alias }) => alias }, { ...plan, name: 'plain' }];
  const trials = experiments(plans, { store: redisExperiments(options), batchMs: 5 });
  const telemetry = new TelemetryHook({ insights: [trials], attribution: false, logger: { ...console, warn() {} } });
  telemetry.bridge(OpenFeature.addHooks(telemetry));
  const one = { variants: { a: 'a', b: 'b' }, contextEvaluator: ({ variant }) => variant };
  const client = OpenFeature.setProvider(new InMemoryProvider({ one })).getClient();
  for (const [targetingKey, second, third] of input.steps ?? []) {
    if (typeof second === 'number') client.track('buy', { targetingKey }, { value: second, eventId: third });
    else await client.getStringValue('one', '', { targetingKey, alias: second, variant: third });
  }
  await telemetry.flush();
  if (input.ends) await trials.end('linked');
  const results = await trials.results();
  await telemetry.shutdown();
  console.log(JSON.stringify(results.map(({ unmatched, endedAt, rows }) => ({
    unmatched,
    hasEnded: !!endedAt,
    rows: rows.map((row) => [row.goal, row.variant, row.subjects, row.converted, row.valuePerSubject]),
  }))));`;

const devices = (some) => some.map((subject) => `${subject} device`);
const LINKED_TURNS = [
  {
    day: 0,
    steps: [
      ...subjects.map((subject, i) => [subject, `${subject} device`, 'ab'[i % 2]]),
      ...steps(devices(evens), 4, 'order-1'),
      ...steps(odds, 6, 'order-1'),
      ['later', 5, 'order-0'],
    ],
  },
  // The same orders come again under the other id, and ten people turn out to be five.
  {
    day: 1,
    steps: [
      ...steps(evens, 4, 'order-1'),
      ...steps(devices(odds), 6, 'order-1'),
      ...steps(odds, 6, 'order-2'),
      ...evens.slice(0, 5).map((subject, i) => [subject, `${evens[i + 5]} device`, 'a']),
      ['late', 'later', 'a'],
    ],
  },
  { day: 2.5, steps: steps(devices(evens.slice(5, 10)), 1, 'order-3') },
  { day: 4, ends: true },
  { day: 5, steps: steps(odds, 100, 'order-4') },
];

/** Starts an instance with three rollouts, makes the calls, and prints how they stand and who gets the new value. */
const GUARD = `
  import { GuardedProvider } from 'flagscope/guard';
  import { TelemetryHook } from 'flagscope/hooks';
  import { redisRolloutStore } from 'flagscope/redis';
  import { requests } from 'flagscope/requests';
  const traffic = requests();
  OpenFeature.addHooks(new TelemetryHook({ insights: [traffic], logger: { ...console, warn() {} } }));
  const names = ['one: {é}', 'two', 'three'];
  const flag = { variants: { on: true, off: false }, defaultVariant: 'on' };
  const guarded = new GuardedProvider(new InMemoryProvider(Object.fromEntries(names.map((name) => [name, flag]))), {
    requests: traffic,
    store: redisRolloutStore(options),
    rollouts: names.map((name) => ({ name, flag: name, from: false, to: true, steps: input.steps })),
  });
  await OpenFeature.setProviderAndWait(guarded);
  const ask = (name, targetingKey) => OpenFeature.getClient().getBooleanValue(name, false, { targetingKey });
  for (let i = 0; input.breaks && i < 1000; i++)
    await traffic.run(async () => (await ask(input.breaks, 'user-' + i)) && traffic.fail());
  for (const [method, name] of input.calls ?? []) await guarded[method](name);
  const printed = [];
  for (const { name, state, share, regression } of await guarded.status()) {
    const values = await Promise.all(${JSON.stringify(subjects)}.map((subject) => ask(name, subject)));
    printed.push({ state: state === 'waiting' ? 'running' : state, share, signal: regression?.signal, values });
  }
  await OpenFeature.close();
  console.log(JSON.stringify(printed));`;

describe.each(releasesSince('5397fbb'))('release %s', (commit) => {
  const builds = { 'this build': ROOT };
  beforeAll(() => void (builds['the release'] = buildRelease(commit)));

  describe.each([
    ['the release', 'this build'],
    ['this build', 'the release'],
  ])('in Redis, first by %s and then by %s', (...names) => {
    let first, second;
    beforeAll(() => void ([first, second] = names.map((name) => builds[name])));

    test('an experiment that one wrote, the other reads whole', async () => {
      const { play } = await fleetOf(EXPERIMENT);
      expect(await play(first, ENROLLED)).toEqual(ENROLLED_RESULTS);
      expect(await play(second, [])).toEqual(ENROLLED_RESULTS);
    });

    test("writing to an experiment in turns, each adds to and takes back from the other's subjects", async () => {
      const { play } = await fleetOf(EXPERIMENT);
      await play(first, ENROLLED);

      // No one enrols twice, and the excluded stay so. Ten buy again, and ten for the first time.
      const again = [...steps(evens, 'a'), ['torn', 'a'], ['torn', 'buy', 100]];
      expect(await play(second, [...again, ...steps(evens.slice(0, 20), 'buy', 6)])).toEqual({
        ...ENROLLED_RESULTS,
        rows: [...ENROLLED_RESULTS.rows.slice(0, 3), ['buy', 'a', 30, 20, 5]],
        squares: [[10 * 9 ** 2 + 10 * 6 ** 2, 0], ENROLLED_RESULTS.squares[1]],
      });

      // Five whose totals both builds added to are excluded, and then five of the other variant get a refund.
      await play(first, steps(evens.slice(0, 5), B));
      const results = {
        excluded: 6,
        planChanged: false,
        rows: [
          ['visit', B, 30, 30, 1],
          ['visit', 'a', 25, 0, 0],
          ['buy', B, 30, 15, 2],
          ['buy', 'a', 25, 15, 4.2],
        ],
        squares: [
          [5 * 9 ** 2 + 10 * 6 ** 2, 0],
          [5 * 2 ** 2 + 10 * 5 ** 2, 30],
        ],
      };
      expect(await play(second, steps(odds.slice(0, 5), 'buy', -3))).toEqual(results);
      expect(await play(first, [])).toEqual(results);
    });

    test('sticky assignments and segments that one wrote, the other reads whole', async () => {
      const { play } = await fleetOf(STICKY);
      const segments = { beta: evens, [STAFF]: subjects.slice(50), empty: [] };
      await play(first, { segments, variant: B, subjects });
      const served = await play(second, { variant: 'a', subjects });
      expect(variantsOf(served)).toEqual(all(subjects, B));
      expect(membersOf(served)).toEqual(Object.values(segments));
    });

    test('writing in turns, the first assignment and the last segment stand', async () => {
      const { play, countKeys } = await fleetOf(STICKY);
      const [early, late] = [subjects.slice(0, 20), subjects.slice(20)];
      const kept = [...all(early, B), ...all(late, 'a')];
      await play(first, {
        segments: { beta: evens, [STAFF]: early, empty: [] },
        variant: B,
        subjects: early,
      });

      for (const [build, input, members] of [
        [second, { segments: { beta: odds }, variant: 'a' }, [odds, early, []]],
        [first, { segments: { [STAFF]: late }, variant: 'c' }, [odds, late, []]],
        [second, { variant: 'd' }, [odds, late, []]],
      ]) {
        const served = await play(build, { ...input, subjects });
        expect(variantsOf(served)).toEqual(kept);
        expect(membersOf(served)).toEqual(members);
      }
      expect([await countKeys('flagscope:v1:sticky:*'), await countKeys('flagscope:v1:segment:*')]).toEqual([
        120, 3,
      ]);
    });
  });
});

describe.each(releasesSince('60da765'))('release %s', (commit) => {
  /** What each turn prints, when the builds take turns on one Redis. */
  async function inTurns(script, turns, builds) {
    const { play } = await fleetOf(script);
    const printed = [];
    for (const [i, input] of turns.entries()) printed.push(await play(builds[i % builds.length], input));
    return printed;
  }

  /** Gives what the release prints alone, which it must also print in turns with this build, whichever begins. */
  async function sameInTurns(script, turns) {
    const release = buildRelease(commit);
    const [alone, ...mixed] = await Promise.all(
      [[release], [release, ROOT], [ROOT, release]].map((builds) => inTurns(script, turns, builds)),
    );
    expect(mixed).toEqual([alone, alone]);
    return alone;
  }

  test("in turns, each follows the other's aliases, knows its event ids, closes its windows and honours its end", async () => {
    const [linked] = (await sameInTurns(LINKED, LINKED_TURNS)).at(-1);
    expect(linked).toEqual({
      unmatched: 1,
      hasEnded: true,
      rows: [
        ['buy', 'a', 26, 25, expect.closeTo(105 / 26)],
        ['buy', 'b', 30, 30, 12],
        ['soon', 'a', 26, 25, expect.closeTo(100 / 26)],
        ['soon', 'b', 30, 30, 10],
      ],
    });
  });

  test("in turns, each serves the other's share to the same subjects, and keeps its completion and its rollback", async () => {
    const printed = await sameInTurns(GUARD, [
      { steps: [30], calls: [['complete', 'two']] },
      { steps: [10], breaks: 'three' },
      { steps: [10], calls: [['rollBack', 'two']] },
      { steps: [10] },
    ]);
    expect(printed.map((all) => all.map(({ state, share }) => `${state} ${share}`))).toEqual([
      ['running 30', 'complete 100', 'running 30'],
      ['running 30', 'complete 100', 'rolled-back 0'],
      ['running 30', 'rolled-back 0', 'rolled-back 0'],
      ['running 30', 'rolled-back 0', 'rolled-back 0'],
    ]);
    const [running, , harmful] = printed.at(-1);
    expect([new Set(running.values).size, harmful.signal]).toEqual([2, 'errors']);
  });
});
