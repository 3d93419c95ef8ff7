// Calls, crashes, onsets and traces, from the instances' gauges to the alert's text and the Impact dashboard.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { extractRelease, RELEASE } from '../../scripts/release.js';
import { openGrafana } from '../support/grafana.js';
import { scratchFolder, serve } from '../support/processes.js';
import { startPrometheus } from '../support/prometheus-server.js';
import { expectFromRules, inNamespace, ofShop, ruleGroups } from '../support/promtool.js';

const SINCE = Date.UTC(2025, 0, 31, 23, 30) / 1000;
const OWN = { feature_flag_key: 'k', feature_flag_result_variant: 'on', signal: 'errors' };
const AGAINST = { control: 'off', comparison: 'side-by-side' };
const FIRING = 'ALERTS{alertname="FlagVariantRegression", alertstate="firing"}';

const gauge = (name, labels) =>
  `feature_flag_regression_${name}{${Object.entries({ ...OWN, ...labels }).map(([label, text]) => `${label}=${JSON.stringify(text)}`)}}`;

function alertsAt(eval_time, ...expected) {
  const exp_alerts = expected.map(([labels, description]) => ({
    exp_labels: { job: 'shop', severity: 'critical', ...OWN, ...AGAINST, ...labels },
    exp_annotations: { summary: 'A variant of a flag is doing worse than its control.', description },
  }));
  return { eval_time, alertname: 'FlagVariantRegression', exp_alerts };
}

test('two instances whose crashes, onsets and traces differ and change give one alert, which holds', async () => {
  const series = ofShop({
    [gauge('value', AGAINST)]: '0.02+0x10',
    [gauge('value', { ...AGAINST, instance: 'b' })]: '0.01+0x10',
    [gauge('crashes')]: '2+1x10',
    [gauge('crashes', { instance: 'b' })]: '3+0x10',
    [gauge('since_seconds')]: `${SINCE + 60}+1x10`,
    [gauge('since_seconds', { instance: 'b' })]: `${SINCE}+0x10`,
    [gauge('trace', { trace_id: 'aa' })]: '1 1 0+0x8',
    [gauge('trace', { trace_id: 'cc' })]: '_ _ 1+0x8',
    [gauge('trace', { trace_id: 'bb', instance: 'b' })]: '1+0x10',
    // A process that has gone, as a Pushgateway goes on serving it.
    [gauge('crashes', { instance: 'gone' })]: '99+0x10',
    'push_time_seconds{instance="gone"}': '0+0x10',
  });
  const text =
    'Variant "on" of "k" in shop ended the process 12 times, and fails at least 2% of its requests, well above "off" side by side. It began at 2025-01-31 23:30:00 +0000 UTC. One of its traces is "bb".';
  await expectFromRules(series, [[`sum(count_over_time(${FIRING}[8m30s]))`, 9, '10m']], {
    alerts: [alertsAt('10m', [{}, text])],
  });
});

test("a call's alert, a first byte's and the variant's own each look up their own details", async () => {
  const [call, latency] = [{ call: 'tax:8080' }, { signal: 'latency' }];
  const series = {
    ...inNamespace(
      'production',
      ofShop({
        [gauge('value', AGAINST)]: '0.1+0x5',
        [gauge('value', { ...AGAINST, ...call, route: '/cart' })]: '0.9+0x5',
        [gauge('since_seconds', call)]: `${SINCE}+0x5`,
        [gauge('value', { ...AGAINST, ...latency, statistic: 'first-byte' })]: '2+0x5',
        [gauge('trace', { ...latency, trace_id: 'aa' })]: '1+0x5',
      }),
    ),
    ...inNamespace('staging', ofShop({ [gauge('crashes')]: '5+0x5' })),
  };
  const said = (labels, claim, more = '') => [
    { cluster: 'eu', namespace: 'production', ...labels },
    `Variant "on" of "k" in eu/production/shop ${claim}, well above "off" side by side.${more}`,
  ];
  const expected = alertsAt(
    '5m',
    said({}, 'fails 10% of its requests'),
    said(
      { ...call, route: '/cart' },
      'has failed calls to "tax:8080" in 90% of its requests on "/cart"',
      ' It began at 2025-01-31 23:30:00 +0000 UTC.',
    ),
    said(
      { ...latency, statistic: 'first-byte' },
      'takes 2s to its first byte',
      ' One of its traces is "aa".',
    ),
  );
  await expectFromRules(series, [], { alerts: [expected] });
});

test('unknown targeting is a warning, until any instance can tell', async () => {
  const unknown = { ...AGAINST, targeted_on: '(unknown)' };
  const series = ofShop({
    [gauge('value', unknown)]: '0.1+0x10',
    [gauge('baseline', unknown)]: '0+0x10',
    [gauge('value', { ...AGAINST, instance: 'b' })]: '_x5 0.1+0x5',
    [gauge('baseline', { ...AGAINST, instance: 'b' })]: '_x5 0+0x5',
  });
  const claim = 'Variant "on" of "k" in shop fails 10% of its requests, well above "off" side by side.';
  const doubt = ' It may be targeted, so its subjects may be the cause.';
  await expectFromRules(series, [['count(variant:flagscope_regression:now_baseline)', 1, '10m']], {
    alerts: [
      alertsAt('3m', [{ ...unknown, severity: 'warning' }, claim + doubt]),
      alertsAt('10m', [{}, claim]),
    ],
  });
});

const HOST = 'a"}<b>\\%s$1{{.}}';

/** A Prometheus that scrapes two instances, and runs these rules every second. */
async function prometheusWith(groups) {
  const [call, latency] = [{ call: HOST }, { signal: 'latency' }];
  const figures = (labels, value, baseline) => ({
    [gauge('value', { ...AGAINST, route: '/cart', ...labels })]: value,
    [gauge('baseline', { ...AGAINST, route: '/cart', ...labels })]: baseline,
  });
  const instances = [0, 1].map(async (i) => {
    const samples = {
      ...figures({}, 0.02, 0),
      ...figures(call, 0.9, 0.01),
      ...figures({ ...latency, statistic: 'first-byte' }, 2, 0.1),
      [gauge('crashes')]: 3 + i,
      [gauge('since_seconds')]: SINCE - 86_400 * 10 + i,
      [gauge('since_seconds', call)]: SINCE - 86_400 * 5 + i,
      [gauge('trace', { ...call, trace_id: `ab${i}` })]: 1,
      'feature_flag_comparison{feature_flag_key="k",feature_flag_result_variant="strict",status="differs"}': 1,
    };
    const text = Object.entries(samples)
      .map((sample) => `${sample.join(' ')}\n`)
      .join('');
    return (await serve((_, response) => response.writeHead(200, { 'content-type': 'text/plain' }).end(text)))
      .url;
  });
  const file = join(scratchFolder(), 'rules.yaml');
  const quick = groups
    .filter(({ name }) => /regressions|alerts/.test(name))
    .map((group) => ({ ...group, interval: '1s' }));
  writeFileSync(file, stringify({ groups: quick }));
  const server = await startPrometheus(
    { shop: { url: await Promise.all(instances) } },
    { ruleFiles: [file] },
  );
  const descriptions = async () =>
    (await server.api('alerts')).alerts
      .filter(({ labels }) => labels.alertname === 'FlagVariantRegression')
      .map(({ annotations }) => annotations.description);
  return { server, descriptions };
}

const SOON = { timeout: 60_000, interval: 500 };

test('on a real Prometheus, a host stays text in the alert, and Impact has one row for each regression', async () => {
  const { server, descriptions } = await prometheusWith(ruleGroups);
  await expect
    .poll(descriptions, SOON)
    .toEqual(
      expect.arrayContaining([
        `Variant "on" of "k" in shop has failed calls to ${JSON.stringify(HOST)} in 90% of its requests on "/cart", well above "off" side by side. It began at 2025-01-26 23:30:00 +0000 UTC. One of its traces is "ab0".`,
        expect.stringContaining('ended the process 4 times'),
      ]),
    );
  expect(await descriptions()).toHaveLength(3);

  const show = await openGrafana(server);
  const { panels, overflowing, errors } = await show(
    'impact',
    { job: 'shop', flag: 'k' },
    { picture: 'dashboard-impact-calls' },
  );
  const cells = (title, ...names) =>
    panels[title].map((row) => ['Worse in', ...names].map((name) => row[name] || '-')).sort();
  expect(cells('Regressions now, worst first', 'Fails', 'Control fails', 'Takes')).toEqual([
    [`calls to ${HOST}`, '90%', '1%', '-'],
    ['errors', '2%', '0%', '-'],
    ['first-byte latency', '-', '-', '2 s'],
  ]);
  expect(cells('Where to look', 'Since', 'Crashes', 'Trace')).toEqual([
    [`calls to ${HOST}`, expect.stringMatching(/^2025-01-2[67] /), '-', expect.stringMatching(/^ab[01]$/)],
    ['errors', expect.stringMatching(/^2025-01-2[12] /), '4', '-'],
    ['latency', '-', '-', '-'],
  ]);
  expect(panels['Verdicts on k']).toMatchObject([{ Variant: 'strict', Status: 'differs', Instances: '2' }]);
  expect([overflowing, errors]).toEqual([0, []]);
});

test("the last release's rules still alert on these gauges, once for each signal", async () => {
  const root = scratchFolder();
  extractRelease(RELEASE, root, ['dashboards/rules.yaml']);
  const { groups } = parse(readFileSync(join(root, 'dashboards/rules.yaml'), 'utf8'));
  const { descriptions } = await prometheusWith(groups);
  await expect
    .poll(async () => (await descriptions()).sort(), SOON)
    .toEqual([expect.stringContaining('fails 90%'), expect.stringContaining('takes 2s')]);
});
