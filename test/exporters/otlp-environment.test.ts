import { otlp } from 'flagscope/otlp';
import { expect, test } from 'vitest';
import { exporting } from '../support/exporting.js';
import { exportingJson, grpcReceiver, httpReceiver, stubEnv } from '../support/receivers.js';

const ALL = ['/v1/logs', '/v1/metrics', '/v1/traces'];

async function sendOne(variables, options) {
  const receiver = await httpReceiver();
  stubEnv({ EXPORTER_OTLP_ENDPOINT: receiver.endpoint, EXPORTER_OTLP_PROTOCOL: 'http/json', ...variables });
  const app = exporting({ logs: 'all', ...options });
  await app.evaluate(1);
  await app.telemetry.shutdown();
  return { ...app, receiver, paths: receiver.requests.map(({ path }) => path).sort() };
}

test.each([
  ['TRACES_SAMPLER', 'xray'],
  ['TRACES_SAMPLER_ARG', 'secret', { TRACES_SAMPLER: 'traceidratio' }],
  ['METRIC_EXPORT_INTERVAL', '30s'],
  ['METRIC_EXPORT_TIMEOUT', '-1'],
  ['SDK_DISABLED', '1'],
  ['LOGS_EXPORTER', 'secret'],
  ['RESOURCE_ATTRIBUTES', 'secret'],
  ['EXPORTER_OTLP_PROTOCOL', 'udp'],
  ['EXPORTER_OTLP_LOGS_ENDPOINT', 'secret place'],
  ['EXPORTER_OTLP_HEADERS', 'key=secret%0Ax'],
  ['EXPORTER_OTLP_HEADERS', 'key=secret%'],
  ['EXPORTER_OTLP_COMPRESSION', 'zstd'],
  ['EXPORTER_OTLP_TIMEOUT', '1.5'],
  ['EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE', 'secret'],
  ['EXPORTER_OTLP_METRICS_DEFAULT_HISTOGRAM_AGGREGATION', 'secret'],
  ['BSP_MAX_QUEUE_SIZE', '0'],
  ['BLRP_SCHEDULE_DELAY', 'soon'],
  ['ATTRIBUTE_VALUE_LENGTH_LIMIT', 'long'],
])('OTEL_%s=%s gives one warning without the value, and the default', async (name, value, more) => {
  const { paths, warnings } = await sendOne({ [name]: value, ...more });
  expect([paths, warnings]).toEqual([ALL, [expect.stringContaining(`OTEL_${name} `)]]);
  expect(warnings[0]).not.toContain('secret');
});

test.each([
  [{ METRICS_EXPORTER: 'prometheus' }, ['/v1/logs', '/v1/traces'], 1],
  [{ METRICS_EXPORTER: 'prometheus, OTLP' }, ALL, 0],
  [{ TRACES_EXPORTER: 'zipkin', LOGS_EXPORTER: 'console', METRICS_EXPORTER: 'none' }, [], 2],
  [
    {
      TRACES_SAMPLER: ' ',
      EXPORTER_OTLP_TIMEOUT: '0',
      SDK_DISABLED: 'FALSE',
      EXPORTER_OTLP_COMPRESSION: 'GZIP',
    },
    ALL,
    0,
  ],
])('with %j it sends %j', async (variables, expected, warned) => {
  const { paths, warnings } = await sendOne(variables);
  expect([paths, warnings.length]).toEqual([expected, warned]);
});

test("an option wins over a signal's own header, that over the shared one, and a wrong entry spoils no other", async () => {
  const variables = {
    EXPORTER_OTLP_HEADERS: 'A=1, b = 1==,wrong,c=1',
    EXPORTER_OTLP_LOGS_HEADERS: 'a=2,c=2',
  };
  const { receiver } = await sendOne(variables, { headers: { C: '3' }, traces: false, metrics: false });
  expect(receiver.requests[0].headers).toMatchObject({ a: '2', b: '1==', c: '3' });
});

test.each(['option', 'variable'])(
  'the path goes before the query of an endpoint from an %s',
  async (from) => {
    const { endpoint: base, requests } = await httpReceiver();
    const endpoint = `${base}/otlp?tenant=a`;
    if (from === 'variable') stubEnv({ EXPORTER_OTLP_ENDPOINT: endpoint });
    await exporting(from === 'option' ? { endpoint } : {}).telemetry.shutdown();
    expect(requests.map(({ path }) => path)).toEqual(['/otlp/v1/metrics?tenant=a']);
  },
);

test('a gRPC endpoint may be a host and port, in plain text if that is asked for', async () => {
  const { endpoint, requests } = await grpcReceiver((reply) => reply(null, Buffer.alloc(0)));
  stubEnv({ EXPORTER_OTLP_ENDPOINT: endpoint.slice('http://'.length), EXPORTER_OTLP_INSECURE: 'True' });
  const app = exporting({ protocol: 'grpc' });
  await app.telemetry.shutdown();
  expect([requests.length, app.warnings]).toEqual([1, []]);
});

test('the variables for batches and attribute limits apply', async () => {
  stubEnv({ BLRP_MAX_EXPORT_BATCH_SIZE: '2', BLRP_MAX_QUEUE_SIZE: '5', ATTRIBUTE_VALUE_LENGTH_LIMIT: '3' });
  const app = await exportingJson({ logs: 'all', traces: false, metrics: false });
  await app.evaluate(6, () => 'long-key');
  await app.telemetry.shutdown();
  expect([app.receiver.requests.length, (await app.scrape()).dropped()]).toEqual([
    3,
    { 'log queue_full': 1 },
  ]);
  expect(app.receiver.data().logs()[0].attributes['feature_flag.key']).toBe('lon');
});

test('a certificate or key that cannot be used is a warning from a variable, and an error from an option', async () => {
  const endpoint = (await httpReceiver()).endpoint.replace('http', 'https');
  expect(() => otlp({ endpoint, tls: { cert: 'secret', key: 'secret' } })).toThrow(
    /^otlp: option "tls"(?!.*secret)/,
  );
  stubEnv({ EXPORTER_OTLP_CERTIFICATE: 'no/such/file', EXPORTER_OTLP_CLIENT_KEY: 'package.json' });
  expect(exporting({ endpoint, metrics: false }).warnings).toEqual([
    expect.stringContaining('OTEL_EXPORTER_OTLP_CERTIFICATE is ignored'),
    expect.stringContaining('OTEL_EXPORTER_OTLP_CLIENT_CERTIFICATE and its key'),
  ]);
});
