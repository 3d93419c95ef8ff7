import { afterAll, beforeAll, expect, test } from 'vitest';
import { flagscope, projectOf } from '../support/command.js';
import { interpolate, panelQuery } from '../support/dashboards.js';
import { serve } from '../support/processes.js';
import { startPrometheus } from '../support/prometheus-server.js';

const HOURS = 4 * 24;
const now = Math.floor(Date.now() / 1000);

/** A sample every `step` minutes, between two times in hours ago. */
function samples(series, step, from = HOURS, to = 0) {
  const count = (60 * (from - to)) / step;
  return Array.from({ length: count }, (_, i) => `${series} 1 ${now - 3600 * from + 60 * step * (i + 1)}`);
}

const reporting = (job, from) =>
  samples(`job:flagscope_instances:count{job="${job}",instance="all"}`, 1, from);

function served(key, variant, { job = 'shop', error = '', from, to } = {}) {
  const labels = `job="${job}",instance="all",feature_flag_key=${JSON.stringify(key)},feature_flag_result_variant="${variant}",error_type="${error}"`;
  return samples(`job:feature_flag_evaluations:increase1m{${labels}}`, 60, from, to);
}

/** A counter that has not moved, in a process that still runs. */
const held = (key, variant, job) =>
  samples(
    `feature_flag_evaluations_total{job="${job}",instance="a",feature_flag_key="${key}",feature_flag_result_variant="${variant}"}`,
    1,
    1,
  );

const inStaging = (lines) => lines.map((line) => line.replace('{', '{namespace="staging",'));

const ODD = 'a"b\\c.*}';
const HISTORY = [
  reporting('shop'),
  reporting('mail'),
  reporting('young', 12),
  served('settled', 'on'),
  served('settled', 'on', { job: 'mail' }),
  served(ODD, 'true'),
  served('split', 'on'),
  served('split', 'off'),
  served('by-job', 'on'),
  served('by-job', 'off', { job: 'mail' }),
  served('switched', 'off', { to: 30 }),
  served('switched', 'on', { from: 30 }),
  served('recent', 'on', { from: 30 }),
  served('in-young', 'on'),
  served('in-young', 'on', { job: 'young', from: 12 }),
  served('nameless', ''),
  served('failing', 'false', { error: 'type_mismatch' }),
  served('typo', 'false', { error: 'flag_not_found' }),
  served('idle', 'on', { to: 60 }),
  served('elsewhere', 'on', { job: 'mail' }),
  held('at-start', 'on', 'mail'),
  served('held-off', 'on'),
  held('held-off', 'off', 'mail'),
  inStaging(reporting('shop')),
  served('by-namespace', 'off'),
  inStaging(served('by-namespace', 'on')),
];
const IN_CODE = [
  ...['settled', ODD, 'split', 'by-job', 'switched', 'recent', 'in-young'],
  ...['nameless', 'failing', 'typo', 'idle', 'held-off', 'by-namespace'],
];
const flag = { state: 'ENABLED', variants: { on: 'new', off: 'old' }, defaultVariant: 'on' };

const cleanUps = [];
let prometheus, cwd;
beforeAll(async () => {
  const cleanUp = (step) => cleanUps.push(step);
  prometheus = await startPrometheus(
    {},
    { cleanUp, history: HISTORY.flat().join('\n'), prefix: '/metrics/v2' },
  );
  const reads = IN_CODE.map((key) => `OpenFeature.getClient().getStringValue(${JSON.stringify(key)}, '');`);
  const flags = Object.fromEntries([...IN_CODE, 'elsewhere', 'spare', 'at-start'].map((key) => [key, flag]));
  cwd = projectOf(
    {
      'app.ts': ["import { OpenFeature } from 'flagscope';", ...reads].join('\n'),
      'flags.json': JSON.stringify({
        flags: { ...flags, [ODD]: { flagType: 'boolean', defaultValue: false } },
      }),
    },
    cleanUp,
  );
});
afterAll(() => Promise.all(cleanUps.map((step) => step())));

const ask = (args, env, url = prometheus.url) =>
  flagscope(['flags', '--format=json', '--definitions=flags.json', `--prometheus=${url}`, ...args], {
    cwd,
    env,
  });
const SHORT = ['--period=3', '--idle=2'];

async function flagsOf(...args) {
  const { stdout, stderr } = await ask(...args);
  expect(stderr).toBe('');
  return Object.fromEntries(JSON.parse(stdout).flags.map(({ key, ...rest }) => [key, rest]));
}
const said = (status, words, more) => ({ status, reason: expect.stringContaining(words), ...more });

test('each flag is judged by what every job served', async () => {
  expect(await flagsOf(SHORT)).toMatchObject({
    settled: said('removable', '"mail", "shop"', { value: 'new' }),
    [ODD]: said('removable', '"true"', { value: true }),
    elsewhere: said('removable', '"mail"', { references: [] }),
    split: said('live', '"off", "on"'),
    'by-job': said('live', '"off", "on"'),
    switched: said('live', '"off", "on"'),
    recent: said('unknown', 'Wait until it is that old'),
    'in-young': said('unknown', 'job "young" for 16%'),
    nameless: said('unknown', 'variantName'),
    failing: said('unknown', 'failed'),
    typo: said('missing', 'did not find it'),
    idle: said('idle', 'Not evaluated for 2 days'),
    'at-start': said('unknown', 'job "young" for 2'),
    'held-off': said('unknown', 'job "mail" was served "off"'),
    'by-namespace': said('live', '"off", "on"'),
    spare: said('unknown', 'job "young" for 2'),
  });
  expect(await flagsOf([...SHORT, '--job=shop|mail'])).toMatchObject({
    'in-young': { status: 'removable' },
    spare: { status: 'unused' },
    'at-start': said('unknown', 'a running process of job "mail" read it'),
  });
  expect((await flagsOf([...SHORT, '--namespace=staging']))['by-namespace']).toMatchObject(
    said('removable', '"staging/shop"'),
  );
  expect((await ask([...SHORT, '--check'])).code).toBe(1);
});

test("each removable flag is on the Clean-up dashboard's list", async () => {
  const listed = await prometheus.query(
    interpolate(panelQuery('cleanup', 'One variant'), { period: '3d', permanent: '' }),
  );
  const removable = Object.entries(await flagsOf(SHORT)).filter(([, { status }]) => status === 'removable');
  expect(removable).toHaveLength(3);
  expect(listed.map(({ labels }) => labels.feature_flag_key)).toEqual(
    expect.arrayContaining(removable.map(([key]) => key)),
  );
});

test.each([
  ['too short a history', [], 'of the last 14 days'],
  ['no job that matches', [...SHORT, '--job=other'], 'no records of flagscope'],
])('with %s, nothing is removable or unused', async (_, args, words) => {
  const flags = await flagsOf(args);
  expect(flags.settled).toMatchObject(said('unknown', words));
  expect(Object.values(flags).filter(({ status }) => /removable|unused/.test(status))).toEqual([]);
});

test('a token is taken from the environment, and never printed', async () => {
  const { origin, pathname } = new URL(prometheus.url);
  const gate = await serve(async ({ url, headers }, response) => {
    if (headers.authorization !== 'Bearer s3cret') return response.writeHead(401).end();
    response.end(await (await fetch(origin + url)).text());
  });
  const url = `${gate.url}${pathname}/`;
  expect((await flagsOf(SHORT, { PROMETHEUS_TOKEN: 's3cret' }, url)).settled.status).toBe('removable');
  const failure = (words) => ({
    code: 2,
    stdout: '',
    stderr: `flagscope: Prometheus at ${gate.url}${pathname} answered 401. ${words}\n`,
  });
  expect([
    await ask(SHORT, { PROMETHEUS_TOKEN: '' }, url),
    await ask(SHORT, { PROMETHEUS_TOKEN: 'wrong' }, url),
  ]).toEqual([failure('Put a token in PROMETHEUS_TOKEN'), failure('It refused the credentials')]);
});

test("Prometheus's own error, or a URL without its prefix, ends the command with no report", async () => {
  expect([await ask(['--job=(']), await ask([], {}, new URL(prometheus.url).origin)]).toEqual([
    { code: 2, stdout: '', stderr: expect.stringContaining('error parsing regexp') },
    { code: 2, stdout: '', stderr: expect.stringContaining('answered 404') },
  ]);
});
