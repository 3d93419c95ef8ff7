import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { buildRelease, RELEASES } from '../../scripts/release.js';
import { scrapeOf } from '../support/exposition.js';
import { ROOT, scratchFolder, startScript } from '../support/processes.js';
import { startRedis } from '../support/redis-server.js';
import { documentedJoin } from '../support/warehouse.js';

const SCRIPT = `
  import { InMemoryProvider, OpenFeature } from 'flagscope';
  import { hashedSubjects, TelemetryHook } from 'flagscope/hooks';
  import { jsonl } from 'flagscope/jsonl';
  import { prometheus } from 'flagscope/prometheus';
  import { redisAssignments } from 'flagscope/redis';
  import { createClient } from 'redis';
  const { REDIS_URL, FILE, STEPS } = process.env;
  const redis = REDIS_URL && (await createClient({ url: REDIS_URL }).connect());
  const metrics = prometheus();
  const telemetry = new TelemetryHook({
    exporters: [metrics, ...(FILE ? [jsonl({ path: FILE, evaluations: true })] : [])],
    subjectId: hashedSubjects('secret'),
    attribution: { store: redis && redisAssignments({ client: redis, secret: 'secret' }), batchMs: 5 },
  });
  telemetry.bridge(OpenFeature.addHooks(telemetry));
  const flag = { variants: { a: 'a', 'b "é"': 'b' }, contextEvaluator: ({ variant }) => variant };
  const client = OpenFeature.setProvider(new InMemoryProvider({ one: flag, 'two,\\\\': flag })).getClient();
  for (const [targetingKey, name, argument] of JSON.parse(STEPS)) {
    if (typeof argument === 'string') await client.getStringValue(name, '', { targetingKey, variant: argument });
    else client.track(name, { targetingKey }, { value: argument, currency: 'EUR' });
  }
  await telemetry.shutdown();
  await redis?.close();
  console.log(await metrics.registry.metrics());`;

/** Runs steps of `[subject, flag, variant]` and `[subject, event, value]` on one build. */
async function play(cwd, steps, env) {
  const { stdout, stderr } = await startScript(SCRIPT, { cwd, env: { ...env, STEPS: JSON.stringify(steps) } })
    .ended;
  expect(stderr).toBe('');
  return scrapeOf(stdout);
}

const B = 'b "é"';
const subjects = [...Array.from({ length: 59 }, (_, i) => `user-${i}`), 'long'.repeat(50)];
const BEFORE = subjects.flatMap((subject, i) => [
  [subject, 'one', i % 2 ? 'a' : B],
  [subject, 'two,\\', 'a'],
  ...(i % 3 ? [] : [[subject, 'purchase', 10]]),
]);
const AFTER = subjects.flatMap((subject) => [
  [subject, 'purchase', 1],
  [subject, 'one', 'a'],
]);

const forAll = (name, argument) => subjects.map((subject) => [subject, name, argument]);

const figuresOf = ({ by, sum }) => ({
  exposures: by('exposures_total', 'key', 'variant'),
  switches: sum('variant_switches_total'),
  conversions: by('conversions_total', 'key', 'variant'),
  value: by('conversion_value_total', 'key', 'variant'),
  unattributed: sum('tracking_unattributed_total'),
});

describe.each(RELEASES)('release %s', (commit) => {
  const builds = { 'this build': ROOT };
  let release;
  beforeAll(() => void (builds['the release'] = release = buildRelease(commit)));

  describe.each([
    ['the release', 'this build'],
    ['this build', 'the release'],
  ])('attribution in Redis, first by %s and then by %s', (first, second) => {
    test('what one wrote, the other reads whole', async () => {
      const env = { REDIS_URL: (await startRedis()).url };
      expect((await play(builds[first], BEFORE, env)).sum('exposures_total')).toBe(120);
      const scrape = await play(builds[second], AFTER, env);

      // Every first sight is credited, no one converts twice, and each current variant is known.
      expect(figuresOf(scrape)).toEqual({
        exposures: { 'one a': 30 },
        switches: 30,
        conversions: { 'one a': 20, [`one ${B}`]: 20, 'two,\\ a': 40 },
        value: { 'one a': 30, [`one ${B}`]: 30, 'two,\\ a': 60 },
        unattributed: 0,
      });
    });

    test('writing in turns to the same subjects, they count as one build would', async () => {
      const env = { REDIS_URL: (await startRedis()).url };
      const turns = [
        [first, forAll('one', 'a')],
        [second, [...forAll('one', 'a'), ...forAll('two,\\', 'a'), ...forAll('purchase', 1)]],
        [first, [...forAll('two,\\', 'a'), ...forAll('one', B), ...forAll('purchase', 2)]],
        [second, [...forAll('one', B), ...forAll('purchase', 4)]],
      ];
      const figures = [];
      for (const [build, steps] of turns) figures.push(figuresOf(await play(builds[build], steps, env)));

      const none = { exposures: {}, switches: 0, conversions: {}, value: {}, unattributed: 0 };
      // An event is credited to each variant that its subject has seen.
      const ofA = (figure) => ({ 'one a': figure, 'two,\\ a': figure });
      const ofAll = (figure) => ({ ...ofA(figure), [`one ${B}`]: figure });
      expect(figures).toEqual([
        { ...none, exposures: { 'one a': 60 } },
        { ...none, exposures: { 'two,\\ a': 60 }, conversions: ofA(60), value: ofA(60) },
        {
          ...none,
          exposures: { [`one ${B}`]: 60 },
          switches: 60,
          conversions: { [`one ${B}`]: 60 },
          value: ofAll(120),
        },
        { ...none, value: ofAll(240) },
      ]);
    });
  });

  test("JSON lines that it wrote are kept, match this build's, and join with them", async () => {
    const [FILE, own] = ['released', 'own'].map((name) => join(scratchFolder(), `${name}.jsonl`));
    const linesOf = (path) => readFileSync(path, 'utf8').split('\n').slice(0, -1);
    const timeless = (lines) => lines.map((line) => JSON.stringify({ ...JSON.parse(line), time: 0 })).sort();
    await play(release, BEFORE, { FILE });
    await play(ROOT, BEFORE, { FILE: own });
    const released = linesOf(FILE);
    expect(timeless(linesOf(own))).toEqual(timeless(released));

    await play(ROOT, forAll('purchase', 1), { FILE });
    expect(linesOf(FILE).slice(0, released.length)).toEqual(released);
    expect(await documentedJoin(linesOf(FILE))).toEqual([
      ['one', 'a', 30, 30, 130],
      ['one', B, 30, 30, 130],
      ['two,\\', 'a', 60, 60, 260],
    ]);

    // In a rolling upgrade, the release appends after this build.
    const mixed = linesOf(FILE);
    await play(release, forAll('purchase', 2), { FILE });
    expect(linesOf(FILE).slice(0, mixed.length)).toEqual(mixed);
    expect(await documentedJoin(linesOf(FILE))).toEqual([
      ['one', 'a', 30, 30, 190],
      ['one', B, 30, 30, 190],
      ['two,\\', 'a', 60, 60, 380],
    ]);
  });
});
