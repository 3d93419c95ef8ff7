import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { InMemoryProvider } from 'flagscope';
import { TelemetryHook } from 'flagscope/hooks';
import { createIsolatedOpenFeatureAPI } from 'flagscope/isolated';
import { prometheus } from 'flagscope/prometheus';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { extractRelease, RELEASES } from '../../scripts/release.js';
import { startCollector } from '../support/collector.js';
import { dashboards, interpolate, panelQuery } from '../support/dashboards.js';
import { openGrafana } from '../support/grafana.js';
import { ROOT, scratchFolder, serve, startDemo } from '../support/processes.js';
import { startPrometheus } from '../support/prometheus-server.js';

const ODD_KEYS = ['a.b', 'axb', 'say "hi"', "it's", '(a|b)+', 'c:\\d/e[0]$'];
const cleanUps = [];
const cleanUp = (step) => cleanUps.push(step);
let server, demoUrl;

async function oddService() {
  const metrics = prometheus();
  const flags = ODD_KEYS.map((key) => [key, { variants: { [key]: true }, defaultVariant: key }]);
  const api = createIsolatedOpenFeatureAPI().addHooks(new TelemetryHook({ exporters: [metrics] }));
  api.setProvider(new InMemoryProvider(Object.fromEntries(flags)));
  for (const key of ODD_KEYS) await api.getClient().getBooleanValue(key, false);
  return (await serve(metrics.handler, { cleanUp })).url;
}

beforeAll(async () => {
  const collector = await startCollector({ cleanUp });
  const env = { OTEL_EXPORTER_OTLP_ENDPOINT: collector.endpoint(), OTEL_METRIC_EXPORT_INTERVAL: 1000 };
  const demo = startDemo(['--unguarded'], { env, cleanUp });
  demoUrl = await demo.url();
  // Prometheus starts after the opening burst, so every counter is born far above zero.
  await demo.printed(/Ctrl-C/);
  await demo.until(
    async () => (await collector.scrape()).sum('evaluations_total', { key: 'page-size' }) >= 4000,
  );
  const jobs = {
    direct: demoUrl,
    collector: { url: collector.metricsUrl, honor_labels: true },
    odd: await oddService(),
  };
  server = await startPrometheus(jobs, { cleanUp, ruleFiles: [join(ROOT, 'dashboards/rules.yaml')] });
  // The canary's alert needs two runs of the rules.
  const firing =
    'count(ALERTS{alertname="FlagVariantRegression", alertstate="firing", feature_flag_result_variant="canary"})';
  await vi.waitUntil(async () => (await server.query(firing))[0]?.value === 2, {
    timeout: 400_000,
    interval: 1000,
  });
});
afterAll(async () => {
  for (const step of cleanUps.reverse()) await step();
});

const within = (expected, tolerance) =>
  expect.toSatisfy(
    (text) => Math.abs(parseFloat(text) - expected) <= tolerance,
    `${expected} ± ${tolerance}`,
  );
const column = (rows, name, by = 'Variant') => Object.fromEntries(rows.map((row) => [row[by], row[name]]));

/** The titles of the panels whose queries give nothing. */
async function silentPanels({ panels, annotations }, values) {
  const end = Date.now() / 1000;
  const silent = new Set();
  for (const { title, name, targets } of [
    ...panels,
    ...(annotations?.list ?? []).map((one) => ({ ...one, targets: [one] })),
  ]) {
    for (const { expr, instant } of targets) {
      const query = interpolate(expr, name ? { ...values, flag: 'recommendations' } : values);
      const { result } = await server.api(instant ? 'query' : 'query_range', {
        query,
        start: end - 120,
        end,
        step: 15,
      });
      if (
        !result
          .flatMap((row) => row.values ?? [row.value])
          .some(([, value]) => Number.isFinite(Number(value)))
      )
        silent.add(title ?? name);
    }
  }
  return [...silent];
}

describe.each([
  ['direct scrape', 'direct'],
  ['way of the collector', 'shop'],
])('by %s', (_, job) => {
  test("on the demo's data, Grafana's libraries display the seeded figures", async () => {
    const show = await openGrafana(server);
    const shown = {};
    for (const [uid, flag] of Object.entries({
      overview: '',
      impact: 'search-ranker',
      flag: 'new-checkout',
      providers: '',
      experiments: 'new-checkout',
      cleanup: '',
    })) {
      const { panels, overflowing, errors } = await show(
        uid,
        { job, flag },
        { picture: `dashboard-${uid}-${job}` },
      );
      shown[uid] = panels;
      expect([uid, overflowing, errors]).toEqual([uid, 0, []]);
      const entries = Object.entries(panels);
      expect(
        entries.filter(([, display]) => /No data/.test(JSON.stringify(display))).map(([title]) => title),
      ).toEqual(
        uid === 'cleanup'
          ? ['One variant for 14d', 'Not evaluated for 7d', 'Not judged, with no variant in 14d']
          : [],
      );
      const lineNames = entries.flatMap(([, display]) =>
        display.constructor === Object ? Object.keys(display) : [],
      );
      expect(lineNames.filter((name) => !/\w/.test(name) || name === 'Value')).toEqual([]);
    }
    expect(Object.keys(shown)).toHaveLength(dashboards.length);

    const tally = Object.entries(await (await fetch(`${demoUrl}/tally`)).json());
    const count = (pattern) => tally.reduce((sum, [id, times]) => sum + (pattern.test(id) ? times : 0), 0);
    expect(shown.overview).toMatchObject({
      'Flags hurting now': 'search-ranker (red)',
      'Error ratio': within((100 * count(/free-shiping|"free-shipping","false"|,""/)) / count(/./), 0.6),
      'Telemetry lost': '0 (green)',
      'Instances without the recording rules': '0 (green)',
    });
    expect(shown.overview['Failing flags'][0]).toMatchObject({
      Flag: 'free-shiping',
      link: expect.stringMatching(/^\/d\/flagscope-flag\?var-flag=free-shiping&.*var-job=/),
    });
    expect(Object.values(column(shown.overview['Failing flags'], 'Failures', 'Flag')).join(' ')).toMatch(
      /^((\d+|[\d.]+ K) ?)+$/,
    );
    // Evaluated only before the first scrape.
    expect(column(shown.overview['Busiest flags'], 'Evaluations', 'Flag')['launch-banner']).toBe('100');

    expect(shown.impact).toMatchObject({
      'Regressions now, worst first': [
        {
          Flag: 'search-ranker',
          Variant: 'canary',
          Fails: '100%',
          Route: '/search',
          Control: 'stable',
          Comparison: 'side-by-side',
          'Control fails': '0%',
          link: expect.stringContaining('/d/flagscope-impact?var-flag=search-ranker'),
        },
      ],
      'Where to look': [
        { Variant: 'canary', 'Worse in': 'errors', Since: expect.stringMatching(/^20\d\d-/) },
      ],
      'Guarded rollouts': [{ Rollout: 'large-pages-1', Flag: 'page-size', State: 'complete', Share: '100%' }],
      'Progress of guarded rollouts': { 'large-pages-1': '100%' },
      // The graph's last window may hold none of the canary's few searches.
      'Failed requests by variant of search-ranker': {
        canary: expect.stringMatching(/^[\d.]+%$/),
        stable: '0%',
      },
    });
    expect(column(shown.flag['Variant share'], 'Share')).toEqual({
      classic: within(70, 2),
      'one-page': within(30, 2),
    });
    expect(shown.providers).toMatchObject({
      Mismatches: expect.stringContaining('(orange)'),
      'Mismatches by flag': { recommendations: '0 ops/s' },
    });

    const results = shown.experiments['Results since the start'];
    expect([shown.experiments['Split check'], column(results, 'Verdict')]).toEqual([
      'As planned (green)',
      { classic: 'control', 'one-page': 'better' },
    ]);
    expect(['Low', 'High'].map((bound) => parseFloat(column(results, bound)['one-page']) < 100)).toEqual([
      true,
      false,
    ]);
    expect(column(results, 'Rate')).toEqual({ classic: within(10, 2), 'one-page': within(20, 2) });
    expect(shown.experiments['Quick look: purchase by variant of new-checkout'][0]).not.toHaveProperty(
      'Rate',
    );
    expect([
      column(shown.experiments['Decision on checkout-1'], 'Decision'),
      column(shown.experiments['Value per subject'], 'Value each'),
    ]).toEqual([
      { classic: 'The control.', 'one-page': 'It wins, and no goal is shown to be worse.' },
      { classic: within(4, 1), 'one-page': within(8, 1.5) },
    ]);
    expect(shown.cleanup).toMatchObject({
      'History of the last 14d': expect.stringContaining('Too little'),
      'Asked for and missing, in the last day': [{ Flag: 'free-shiping' }],
    });
  });

  test("the markers of configuration changes answer, and so does every query of the releases' dashboards", async () => {
    const values = {
      job,
      flag: 'new-checkout',
      event: 'purchase',
      variant: 'one-page',
      split: '30',
      idle: '35s',
      period: '14d',
      permanent: '',
      experiment: 'checkout-1',
    };
    for (const { annotations } of dashboards)
      expect(await silentPanels({ panels: [], annotations }, values)).toEqual([]);
    const silent = [];
    for (const commit of RELEASES) {
      const root = scratchFolder();
      extractRelease(commit, root, ['dashboards/json']);
      const folder = join(root, 'dashboards/json');
      for (const name of readdirSync(folder)) {
        const released = JSON.parse(readFileSync(join(folder, name), 'utf8'));
        expect(dashboards.map(({ uid }) => uid)).toContain(released.uid);
        // The demo's regression is in another flag than its experiment.
        const flag = commit !== 'e372b95' && name === 'impact.json' ? 'search-ranker' : values.flag;
        for (const title of await silentPanels(released, { ...values, flag }))
          silent.push(`${commit} ${name}: ${title}`);
      }
    }
    // The demo has no days of history, no refund and no slow variant, which a query of each of these asks for.
    const withoutData = [
      'cleanup.json: One variant for $period',
      'cleanup.json: Not evaluated for $idle',
      'cleanup.json: Not judged, with no variant in $period',
      'experiments.json: Quick look: $event by variant of $flag',
      'impact.json: Regressions now, worst first',
    ];
    expect(silent).toEqual(
      RELEASES.slice(1).flatMap((commit) => withoutData.map((one) => `${commit} ${one}`)),
    );
  });
});

test('no dashboard opens on the mistyped flag', async () => {
  const show = await openGrafana(server);
  for (const uid of ['flag', 'impact', 'experiments'])
    expect((await show(uid, { job: 'direct' })).variables.flag).toBe('free-shipping');
});

test('for a job that sends nothing, every panel reads "No data", in no colour', async () => {
  const show = await openGrafana(server);
  for (const { uid } of dashboards) {
    const { panels } = await show(uid.replace('flagscope-', ''), { job: 'silent' });
    expect(Object.entries(panels).filter(([, display]) => !/^No data( \(plain\))?$/.test(display))).toEqual(
      [],
    );
  }
});

test('for a job with no bridge and no requests(), those panels read "No data" and not zero', async () => {
  const { panels } = await (await openGrafana(server))('overview', { job: 'odd' });
  expect(panels).toMatchObject({
    'Flags hurting now': 'No data (plain)',
    'Providers not ready': 'No data (plain)',
    'Error ratio': '0% (green)',
  });
});

test('the latency panel has exemplars by direct scrape', async () => {
  const query = interpolate(panelQuery('providers', 'Latency by provider'), { job: 'direct' });
  expect((await server.api('query_exemplars', { query }))[0].exemplars[0].labels.trace_id).toMatch(
    /^[\da-f]{32}$/,
  );
});

test.each(ODD_KEYS)('the flag %s in a variable matches itself alone', async (flag) => {
  const rows = await server.query(interpolate(panelQuery('flag', 'Variant share'), { job: 'odd', flag }));
  expect(rows).toEqual([{ labels: { feature_flag_result_variant: flag }, value: 1 }]);
});
