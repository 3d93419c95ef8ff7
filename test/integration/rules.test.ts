import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { interpolate, panelQuery } from '../support/dashboards.js';
import { codeBlocks } from '../support/docs.js';
import { ROOT, scratchFolder, start } from '../support/processes.js';
import { expectFromRules, inNamespace, ofShop, ruleGroups } from '../support/promtool.js';

const holds = (series, expr, value, options) =>
  expectFromRules(ofShop(series), [[expr, value, '40m']], options);

const status = (name, values) => ({
  [`feature_flag_provider_status{feature_flag_provider_status="${name}"}`]: values,
});
const succeeded = 'feature_flag_evaluations_total{feature_flag_key="k"}';
const failed = (type) => `feature_flag_evaluations_total{feature_flag_key="k",error_type="${type}"}`;
const outages = (values) => ({ 'feature_flag_provider_transitions_total{to="error"}': values });
const dropped = (reason, signal = 'log') => ({
  [`flagscope_dropped_total{signal="${signal}",reason="${reason}"}`]: '0+5x40',
});
/** Forty instances in turn, each in that status for its first scrape. */
const rollingUpdate = (name) =>
  Object.fromEntries(
    Array.from({ length: 40 }, (_, i) => [
      `feature_flag_provider_status{instance="p${i}",feature_flag_provider_status="${name}"}`,
      `${'_ '.repeat(i + 1)}1 0+0x40`,
    ]),
  );
const other = 'feature_flag_evaluations_total{feature_flag_key="other"}';
const latency = (fast) =>
  Object.fromEntries(
    [
      ['0.1', fast],
      ['1', 100],
      ['+Inf', 100],
    ].map(([le, n]) => [`feature_flag_evaluation_duration_seconds_bucket{le="${le}"}`, `0+${n}x40`]),
  );

/** For each alert, series on which it fires at the end, then series on which it never does. */
const cases = {
  FlagRolloutRolledBack: [
    { 'feature_flag_rollout_state{state="rolled-back"}': '0+0x30 1+0x9' },
    {
      'feature_flag_rollout_state{state="rolled-back"}': '0+0x40',
      'feature_flag_rollout_state{state="complete"}': '1+0x40',
    },
  ],
  FlagProviderFatal: [status('fatal', '0+0x37 1 1 1'), status('fatal', '0+0x40')],
  FlagProviderNeverReady: [
    status('not_ready', '1+0x40'),
    status('not_ready', '0+0x37 1 1 1'),
    rollingUpdate('not_ready'),
    // Closed, and then seen for the five minutes of the look-back, or draining for longer.
    status('not_ready', '0+0x30 1'),
    {
      ...status('not_ready', '0+0x20 1+0x19'),
      'feature_flag_provider_transitions_total{from="ready",to="not_ready"}': '_x21 1+0x19',
    },
  ],
  FlagProviderError: [
    status('error', '0+0x30 1+0x9'),
    status('error', '1+0x3 0 1+0x3 0'),
    rollingUpdate('error'),
  ],
  FlagProviderStale: [status('stale', '1+0x40'), status('stale', '0+0x30 1+0x9'), rollingUpdate('stale')],
  FlagProviderFlapping: [outages('0+1x40'), outages('0+0x30 2+0x9')],
  FlagErrorRatioHigh: [
    { [succeeded]: '0+90x40', [failed('general')]: '0+10x40' },
    { [succeeded]: '0+990x40', [failed('general')]: '0+10x40' },
    // A quiet service, with five errors in twenty minutes.
    { [succeeded]: '0+1x40', [failed('general')]: '0+0x20 1+0x3 2+0x3 3+0x3 4+0x3 5+0x3' },
  ],
  FlagFailing: [
    { [other]: '0+980x40', [failed('type_mismatch')]: '0+20x40' },
    { [succeeded]: '0+980x40', [failed('type_mismatch')]: '0+20x40' },
    Object.fromEntries(
      Array.from({ length: 30 }, (_, i) => [failed('general').replace('"k"', `"k${i}"`), '0+20x40']),
    ),
  ],
  // One request, so the counter is born at 1 and never grows.
  FlagUnknown: [
    { [failed('flag_not_found')]: '_x30 1+0x10' },
    { 'flagscope_start_time_seconds{}': '-9000+0x40', [failed('flag_not_found')]: '1+0x40' },
  ],
  FlagEvaluationSlow: [latency(90), latency(100)],
  FlagscopeTelemetryDropped: [dropped('queue_full'), dropped('rate_limit'), dropped('limit', 'subject')],
  FlagscopeTelemetryAbsent: [
    { 'flagscope_start_time_seconds{}': '0+0x20 stale' },
    {
      'flagscope_start_time_seconds{}': '0+0x20 stale',
      'flagscope_start_time_seconds{instance="b"}': '_x22 1300+0x18',
    },
  ],
};

// That one has its cases in fleet-regressions.test.ts.
const alerts = ruleGroups.at(-1).rules.filter(({ alert }) => alert !== 'FlagVariantRegression');

test.each(alerts)('$alert fires when it should, and not otherwise', async ({ alert }) => {
  const firing = `ALERTS{alertname="${alert}", alertstate="firing", job="shop"${/Failing|Unknown/.test(alert) ? ', feature_flag_key=~"k.*"' : ''}}`;
  const [fires, ...quiet] = cases[alert];
  await holds(fires, `count(${firing})`, 1);
  for (const series of quiet) await holds(series, `count(last_over_time(${firing}[1h])) or vector(0)`, 0);
});

test.each(alerts)('field case, two namespaces: $alert names the one that fails', async ({ alert }) => {
  const [fires, quiet] = cases[alert];
  const series = { ...inNamespace('staging', ofShop(fires)), ...inNamespace('production', ofShop(quiet)) };
  const firing = (labels) =>
    `count(ALERTS{alertname="${alert}", alertstate="firing", ${labels}}) or vector(0)`;
  await expectFromRules(series, [
    [firing('cluster="eu", namespace="staging"'), 1, '40m'],
    [firing('namespace!="staging"'), 0, '40m'],
  ]);
});

test('a dashboard shows one namespace or all', async () => {
  const series = {
    ...inNamespace('staging', ofShop({ [failed('general')]: '0+10x40' })),
    ...inNamespace('production', ofShop({ [succeeded]: '0+30x40' })),
  };
  const ratio = (namespace) => interpolate(panelQuery('overview', 'Error ratio'), { namespace });
  await expectFromRules(series, [
    [ratio('staging'), 1, '40m'],
    [ratio('production'), 0, '40m'],
    [ratio('.*'), 0.25, '40m'],
  ]);
});

test('the advice on flapping names mistyped keys', () => {
  expect(alerts.find(({ alert }) => alert === 'FlagProviderFlapping').annotations.description).toMatch(
    /ConfigCat.*mistyped/,
  );
});

const restart = { 'flagscope_start_time_seconds{}': '0+0x19 1200+0x20' };
const failures = `sum(${interpolate(panelQuery('overview', 'Failing flags'), { __range: '1h' })}) or vector(0)`;

test.each([
  ['is born at 1', { [failed('general')]: '_x10 1+0x30' }, 1],
  ['is 1 before and after a restart', { ...restart, [failed('general')]: '1+0x40' }, 2],
  [
    'is born again some time after a restart',
    { ...restart, [failed('general')]: '1+0x19 stale _x3 1+0x16' },
    2,
  ],
  ['is born high and restarts low', { ...restart, [failed('general')]: '50+0x19 3+0x20' }, 53],
  [
    'misses some scrapes',
    {
      'flagscope_start_time_seconds{}': '0+0x19 stale _x2 0+0x17',
      [failed('general')]: '7+0x19 stale _x2 7+0x17',
    },
    7,
  ],
  [
    'is older than the rules',
    { 'flagscope_start_time_seconds{}': '-9000+0x40', [failed('general')]: '500+0x19 502+0x20' },
    2,
  ],
])('the dashboard counts the failures of a series that %s', async (_, series, count) => {
  for (const isLagging of [false, true]) await holds(series, failures, count, { isLagging });
});

test('field case, absent is not zero: with only successes, the error ratio reads 0', async () => {
  for (const expr of [
    panelQuery('overview', 'Error ratio'),
    panelQuery('overview', 'Error ratio over time'),
    panelQuery('flag', 'Error ratio'),
  ]) {
    await holds({ [succeeded]: '0+10x40' }, interpolate(expr, { flag: 'k' }), 0);
  }
});

test("the manual's Prometheus configuration is valid, and finds the rules of an installed package", async () => {
  const cwd = scratchFolder();
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(ROOT, join(cwd, 'node_modules/flagscope'));
  writeFileSync(
    join(cwd, 'prometheus.yml'),
    codeBlocks('yaml').find(({ code }) => code.includes('rule_files')).code,
  );
  expect(await start('promtool', ['check', 'config', 'prometheus.yml'], { cwd }).ended).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('1 rule files found'),
  });
});

test("the compose file's Prometheus configuration is valid", async () => {
  expect((await start('promtool', ['check', 'config', 'deploy/prometheus.yaml']).ended).code).toBe(0);
});

test('the alert of a rollback ends after an hour, and a restart does not bring it back', async () => {
  const series = (instance) => `feature_flag_rollout_state{instance="${instance}",state="rolled-back"}`;
  const firing = 'count(ALERTS{alertname="FlagRolloutRolledBack"}) or vector(0)';
  await expectFromRules(ofShop({ [series('a')]: '0+0x9 1+0x70', [series('b')]: '_x90 1+0x30' }), [
    [firing, 1, '65m'],
    [firing, 0, '75m'],
    [firing, 0, '100m'],
  ]);
});

test('with a zero every four minutes, an idle series is counted once, and clean-up knows its flag', async () => {
  // As a Collector shows it whose expiry is three minutes, and as it arrives by remote write.
  for (const idle of ['5 5 5 stale ', '5 _ _ _ ']) {
    const unevaluated = interpolate(panelQuery('cleanup', 'Not evaluated'), { idle: '1h', permanent: '' });
    await holds(
      { [succeeded]: `_ ${idle.repeat(9)}6 6 6 6` },
      'sum(sum_over_time(job:feature_flag_evaluations:increase1m[1h]))',
      6,
    );
    await expectFromRules(
      ofShop({ 'flagscope_start_time_seconds{}': '0+0x130', [succeeded]: `_ ${idle.repeat(32)}` }),
      ['120m', '121m', '122m', '123m'].map((time) => [`count(${unevaluated}) or vector(0)`, 0, time]),
    );
  }
});
