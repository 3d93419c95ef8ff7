import { createNoopMeter, diag, DiagLogLevel, metrics, trace } from '@opentelemetry/api';
import { otlp } from 'flagscope/otlp';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { exporting, shortScript } from '../support/exporting.js';
import { otelSdk } from '../support/otel-sdk.js';
import { freePort, startScript } from '../support/processes.js';
import { recordingLogger } from '../support/providers.js';
import { exportingJson, grpcReceiver, httpReceiver, stubEnv } from '../support/receivers.js';

describe('settings', () => {
  test('the standard variables are honoured, and no global is registered', async () => {
    const receiver = await httpReceiver();
    stubEnv({
      EXPORTER_OTLP_ENDPOINT: `${receiver.endpoint}/base`,
      EXPORTER_OTLP_LOGS_ENDPOINT: `${receiver.endpoint}/own`,
      EXPORTER_OTLP_PROTOCOL: 'http/json',
      EXPORTER_OTLP_HEADERS: 'authorization=Bearer%20abc',
      EXPORTER_OTLP_COMPRESSION: 'gzip',
      EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE: 'Delta',
      METRIC_EXPORT_INTERVAL: '20',
      SERVICE_NAME: 'shop',
      RESOURCE_ATTRIBUTES: 'region=eu',
    });
    const app = exporting({ logs: 'all' });
    await app.evaluate(2);
    await expect.poll(() => receiver.data().total('feature_flag.evaluations')).toBe(2);
    await app.telemetry.shutdown();

    expect([...new Set(receiver.requests.map(({ path }) => path))].sort()).toEqual([
      '/base/v1/metrics',
      '/base/v1/traces',
      '/own',
    ]);
    for (const { headers } of receiver.requests)
      expect(headers).toMatchObject({ authorization: 'Bearer abc', 'content-encoding': 'gzip' });
    expect(receiver.data().points('feature_flag.evaluations')[0]).toMatchObject({
      isDelta: true,
      resource: {
        'service.name': 'shop',
        region: 'eu',
        'service.instance.id': expect.stringMatching(/^[\da-f-]{36}$/),
      },
    });
    expect([metrics.getMeter('x'), trace.getTracer('x').startSpan('x').isRecording()]).toEqual([
      createNoopMeter(),
      false,
    ]);
  });

  test('options win over variables', async () => {
    stubEnv({
      SERVICE_NAME: 'variable',
      EXPORTER_OTLP_PROTOCOL: 'grpc',
      RESOURCE_ATTRIBUTES: 'region=eu,service.instance.id=pod-1',
    });
    const app = await exportingJson({
      serviceName: 'option',
      resourceAttributes: { region: 'us' },
      headers: { 'x-key': 'k' },
    });
    await app.evaluate(1);
    await app.telemetry.flush();
    expect(app.receiver.data().spans[0].resource).toMatchObject({
      'service.name': 'option',
      region: 'us',
      'service.instance.id': 'pod-1',
    });
    expect(app.receiver.requests[0].headers['x-key']).toBe('k');
  });

  test.each([
    [{ SDK_DISABLED: 'true' }, []],
    [{ TRACES_EXPORTER: 'none', LOGS_EXPORTER: 'none' }, ['/v1/metrics']],
    [{ METRICS_EXPORTER: 'none', TRACES_SAMPLER: 'always_off' }, ['/v1/logs']],
    [{ TRACES_SAMPLER: 'parentbased_traceidratio', TRACES_SAMPLER_ARG: '0' }, ['/v1/logs', '/v1/metrics']],
  ])('with %j it sends %j', async (variables, paths) => {
    stubEnv(variables);
    const app = await exportingJson({ logs: 'all' });
    await app.evaluate(1);
    await app.telemetry.shutdown();
    expect(app.receiver.requests.map(({ path }) => path).sort()).toEqual(paths);
  });

  test.each([
    [{ endpoint: 'localhost:4318' }, 'option "endpoint" must be a URL'],
    [{ headers: { key: 'secret\n' } }, 'option "headers"'],
    [{ protocol: 'udp' }, 'option "protocol"'],
  ])('%j is refused by name, without its value', (options, message) => {
    expect(() => otlp(options)).toThrow(message);
    expect(() => otlp(options)).not.toThrow('secret');
  });

  test('spans with no parent are rate-limited, and an active span gets an event in their place', async () => {
    vi.spyOn(performance, 'now').mockReturnValue(0);
    const app = await exportingJson({ rootSpansPerSecond: 5 });
    const request = await otelSdk().request(() => app.evaluate(2));
    await app.evaluate(50);
    await app.telemetry.shutdown();
    expect([request.events.length, app.receiver.data().spans.length]).toEqual([2, 5]);
    expect(app.receiver.data().points('flagscope.dropped')).toMatchObject([
      { attributes: { signal: 'span', reason: 'rate_limit' }, value: 45 },
    ]);
  });

  test("the SDK's limit of 2,000 series is raised to ours", async () => {
    const app = await exportingJson({ traces: false });
    await app.evaluate(4500, (i) => `flag-${i}`);
    await app.telemetry.shutdown();
    expect(
      app.receiver
        .data()
        .points('feature_flag.evaluations')
        .map(({ value }) => value),
    ).toEqual(Array(4500).fill(1));
  });
});

describe('faults', () => {
  const headers = { authorization: 'hunter2' };
  // An export response whose partial success has 2 rejected items, and the message `hunter2`.
  const partial = Buffer.from([0x0a, 11, 0x08, 2, 0x12, 7, ...Buffer.from('hunter2')]);
  const partialJson = JSON.stringify({
    partialSuccess: { rejectedSpans: '2', rejectedLogRecords: '2', errorMessage: 'hunter2' },
  });
  const refusing = (status) => () =>
    httpReceiver((response) => response.writeHead(status, 'bad hunter2').end('hunter2'));
  const down = async () => ({ endpoint: `http://127.0.0.1:${await freePort()}` });

  const faults = [
    ['is down', 'http/protobuf', down, 3],
    ['is down', 'grpc', down, 3],
    ['answers 401', 'http/protobuf', refusing(401), 3],
    ['answers 429', 'http/protobuf', refusing(429), 3],
    ['answers 503', 'http/json', refusing(503), 3],
    ['refuses', 'grpc', () => grpcReceiver((reply) => reply({ code: 16, details: 'bad hunter2' })), 3],
    ['never answers', 'http/protobuf', () => httpReceiver(() => {}), 3],
    ['never answers', 'grpc', () => grpcReceiver(() => {}), 3],
    ['takes a part', 'http/protobuf', () => httpReceiver((response) => response.end(partial)), 2],
    ['takes a part', 'http/json', () => httpReceiver((response) => response.end(partialJson)), 2],
    ['takes a part', 'grpc', () => grpcReceiver((reply) => reply(null, partial)), 2],
  ];

  test.each(faults)(
    'a collector that %s over %s costs counted drops and a warning without the headers',
    async (_, protocol, start, lost) => {
      const diagnostics = recordingLogger();
      diag.setLogger(diagnostics, DiagLogLevel.WARN);
      onTestFinished(() => diag.disable());
      const { endpoint, requests } = await start();
      const app = exporting(
        { endpoint, protocol, headers, logs: 'all' },
        { limits: { shutdownMs: lost === 2 ? 5000 : 700 } },
      );
      await app.evaluate(3);
      await app.telemetry.shutdown();

      const counted = await app.scrape();
      expect(['span', 'log'].map((signal) => counted.sum('flagscope_dropped_total', { signal }))).toEqual([
        lost,
        lost,
      ]);
      expect(app.warnings.length).toBeGreaterThan(0);
      expect([...app.warnings, ...diagnostics.lines].join()).not.toContain('hunter2');
      if (requests) expect(requests[0].headers).toMatchObject(headers);
    },
  );

  test.each(faults.filter(([what]) => /down|503|never/.test(what)))(
    'a script exits by itself when the collector %s over %s',
    async (_, protocol, start) => {
      const { endpoint } = await start();
      // Held by an export, it would outlast the test.
      const env = { LIMITS: '{"shutdownMs":300}', OTEL_EXPORTER_OTLP_TIMEOUT: 600_000 };
      expect((await startScript(shortScript({ endpoint, protocol }), { env }).ended).code).toBe(0);
    },
  );

  test('a script that never shuts down is not kept alive', async () => {
    const { endpoint } = await httpReceiver(() => {});
    expect(await startScript(shortScript({ endpoint }, '')).ended).toEqual({
      code: 0,
      stdout: '',
      stderr: '',
    });
  });

  test('behind a collector that never answers, the queue is bounded and nothing piles up', async () => {
    const { endpoint, requests } = await httpReceiver(() => {});
    const options = { endpoint, logs: 'all', rootSpansPerSecond: Infinity, exportIntervalMs: 1 };
    const app = exporting(options, { limits: { queue: 1000, shutdownMs: 100 } });
    await app.evaluate(2000);
    await expect.poll(() => requests.length).toBe(3);
    await app.evaluate(3000);
    await app.telemetry.shutdown();
    const counted = await app.scrape();
    expect(counted.dropped()).toMatchObject({ 'span queue_full': 4000, 'log queue_full': 4000 });
    expect([counted.sum('flagscope_dropped_total', { signal: 'span' }), requests.length]).toEqual([5000, 3]);
  });
});
