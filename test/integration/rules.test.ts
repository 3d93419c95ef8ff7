import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { interpolate, panelQuery } from '../support/dashboards.js';
import { read } from '../support/docs.js';
import { ROOT, scratchFolder, start } from '../support/processes.js';

/** Runs `promtool test rules`. `series` gives each one's values, a minute apart, and a query has one result. */
async function holds(series, expr, value, eval_time = '40m') {
  const input_series = Object.entries({ 'flagscope_start_time_seconds{}': '0+0x40', ...series }).map(
    ([name, values]) => ({
      series: name.replace('{', '{job="shop",instance="a",'),
      values,
    }),
  );
  const file = join(scratchFolder(), 'test.yaml');
  const tests = [
    {
      interval: '1m',
      input_series,
      promql_expr_test: [{ expr, eval_time, exp_samples: [{ labels: '{}', value }] }],
    },
  ];
  const group_eval_order = ['flagscope.rules', 'flagscope.alerts'];
  writeFileSync(
    file,
    stringify({
      rule_files: [join(ROOT, 'dashboards/rules.yaml')],
      evaluation_interval: '15s',
      group_eval_order,
      tests,
    }),
  );
  const { code, stdout, stderr } = await start('promtool', ['test', 'rules', file]).ended;
  expect(code, stdout + stderr).toBe(0);
}

const status = (name, values) => ({
  [`feature_flag_provider_status{feature_flag_provider_status="${name}"}`]: values,
});
const succeeded = 'feature_flag_evaluations_total{feature_flag_key="k"}';
const failed = (type) => `feature_flag_evaluations_total{feature_flag_key="k",error_type="${type}"}`;
const outages = (values) => ({ 'feature_flag_provider_transitions_total{to="error"}': values });
const dropped = (reason) => ({ [`flagscope_dropped_total{signal="log",reason="${reason}"}`]: '0+5x40' });
const latency = (fast) =>
  Object.fromEntries(
    [
      ['0.1', fast],
      ['1', 100],
      ['+Inf', 100],
    ].map(([le, n]) => [`feature_flag_evaluation_duration_seconds_bucket{le="${le}"}`, `0+${n}x40`]),
  );

/** For each alert, series on which it fires, and series on which it does not. */
const cases = {
  FlagProviderFatal: [status('fatal', '0+0x37 1 1 1'), status('fatal', '0+0x40')],
  FlagProviderNeverReady: [status('not_ready', '1+0x40'), status('not_ready', '0+0x37 1 1 1')],
  FlagProviderError: [status('error', '0+0x30 1+0x9'), status('error', '1+0x38 0 1')],
  FlagProviderStale: [status('stale', '1+0x40'), status('stale', '0+0x30 1+0x9')],
  FlagProviderFlapping: [outages('0+1x40'), outages('0+0x30 2+0x9')],
  FlagErrorRatioHigh: [
    { [succeeded]: '0+90x40', [failed('general')]: '0+10x40' },
    { [succeeded]: '0+99x40', [failed('general')]: '0+1x40' },
  ],
  // One request, so the counter is born at 1 and never grows.
  FlagUnknown: [{ [failed('flag_not_found')]: '_x30 1+0x10' }, { [failed('flag_not_found')]: '1+0x40' }],
  FlagEvaluationSlow: [latency(90), latency(100)],
  FlagscopeTelemetryDropped: [dropped('queue_full'), dropped('rate_limit')],
};

test.each(parse(read('dashboards/rules.yaml')).groups[1].rules)(
  '$alert fires when it should, and not otherwise',
  async ({ alert }) => {
    const firing = `count(ALERTS{alertname="${alert}", alertstate="firing", job="shop"}) or vector(0)`;
    await holds(cases[alert][0], firing, 1);
    await holds(cases[alert][1], firing, 0);
  },
);

const restart = { 'flagscope_start_time_seconds{}': '0+0x19 1200+0x20' };
const failures = `sum(round(${interpolate(panelQuery('overview', 'Failing flags'), { __range: '1h' })})) or vector(0)`;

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
])('the dashboard counts the failures of a series that %s', (_, series, count) =>
  holds(series, failures, count),
);

test('field case, absent is not zero: with only successes, the error ratio reads 0', async () => {
  for (const expr of [
    panelQuery('overview', 'Error ratio'),
    panelQuery('overview', 'Error ratio over time'),
    panelQuery('flag', 'Error ratio'),
  ]) {
    await holds({ [succeeded]: '0+10x40' }, interpolate(expr, { flag: 'k' }), 0);
  }
});

test("the compose file's Prometheus configuration is valid", async () => {
  expect((await start('promtool', ['check', 'config', 'deploy/prometheus.yaml']).ended).code).toBe(0);
});
