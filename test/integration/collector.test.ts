import { setTimeout as sleep } from 'node:timers/promises';
import { ComparisonStrategy, MultiProvider } from 'flagscope';
import { catalogue, prometheusName } from 'flagscope/hooks';
import { describe, expect, test, vi } from 'vitest';
import { certificate } from '../support/certificate.js';
import { collectorOn, startCollector } from '../support/collector.js';
import { codeBlocks } from '../support/docs.js';
import { exporting, shortScript } from '../support/exporting.js';
import { serve, startDemo, startScript } from '../support/processes.js';
import { startPrometheus } from '../support/prometheus-server.js';
import { named, onOrMissing, settle } from '../support/providers.js';
import { stubEnv } from '../support/receivers.js';

describe.each(['http/protobuf', 'http/json', 'grpc'])('over %s', (protocol) => {
  test('what the collector writes is what was evaluated and tracked, with trace ids on the logs', async () => {
    const collector = await startCollector();
    const app = exporting({
      endpoint: collector.endpoint(protocol),
      protocol,
      compression: 'gzip',
      serviceName: 'shop',
    });
    app.telemetry.bridge(app.api);
    for (const targetingKey of ['u1', 'u1', 'u2'])
      await app.client.getBooleanValue('k', false, { targetingKey });
    await app.client.getBooleanValue('missing', false);
    app.client.track('buy', { targetingKey: 'u1' }, { value: 9.5, currency: 'EUR' });
    await app.telemetry.shutdown();

    const { spans, logs, total } = await collector.output();
    expect(
      spans.map(({ attributes }) => attributes['feature_flag.result.variant'] ?? attributes['error.type']),
    ).toEqual(['on', 'on', 'on', 'flag_not_found']);
    const idsOf = (i) => ({ traceId: spans[i].traceId, spanId: spans[i].spanId });
    expect(logs()).toMatchObject([
      { eventName: 'feature_flag.provider.status', resource: { 'service.name': 'shop' } },
      { eventName: 'feature_flag.exposure', ...idsOf(0) },
      { eventName: 'feature_flag.exposure', ...idsOf(2) },
      { eventName: 'feature_flag.evaluation', ...idsOf(3), attributes: { 'feature_flag.key': 'missing' } },
      {
        eventName: 'feature_flag.tracking',
        attributes: { 'feature_flag.tracking.value': 9.5, 'feature_flag.tracking.field.currency': 'EUR' },
      },
    ]);
    const names = ['evaluations', 'evaluation.duration', 'exposures', 'conversions', 'conversion.value'];
    expect(names.map((name) => total(`feature_flag.${name}`))).toEqual([4, 4, 2, 1, 9.5]);
    expect([app.warnings, (await app.scrape()).dropped()]).toEqual([[], {}]);
  });

  test('mutual TLS works, also from an option and variables together, and a collector that is not trusted gets nothing', async () => {
    const { certFile: cert_file, keyFile: key_file, cert, key } = await certificate();
    const secured = { tls: { cert_file, key_file, client_ca_file: cert_file } };
    const collector = await startCollector({
      overrides: { receivers: { otlp: { protocols: { grpc: secured, http: secured } } } },
    });
    const endpoint = collector.endpoint(protocol).replace('http://127.0.0.1', 'https://localhost');

    const apps = [
      { ca: cert, cert, key },
      { cert, key },
    ].map((tls) => exporting({ endpoint, protocol, tls }));
    stubEnv({ EXPORTER_OTLP_CLIENT_CERTIFICATE: cert_file, EXPORTER_OTLP_CLIENT_KEY: key_file });
    apps.push(exporting({ endpoint, protocol, tls: { ca: cert } }));
    for (const app of apps) await app.evaluate(2).then(() => app.telemetry.shutdown());
    expect((await collector.output()).spans).toHaveLength(4);
    expect(apps.map(({ warnings }) => warnings)).toEqual([
      [],
      [expect.stringMatching(/cannot export.*self.signed.cert/i)],
      [],
    ]);
  });

  test('a short script that awaits shutdown delivers everything and exits', async () => {
    const collector = await startCollector();
    expect(
      await startScript(shortScript({ endpoint: collector.endpoint(protocol), protocol })).ended,
    ).toEqual({ code: 0, stdout: '', stderr: '' });
    const { spans, logs, total } = await collector.output();
    expect([spans.length, logs().length, total('feature_flag.evaluations')]).toEqual([3, 3, 3]);
  });

  test('down at start, then stopped and killed under load: counters end exact and losses are counted', async () => {
    stubEnv({ EXPORTER_OTLP_TIMEOUT: '1000' });
    const collector = await collectorOn();
    const app = exporting({
      endpoint: collector.endpoint(protocol),
      protocol,
      exportIntervalMs: 100,
      rootSpansPerSecond: Infinity,
    });
    let [made, running] = [0, true];
    const load = (async () => {
      for (; running; await sleep(10)) await app.evaluate(5).then(() => (made += 5));
    })();
    const lostSpans = async () => (await app.scrape()).sum('flagscope_dropped_total', { signal: 'span' });
    const caughtUp = (goal = made) =>
      expect
        .poll(async () => (await collector.scrape()).sum('evaluations_total'))
        .toBeGreaterThanOrEqual(goal);

    await expect.poll(lostSpans).toBeGreaterThan(0);
    await collector.up();
    await caughtUp();
    await collector.process.stop('SIGKILL');
    const lostBefore = await lostSpans();
    await expect.poll(lostSpans).toBeGreaterThan(lostBefore);
    await collector.up();
    await caughtUp();
    running = false;
    await load;
    await app.telemetry.shutdown();

    await caughtUp();
    const seen = await collector.scrape();
    expect([seen.sum('evaluations_total'), seen.sum('evaluation_duration_seconds_count')]).toEqual([
      made,
      made,
    ]);
    expect(seen.sum('flagscope_dropped_total', { signal: 'span' })).toBe(await lostSpans());
  });
});

test('spans from while the collector restarts are written once it is back', async () => {
  const collector = await startCollector();
  const app = exporting({
    endpoint: collector.endpoint('grpc'),
    protocol: 'grpc',
    rootSpansPerSecond: Infinity,
  });
  const round = () => app.evaluate(700).then(() => app.telemetry.flush());
  await round();
  await collector.process.stop('SIGTERM');
  await round();
  await collector.up();
  await round();
  await expect.poll(() => collector.written().spans.length).toBe(2100);
  expect([
    (await collector.output()).spans.length,
    (await app.scrape()).sum('flagscope_dropped_total', { signal: 'span' }),
  ]).toEqual([2100, 0]);
});

test('delta temporality sends each count once, and Prometheus keeps the totals over an idle interval', async () => {
  const collector = await startCollector();
  const app = exporting({ endpoint: collector.endpoint(), temporality: 'delta' });
  for (const times of [10, 10, 0, 10]) await app.evaluate(times).then(() => app.telemetry.flush());
  const totals = ({ sum }) => [sum('evaluations_total'), sum('evaluation_duration_seconds_count')];
  await expect.poll(() => collector.scrape().then(totals)).toEqual([30, 30]);
  const { points, total } = await collector.output();
  expect(points('feature_flag.evaluations')).toMatchObject(
    [10, 10, 10].map((value) => ({ value, isDelta: true })),
  );
  expect(total('feature_flag.evaluation.duration')).toBe(30);
});

test('with delta temporality, the counters of a flag that was read once outlast the expiry of idle series', async () => {
  const collector = await startCollector({
    overrides: { exporters: { prometheus: { metric_expiration: '2s' } } },
  });
  const app = exporting({ endpoint: collector.endpoint(), temporality: 'delta' });
  // Each export seems to come a minute after the last.
  const now = performance.now.bind(performance);
  let minutes = 0;
  vi.spyOn(performance, 'now').mockImplementation(() => now() + 60_000 * minutes);
  const exportNext = () => (minutes++, app.telemetry.flush());
  await app.client.getBooleanValue('at-start', false, { targetingKey: 'u1' });
  const totals = () =>
    collector
      .scrape()
      .then(({ sum }) =>
        ['evaluation_duration_seconds_count', 'evaluations_total', 'exposures_total'].map((name) =>
          sum(name),
        ),
      );
  // A histogram cannot be kept alive, so its expiry shows that the time has passed.
  await exportNext();
  await expect.poll(() => collector.written().total('feature_flag.evaluation.duration')).toBe(1);
  await sleep(2000);
  await expect.poll(() => exportNext().then(totals)).toEqual([0, 1, 1]);
  const zeros = (await collector.output()).points('feature_flag.evaluations').filter(({ value }) => !value);
  expect(zeros).toHaveLength(Math.floor(minutes / 4));
});

test('Prometheus has the same names, labels and values for every metric by either route', async () => {
  const collector = await startCollector();
  const answer = (key, { variant = 'a' }) => ({
    ...onOrMissing(key),
    variant,
    flagMetadata: { flagSetId: 'web', sticky: true, stickyUnavailable: true },
  });
  const [old, next] = [
    named('old', { initialize: settle }, answer),
    named('next', {}, () => ({ value: false })),
  ];
  const app = exporting(
    { endpoint: collector.endpoint(), serviceName: 'shop' },
    { limits: { unresolvedFlags: 1 } },
  );
  app.telemetry.bridge(app.api);
  await app.api.setProviderAndWait(
    'shop',
    new MultiProvider([{ provider: old }, { provider: next }], new ComparisonStrategy(old)),
  );
  const client = app.api.getClient('shop', { targetingKey: 'u' });
  for (const [key, variant] of [['a."b', 'x'], ['a."b', 'y'], ['missing-1'], ['missing-2']])
    await client.getBooleanValue(key, false, { variant });
  for (const value of [5, -2, NaN]) client.track('buy', {}, { value });
  app.client.track('view');
  old.events.emit('PROVIDER_CONFIGURATION_CHANGED', { flagsChanged: ['a."b'] });
  await app.telemetry.flush();

  const server = await startPrometheus({
    direct: (await serve(app.handler)).url,
    collector: { url: collector.metricsUrl, honor_labels: true },
  });
  async function series(job) {
    const rows = await server.query(`{__name__=~"feature_flag_.+|flagscope_.+", job="${job}"}`);
    // Prometheus 2 keeps each exporter's own spelling of a bucket's bound.
    const id = ({ job, instance, le, ...labels }) =>
      JSON.stringify({ ...labels, le: le && `${Number(le.replace('Inf', 'Infinity'))}` });
    return Object.fromEntries(rows.map(({ labels, value }) => [id(labels), Number(value.toPrecision(12))]));
  }
  await expect.poll(() => series('direct')).not.toEqual({});
  const direct = await series('direct');
  await expect.poll(() => series('shop')).toEqual(direct);
  for (const definition of Object.values(catalogue))
    expect(Object.keys(direct).join()).toContain(`"${prometheusName(definition)}`);
});

test('the demo exports when the endpoint is set', async () => {
  const collector = await startCollector();
  const demo = startDemo(['--visits', '200'], { env: { OTEL_EXPORTER_OTLP_ENDPOINT: collector.endpoint() } });
  await demo.printed(/traffic has ended/);
  expect((await demo.stop('SIGINT')).code).toBe(0);
  const { spans, logs, total } = await collector.output();
  expect([total('feature_flag.exposures'), logs('feature_flag.exposure').length]).toEqual([800, 0]);
  const traces = new Set(spans.map(({ traceId }) => traceId));
  expect(new Set(logs('feature_flag.evaluation').map(({ traceId }) => traces.has(traceId)))).toEqual(
    new Set([true]),
  );
});

test.each(codeBlocks('js').filter(({ needs }) => needs === 'collector'))('$title runs', async ({ code }) => {
  const collector = await startCollector();
  expect(
    await startScript(code, { env: { OTEL_EXPORTER_OTLP_ENDPOINT: collector.endpoint() } }).ended,
  ).toMatchObject({ code: 0, stderr: '' });
  expect((await collector.output()).total('feature_flag.evaluations')).toBe(1);
});
