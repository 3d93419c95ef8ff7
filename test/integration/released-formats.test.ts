import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { buildRelease } from '../../scripts/release.js';
import { scrapeOf } from '../support/exposition.js';
import { ROOT, scratchFolder, startScript } from '../support/processes.js';
import { startRedis } from '../support/redis-server.js';
import { documentedJoin } from '../support/warehouse.js';

let release;
beforeAll(() => void (release = buildRelease()));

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

test('Redis assignments that the release wrote are read whole', async () => {
  const env = { REDIS_URL: (await startRedis()).url };
  expect((await play(release, BEFORE, env)).sum('exposures_total')).toBe(120);
  const { by, sum } = await play(ROOT, AFTER, env);

  // Every first sight is credited, no one converts twice, and each current variant is known.
  expect(by('conversion_value_total', 'key', 'variant')).toEqual({
    'one a': 30,
    [`one ${B}`]: 30,
    'two,\\ a': 60,
  });
  expect(by('conversions_total', 'key', 'variant')).toEqual({
    'one a': 20,
    [`one ${B}`]: 20,
    'two,\\ a': 40,
  });
  expect([sum('exposures_total'), sum('variant_switches_total'), sum('tracking_unattributed_total')]).toEqual(
    [30, 30, 0],
  );
});

test('during a rolling update, the release reads what this build writes', async () => {
  const env = { REDIS_URL: (await startRedis()).url };
  await play(ROOT, BEFORE, env);
  const { sum } = await play(release, AFTER, env);
  expect(['conversion_value', 'conversions', 'exposures'].map((name) => sum(`${name}_total`))).toEqual([
    120, 80, 30,
  ]);
});

test("JSON lines that the release wrote are kept, match this build's, and join with them", async () => {
  const [FILE, own] = ['released', 'own'].map((name) => join(scratchFolder(), `${name}.jsonl`));
  const linesOf = (path) => readFileSync(path, 'utf8').split('\n').slice(0, -1);
  const timeless = (lines) => lines.map((line) => JSON.stringify({ ...JSON.parse(line), time: 0 })).sort();
  await play(release, BEFORE, { FILE });
  await play(ROOT, BEFORE, { FILE: own });
  const released = linesOf(FILE);
  expect(timeless(linesOf(own))).toEqual(timeless(released));

  await play(
    ROOT,
    subjects.map((subject) => [subject, 'purchase', 1]),
    { FILE },
  );
  expect(linesOf(FILE).slice(0, released.length)).toEqual(released);
  expect(await documentedJoin(linesOf(FILE))).toEqual([
    ['one', 'a', 30, 30, 130],
    ['one', B, 30, 30, 130],
    ['two,\\', 'a', 60, 60, 260],
  ]);
});
