import { expect, test } from 'vitest';
import { expectFromRules, inNamespace, ruleGroups } from '../support/promtool.js';
import { fleetTraffic } from '../support/request-fleet.js';

const FIRING = 'ALERTS{alertname="FlagVariantRegression", alertstate="firing"';
const firing = (labels = '') => `count(${FIRING}, ${labels}}) or vector(0)`;
const EVER_FIRED = `count(last_over_time(${FIRING}}[1h])) or vector(0)`;
const rollout =
  (share, on) =>
  ({ random }) =>
    random.chance(share) ? { variant: 'on', ...on(random) } : { variant: 'off', fails: random.chance(0.01) };
const SMALL = { instances: 3, minutes: 8, perMinute: 900 };
const THIN = { instances: 20, minutes: 12, perMinute: 400 };

test('at most 12 recording rules serve regressions', () => {
  const ofRegressions = ruleGroups
    .flatMap(({ rules }) => rules)
    .filter(({ record, expr }) => record && /regression|cohort/.test(record + expr));
  expect(ofRegressions.length).toSatisfy((count) => count > 0 && count <= 12);
});

test.each([
  [
    'a variant that fails on one route',
    ({ random }) => {
      const [variant, route] = [random.chance(0.3) ? 'on' : 'off', random.chance(0.2) ? 'cart' : 'home'];
      return { variant, route, fails: variant === 'on' && route === 'cart' };
    },
    'severity="critical", signal="errors", route="cart", control="off", comparison="side-by-side"',
  ],
  [
    'a slow variant',
    rollout(0.2, (random) => ({ ms: 40 * random.logNormal(0.5) })),
    'severity="critical", signal="latency", statistic="typical"',
  ],
  [
    'a targeted variant that fails',
    rollout(0.2, (random) => ({ plan: 'big', fails: random.chance(0.5) })),
    'severity="warning", signal="errors", targeted_on="plan"',
  ],
  [
    'a switch for everyone',
    ({ minute, random }) => (minute < 6 ? { variant: 'off' } : { variant: 'on', fails: random.chance(0.3) }),
    'severity="warning", comparison="before-after", control="off"',
  ],
])("for %s, one alert follows the instances' verdicts", async (_, make, labels) => {
  const { series } = await fleetTraffic(SMALL, make);
  await expectFromRules(series, [
    [firing(`job="shop", feature_flag_key="k", feature_flag_result_variant="on", ${labels}`), 1, '9m'],
    [firing(), 1, '9m'],
  ]);
});

test('errors that are too thin for any of 20 instances are found in their sum', async () => {
  const { series, alone } = await fleetTraffic(
    THIN,
    rollout(0.1, (random) => ({ fails: random.chance(0.1) })),
  );
  expect(alone).toEqual([]);
  await expectFromRules(series, [
    [firing('feature_flag_result_variant="on", severity="critical", control="off", route=""'), 1, '13m'],
    ['count(abs(variant:flagscope_regression:now - 0.1) < 0.025)', 1, '13m'],
    ['count(abs(variant:flagscope_regression:now_baseline - 0.01) < 0.005)', 1, '13m'],
  ]);
});

test("a call's regression on one instance does not hide the variant's own thin errors", async () => {
  const { series } = await fleetTraffic(
    THIN,
    rollout(0.1, (random) => ({ fails: random.chance(0.1) })),
  );
  const ofCall =
    '{job="shop",instance="1",feature_flag_key="k",feature_flag_result_variant="on",signal="errors",call="tax.internal",control="off",comparison="side-by-side"}';
  series[`feature_flag_regression_value${ofCall}`] = '0.9+0x13';
  series[`feature_flag_regression_baseline${ofCall}`] = '0.25+0x13';
  await expectFromRules(series, [
    [firing('call=""'), 1, '13m'],
    [firing('call="tax.internal"'), 1, '13m'],
    ['count(abs(variant:flagscope_regression:now{call=""} - 0.1) < 0.025)', 1, '13m'],
    ['count(abs(variant:flagscope_regression:now_baseline{call=""} - 0.01) < 0.005)', 1, '13m'],
    ['sum(variant:flagscope_regression:now_baseline{call!=""})', 0.25, '13m'],
  ]);
});

test('thin errors in one of two namespaces are found there alone, also by a ruler whose records lag', async () => {
  const traffic = async (rate) =>
    (
      await fleetTraffic(
        { ...THIN, minutes: 18 },
        rollout(0.1, (random) => ({ fails: random.chance(rate) })),
      )
    ).series;
  const [bad, good] = [await traffic(0.1), await traffic(0.01)];
  const series = { ...inNamespace('staging', bad), ...inNamespace('production', good) };
  for (const isLagging of [false, true])
    await expectFromRules(
      series,
      [
        [firing('namespace="staging", route=""'), 1, '19m'],
        ['count(variant:flagscope_regression:thin{namespace="staging"})', 1, '19m'],
        [EVER_FIRED.replace('}', ', namespace!="staging"}'), 0, '19m'],
      ],
      { isLagging },
    );
});

const withOutage =
  (before) =>
  ({ minute, random }) => ({
    variant: random.chance(minute < 7 ? before : 0.5) ? 'on' : 'off',
    fails: random.chance(minute < 7 ? 0.005 : 0.4),
  });

test.each([
  ['a harmless rollout', rollout(0.5, (random) => ({ fails: random.chance(0.01) }))],
  ['a rollout that begins as an outage does', withOutage(0)],
  ['a rollout that ramps from 5 to 50% as an outage begins', withOutage(0.05)],
  [
    'one heavy subject who always fails',
    rollout(0.5, (random) => (random.chance(0.3) ? { subject: 'bot', fails: true } : {})),
  ],
])('%s never alerts', async (_, make) => {
  const { series } = await fleetTraffic({ ...THIN, perMinute: 1500 }, make);
  await expectFromRules(series, [[EVER_FIRED, 0, '20m']]);
});

test.each([
  ['thick', { instances: 1, perMinute: 900 }, 1],
  ['thin', THIN, 0.15],
])('after %s errors, a rollback and a restart, the alert clears within 5 minutes', async (_, size, rate) => {
  const failing = rollout(0.1, (random) => ({ fails: random.chance(rate) }));
  const { series } = await fleetTraffic(
    { ...size, minutes: 20, restartAt: 13, restarts: size.instances },
    (request) => (request.minute <= 12 ? failing(request) : { variant: 'off' }),
  );
  await expectFromRules(series, [
    [firing(), 1, '12m'],
    [`count(last_over_time(${FIRING}}[33m])) or vector(0)`, 0, '50m1s'],
  ]);
});

/** The most series that there were at once. */
const mostOf = (series) => `max_over_time(count(${series})[1h:1m])`;
const RECORDS = ['variant:flagscope_regression:now', 'variant:flagscope_regression:now_baseline'];

test('with a request log, 20 instances of which half restart give one record and one alert', async () => {
  const { series, alone } = await fleetTraffic(
    { ...THIN, hasLog: true, restartAt: 9, restarts: 10 },
    rollout(0.1, (random) => ({ fails: random.chance(0.5) })),
  );
  expect(alone).toHaveLength(20);
  await expectFromRules(series, [
    ...[...RECORDS, 'ALERTS{alertname="FlagVariantRegression", severity="critical"}', `${FIRING}}`].map(
      (name) => [mostOf(name), 1, '13m'],
    ),
    [`sum(count_over_time(${FIRING}, severity="critical"}[5m30s]))`, 6, '12m'],
    [`count(abs(${RECORDS[0]} - 0.5) < 0.1)`, 1, '12m'],
  ]);
});

test('40 instances that come and go, and see a finding begin and end at different scrapes, give one unbroken alert', async () => {
  const series = {};
  for (let i = 0; i < 40; i++) {
    const identity = `job="shop",instance="${i}",feature_flag_key="k",feature_flag_result_variant="on",signal="errors"`;
    const finding = `${identity},route="cart",control="off",comparison="side-by-side"`;
    // Each lives for eight minutes. Every other one is a scrape behind, and some go with no stale marker.
    const [born, lag] = [(i >> 1) - 4, i % 2];
    const values = (at) =>
      Array.from({ length: 24 }, (_, minute) => {
        if (minute === born + 8 && i % 3) return 'stale';
        if (minute < Math.max(born, 3 + lag) || minute >= born + 8) return '_';
        return minute - lag < 15 ? at(minute - lag) : 0;
      }).join(' ');
    series[`feature_flag_regression_value{${finding}}`] = values(() => 0.5);
    series[`feature_flag_regression_baseline{${finding}}`] = values(() => 0.25);
    series[`feature_flag_regression_crashes{${identity}}`] = values((minute) => minute - 2);
  }
  const labels = {
    job: 'shop',
    feature_flag_key: 'k',
    feature_flag_result_variant: 'on',
    signal: 'errors',
    route: 'cart',
    control: 'off',
    comparison: 'side-by-side',
    severity: 'critical',
  };
  const annotations = {
    summary: 'A variant of a flag is doing worse than its control.',
    description:
      'Variant "on" of "k" in shop ended the process 8 times, and fails at least 50% of its requests on "cart", well above "off" side by side.',
  };
  const alert = { exp_labels: labels, exp_annotations: annotations };
  await expectFromRules(
    series,
    [
      ...[...RECORDS, 'ALERTS{alertname="FlagVariantRegression"}'].map((name) => [mostOf(name), 1, '23m']),
      [`sum(${RECORDS[0]})`, 0.5, '10m'],
      [`sum(${RECORDS[1]})`, 0.25, '10m'],
      [`sum(count_over_time(${FIRING}}[1h]))`, 12, '15m'],
      [firing(), 0, '18m'],
    ],
    { alerts: [{ alertname: 'FlagVariantRegression', eval_time: '10m', exp_alerts: [alert] }] },
  );
});
