import { once } from 'node:events';
import { get } from 'node:http';
import { createRequire } from 'node:module';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import fastify from 'fastify';
import { TelemetryHook } from 'flagscope/hooks';
import { inspector } from 'flagscope/inspector';
import { createIsolatedOpenFeatureAPI } from 'flagscope/isolated';
import { prometheus } from 'flagscope/prometheus';
import { Counter, Gauge, register, Registry } from 'prom-client';
import { describe, expect, onTestFinished, test } from 'vitest';
import { scrape, scrapeOf } from '../support/exposition.js';
import { observed } from '../support/observed.js';
import { run, serve } from '../support/processes.js';
import { providerOf, settle } from '../support/providers.js';
import { onBothSdks } from '../support/sdks.js';

const FORMATS = [
  ['text', Registry.PROMETHEUS_CONTENT_TYPE],
  ['OpenMetrics', Registry.OPENMETRICS_CONTENT_TYPE],
];

onBothSdks('prometheus()', ({ OpenFeature: api }) => {
  const evaluate = (key = 'k') => api.getClient().getBooleanValue(key, false);

  describe.each(FORMATS)('in the %s format', (format, contentType) => {
    test('the handler serves the registry, with its default labels', async () => {
      const metrics = prometheus({ registry: new Registry(contentType) });
      metrics.registry.setDefaultLabels({ app: 'shop' });
      api.addHooks(new TelemetryHook({ exporters: [metrics] })).setProvider(providerOf());
      const { url } = await serve(metrics.handler);
      for (const total of [1, 2]) {
        await evaluate();
        const response = await fetch(url);
        expect(response.headers.get('content-type')).toBe(contentType);
        expect(scrapeOf(await response.text()).by('evaluations_total', 'key', 'app')).toEqual({
          'k shop': total,
        });
      }
    });

    test('field case, exemplars: only in OpenMetrics, only in a span, only on counters and buckets', async () => {
      const seen = await observed(api, { contentType });
      await evaluate('outside');
      expect((await seen.scrape()).samples.filter(({ exemplar }) => exemplar)).toEqual([]);

      const { traceId, spanId } = (await seen.request(() => evaluate('inside'))).spanContext();
      const marked = (await seen.scrape()).samples.filter(({ exemplar }) => exemplar);
      const names =
        format === 'text'
          ? []
          : ['feature_flag_evaluations_total', 'feature_flag_evaluation_duration_seconds_bucket'];
      expect(marked).toMatchObject(
        names.map((name) => ({ name, exemplar: { trace_id: traceId, span_id: spanId } })),
      );
    });

    test("field case, hot reload: hooks on one registry add up, and the user's metrics stay", async () => {
      const registry = new Registry(contentType);
      new Counter({ name: 'orders_total', help: 'Orders.', registers: [registry] }).inc(7);
      api.setProvider(providerOf());
      const require = createRequire(import.meta.url);
      const builds = [
        { TelemetryHook, prometheus },
        { ...require('flagscope/hooks'), ...require('flagscope/prometheus') },
      ];
      for (let total = 1; total <= 4; total++) {
        const build = builds[total % 2];
        const hook = new build.TelemetryHook({ exporters: [build.prometheus({ registry })] });
        api.clearHooks().addHooks(hook);
        await evaluate();
        if (total > 1) await hook.shutdown();
        const metrics = await scrape(registry);
        const sums = ['evaluations_total', 'evaluation_duration_seconds_count', 'orders_total'].map((name) =>
          metrics.sum(name),
        );
        expect(sums).toEqual([total, total, 7]);
      }
    });
  });

  test('the default registry is used when none is given', async () => {
    onTestFinished(() => register.clear());
    api.addHooks(new TelemetryHook({ exporters: [prometheus()] })).setProvider(providerOf());
    await evaluate();
    expect((await scrape(register)).sum('evaluations_total')).toBe(1);
  });
});

test("a user's metric under one of our names is reported, not replaced", () => {
  const registry = new Registry();
  new Counter({ name: 'feature_flag_evaluations_total', help: 'Mine.', registers: [registry] });
  expect(() => new TelemetryHook({ exporters: [prometheus({ registry })] })).toThrow(
    'already has a metric feature_flag_evaluations_total',
  );
});

test('a metric that fails to collect gives a 500 that names the cause', async () => {
  const registry = new Registry();
  new Gauge({
    name: 'broken',
    help: 'Broken.',
    registers: [registry],
    collect: () => Promise.reject(new Error('no disk')),
  });
  const response = await fetch((await serve(prometheus({ registry }).handler)).url);
  expect([response.status, await response.text()]).toEqual([500, expect.stringContaining('no disk')]);
});

test.each(['flagscope', '@openfeature/server-sdk'])(
  'field case, cluster: two workers on %s count 3 and 4, one ready and one in error',
  async (sdk) => {
    const [metrics, joined] = JSON.parse(
      await run(process.execPath, ['test/exporters/cluster.mjs', sdk]),
    ).map(scrapeOf);
    // An idle worker that joins is no restart.
    for (const name of ['flagscope_start_time_seconds', 'evaluations_total'])
      expect(joined.series(name)).toEqual(metrics.series(name));
    expect(metrics.series('evaluations_total')).toMatchObject([{ value: 7 }]);
    expect(metrics.sum('evaluation_duration_seconds_bucket', { le: '+Inf' })).toBe(7);
    expect(metrics.by('provider_status', 'status')).toEqual({ ready: 1, error: 1 });
  },
);

test('the handler adds to the Vary of a middleware', async () => {
  const { handler } = prometheus({ registry: new Registry() });
  const { url } = await serve((request, response) => handler(request, response.setHeader('Vary', 'Origin')));
  expect((await fetch(url)).headers.get('vary')).toBe('Origin, accept-encoding');
});

test("a handler that gets Fastify's or fetch's arguments, and a bare registry, are told what to pass", async () => {
  for (const { handler } of [prometheus({ registry: new Registry() }), inspector()]) {
    const app = fastify().get('/', handler);
    expect((await app.inject('/')).json().message).toContain('reply.hijack().raw');
    await expect(async () => handler(new Request('http://127.0.0.1/'))).rejects.toThrow('node:http');
  }
  expect(() => prometheus(new Registry())).toThrow('prometheus({ registry })');
});

describe.each([
  ['the text format', Registry.PROMETHEUS_CONTENT_TYPE],
  ['OpenMetrics', Registry.OPENMETRICS_CONTENT_TYPE],
])('the handler, in %s', (_, contentType) => {
  async function served(flags) {
    const registry = new Registry(contentType);
    registry.setDefaultLabels({ region: 'eu' });
    new Gauge({ name: 'before', help: 'Theirs.', registers: [registry] }).set(1);
    const metrics = prometheus({ registry });
    const api = createIsolatedOpenFeatureAPI()
      .addHooks(new TelemetryHook({ exporters: [metrics] }))
      .setProvider(providerOf());
    new Gauge({ name: 'after', help: 'Theirs.', registers: [registry] }).set(2);
    const evaluate = (i) =>
      api.getClient(`d${i % 50}`).getBooleanValue(`k${i}\n# TYPE "`, false, { targetingKey: 'u' });
    for (let i = 0; i < flags; i++) await evaluate(i);
    const { url } = await serve(metrics.handler);
    const ask = async (headers) => {
      const [response] = await once(get(url, { headers }), 'response');
      return [response.headers['content-encoding'], await buffer(response)];
    };
    return { registry, metrics, evaluate, ask };
  }

  test('gives what the registry gives, also to scrapes that overlap', async () => {
    const { registry, ask } = await served(2500);
    const answers = await Promise.all([ask(), ask(), ask()]);
    const text = await registry.metrics();
    expect(answers.map(([, body]) => String(body) === text)).toEqual([true, true, true]);
  });

  test('lets other work run between its slices, and shows one moment', async () => {
    const { registry, metrics, evaluate } = await served(2500);
    const before = await registry.metrics();
    let [body, turns] = [undefined, 0];
    void metrics.handler({}, { writeHead: () => ({ end: (text) => (body = text) }) });
    for (; body === undefined; turns++) await evaluate(2499).then(settle);
    expect([body === before, turns > 5]).toEqual([true, true]);
  });

  test.each([
    ['gzip', 'gzip'],
    ['br, GZIP;q=0.5', 'gzip'],
    ['*', 'gzip'],
    ['gzip;q=0, *', undefined],
    ['identity', undefined],
  ])('for Accept-Encoding: %s, encodes as %s', async (accepted, expected) => {
    const { registry, ask } = await served(3);
    const [encoding, body] = await ask({ 'accept-encoding': accepted });
    expect([encoding, String(encoding ? gunzipSync(body) : body)]).toEqual([
      expected,
      await registry.metrics(),
    ]);
  });
});
