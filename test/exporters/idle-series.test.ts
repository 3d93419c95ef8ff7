import { AggregationTemporality, MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { TelemetryHook } from 'flagscope/hooks';
import { createIsolatedOpenFeatureAPI } from 'flagscope/isolated';
import { otel } from 'flagscope/otel';
import { otlp } from 'flagscope/otlp';
import { requestCatalogue } from 'flagscope/requests';
import { expect, onTestFinished, test, vi } from 'vitest';
import { manualClock } from '../support/guard.js';
import { named } from '../support/providers.js';
import { exportingJson, httpReceiver } from '../support/receivers.js';

const EVALUATIONS = 'feature_flag.evaluations';

class Reader extends MetricReader {
  async onForceFlush() {}
  async onShutdown() {}
  /** Each metric's values. */
  async values() {
    const metrics = (await this.collect()).resourceMetrics.scopeMetrics.flatMap((scope) => scope.metrics);
    return Object.fromEntries(
      metrics.map(({ descriptor, dataPoints }) => [descriptor.name, dataPoints.map(({ value }) => value)]),
    );
  }
}

function sdk() {
  const [delta, cumulative] = [AggregationTemporality.DELTA, AggregationTemporality.CUMULATIVE].map(
    (temporality) => new Reader({ aggregationTemporalitySelector: () => temporality }),
  );
  return { delta, cumulative, meterProvider: new MeterProvider({ readers: [delta, cumulative] }) };
}

/** A hook with one gauge, and the way to set that. */
function withGauge(exporter, definition) {
  let series;
  const insight = {
    name: 'test',
    metrics: { gauge: { ...definition, labels: [] } },
    start: ({ metrics }) => ((series = metrics.gauge.series([])), {}),
  };
  const telemetry = new TelemetryHook({ exporters: [exporter], insights: [insight] });
  onTestFinished(() => telemetry.shutdown());
  return { telemetry, set: (value) => (series.value = value) };
}

test('field case, 1,900 idle flags: a delta has what changed, and their zeros every four minutes', async () => {
  const clock = manualClock();
  const { delta, cumulative, meterProvider } = sdk();
  const telemetry = new TelemetryHook({ exporters: [otel({ meterProvider })] });
  const client = createIsolatedOpenFeatureAPI().addHooks(telemetry).setProvider(named('a')).getClient();
  for (let i = 0; i < 1900; i++) await client.getBooleanValue(`idle-${i}`, false);

  const [points, others] = [[], []];
  let total = 0;
  for (let minute = 1; minute <= 12; minute++) {
    await client.getBooleanValue('busy', false);
    // A timer is a little early or late.
    clock.now = 60_000 * minute + (minute % 8 ? 3 : -3);
    expect((await cumulative.values())[EVALUATIONS]).toEqual([...Array(1900).fill(1), minute]);
    const { [EVALUATIONS]: values, ...rest } = await delta.values();
    points.push(values.length);
    others.push(Object.values(rest).flat().length);
    total += values.reduce((sum, value) => sum + value);
  }
  expect([points, total]).toEqual([[1901, 1, 1, 1901, 1, 1, 1, 1901, 1, 1, 1, 1901], 1912]);
  // The duration, the evaluations under way, and the start time.
  expect(new Set(others)).toEqual(new Set([3]));
});

test('otlp() sends no zero that starts after its end', async () => {
  const clock = manualClock();
  let now = Date.now();
  vi.spyOn(Date, 'now').mockImplementation(() => now++);
  const app = await exportingJson({ temporality: 'delta', traces: false, logs: false });
  await app.evaluate(1);
  for (clock.now of [0, 60_000, 240_000]) await app.telemetry.flush();
  const points = app.receiver.requests
    .flatMap(({ body }) => JSON.parse(body).resourceMetrics[0].scopeMetrics[0].metrics)
    .flatMap(({ name, sum }) => (name === EVALUATIONS ? sum.dataPoints : []));
  expect(
    points.map((point) => [point.asDouble, BigInt(point.startTimeUnixNano) <= BigInt(point.timeUnixNano)]),
  ).toEqual([
    [1, true],
    [0, true],
  ]);
});

test.each([
  'regressionValue',
  'regressionBaseline',
  'regressionSince',
  'regressionCrashes',
  'regressionTrace',
  'comparison',
])('the gauge %s is in each delta while it stands, and then once as 0', async (id) => {
  const { delta, cumulative, meterProvider } = sdk();
  const { name } = requestCatalogue[id];
  const { set } = withGauge(otel({ meterProvider }), requestCatalogue[id]);
  const seen = [];
  for (const value of [1, 1, 0, 0, 1]) {
    set(value);
    seen.push((await delta.values())[name]);
    expect((await cumulative.values())[name]).toEqual([value]);
  }
  expect(seen).toEqual([[1], [1], [0], undefined, [1]]);
});

test('a regression ends with its hook in a cumulative SDK, also when a reload brings the next hook at once', async () => {
  const { cumulative, meterProvider } = sdk();
  const { name } = requestCatalogue.regressionValue;
  const { telemetry, set } = withGauge(otel({ meterProvider }), requestCatalogue.regressionValue);
  set(0.5);
  expect((await cumulative.values())[name]).toEqual([0.5]);
  void telemetry.shutdown();
  withGauge(otel({ meterProvider }), requestCatalogue.regressionValue);
  expect((await cumulative.values())[name]).toEqual([0]);
});

test.each(['cumulative', 'delta'])(
  'with %s temporality, otlp() stops sending a gauge that is withheld',
  async (temporality) => {
    const { endpoint, data } = await httpReceiver();
    const { telemetry, set } = withGauge(otlp({ endpoint, protocol: 'http/json', temporality }), {
      name: 'lift',
      kind: 'gauge',
      unit: '',
      description: 'A figure.',
    });
    for (const value of [0, 0, 2, NaN, NaN]) await (set(value), telemetry.flush());
    expect(
      data()
        .points('lift')
        .map(({ value }) => value),
    ).toEqual([0, 0, 2]);
  },
);
