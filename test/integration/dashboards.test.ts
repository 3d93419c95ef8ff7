import { join } from 'node:path';
import { InMemoryProvider } from 'flagscope';
import { TelemetryHook } from 'flagscope/hooks';
import { createIsolatedOpenFeatureAPI } from 'flagscope/isolated';
import { prometheus } from 'flagscope/prometheus';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { startCollector } from '../support/collector.js';
import { dashboards, interpolate, panelQuery } from '../support/dashboards.js';
import { ROOT, serve, startDemo } from '../support/processes.js';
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
  const demo = startDemo([], { env, cleanUp });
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
  const samples = 'min(count_over_time(instance:flagscope_start_time_seconds:seen[10m]))';
  await vi.waitUntil(async () => (await server.query(samples))[0]?.value >= 4, {
    timeout: 120_000,
    interval: 500,
  });
});
afterAll(async () => {
  for (const step of cleanUps.reverse()) await step();
});

describe.each([
  ['direct scrape', 'direct'],
  ['way of the collector', 'shop'],
])('by %s', (_, job) => {
  const values = {
    job,
    flag: 'new-checkout',
    event: 'purchase',
    variant: 'one-page',
    split: '30',
    idle: '35s',
  };
  const ask = (uid, title, index, more) =>
    server.query(interpolate(panelQuery(uid, title, index), { ...values, ...more }));
  const by = (rows, label) =>
    Object.fromEntries(rows.map(({ labels, value }) => [labels[`feature_flag_${label}`], value]));
  const within = (expected, tolerance) =>
    expect.toSatisfy((value) => Math.abs(value - expected) <= tolerance, `${expected} ± ${tolerance}`);

  test.each(dashboards)(
    'field case, route changes the name: every query of $uid answers',
    async ({ panels, templating, annotations }) => {
      const end = Date.now() / 1000;
      const empty = [];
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
            empty.push(title ?? name);
        }
      }
      for (const { name, query } of templating.list.filter(({ type }) => type === 'query')) {
        const [, selector, label] = /^label_values\((.*), (\w+)\)$/.exec(interpolate(query, values));
        expect(await server.api(`label/${label}/values`, { 'match[]': selector })).toContainEqual(
          values[name] ?? expect.any(String),
        );
      }
      expect(empty).toEqual([]);
    },
  );

  test('variant share, error ratio and conversion rate are those of the seeded traffic', async () => {
    const tally = Object.entries(await (await fetch(`${demoUrl}/tally`)).json());
    const count = (pattern) => tally.reduce((sum, [id, times]) => sum + (pattern.test(id) ? times : 0), 0);
    const errorRatio = count(/free-shiping|"free-shipping","false"|,""/) / count(/./);

    expect(by(await ask('flag', 'Variant share'), 'result_variant')).toEqual({
      classic: within(0.7, 0.02),
      'one-page': within(0.3, 0.02),
    });
    expect((await ask('overview', 'Error ratio'))[0].value).toEqual(within(errorRatio, 0.004));
    const [rate, low, high] = await Promise.all(
      [2, 3, 4].map(async (i) => by(await ask('experiments', 'By variant', i), 'result_variant')),
    );
    expect(rate).toEqual({ classic: within(0.1, 0.02), 'one-page': within(0.2, 0.02) });
    expect([low.classic < rate.classic, rate.classic < high.classic, high.classic < low['one-page']]).toEqual(
      [true, true, true],
    );
    expect(high.classic - low.classic).toEqual(within(0.017, 0.004));
  });

  test('the sample ratio check passes the true split and fails a wrong one', async () => {
    const [[right], [wrong]] = await Promise.all(
      ['30', '35'].map((split) => ask('experiments', 'Sample ratio check', 0, { split })),
    );
    expect([right.value < 3.29, wrong.value > 3.29]).toEqual([true, true]);
  });

  test('clean-up finds the typo, the settled flags, and the one that was evaluated only before the first scrape', async () => {
    const keys = async (title) => Object.keys(by(await ask('experiments', title), 'key')).sort();
    expect(await keys('Asked for and missing')).toEqual(['free-shiping']);
    expect(await keys('One variant only')).toEqual(['launch-banner', 'page-size']);
    expect(await keys('No longer evaluated')).toEqual(['launch-banner']);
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
