// A user's program, typed against the release. It must compile there and here, so it only ever grows.
import { createServer } from 'node:http';
import { InMemoryProvider, MultiProvider, OpenFeature, type Hook } from 'flagscope';
import * as hooks from 'flagscope/hooks';
import { inspector, type InspectorExporter } from 'flagscope/inspector';
import { createIsolatedOpenFeatureAPI } from 'flagscope/isolated';
import { jsonl, type JsonlOptions } from 'flagscope/jsonl';
import { otel, type LogMode, type OtelOptions, type TraceMode } from 'flagscope/otel';
import { otlp, type OtlpOptions, type Protocol, type Temporality } from 'flagscope/otlp';
import { prometheus, type PrometheusExporter, type PrometheusOptions } from 'flagscope/prometheus';
import { useFlag } from 'flagscope/react';
import { redisAssignments, type RedisClient, type RedisOptions } from 'flagscope/redis';
import * as web from 'flagscope/web';
import { createClient } from 'redis';

const limits: hooks.Limits = {
  series: 1,
  unresolvedFlags: 1,
  variants: 1,
  reasons: 1,
  domains: 1,
  trackingNames: 1,
  subjects: 1,
  assignments: 1,
  labelLength: 1,
  valueLength: 1,
  queue: 1,
  shutdownMs: 1,
};

class Store implements hooks.AssignmentStore {
  readonly retentionMs = 1000;
  async expose(exposures: readonly hooks.StoredExposure[], batchId: string): Promise<hooks.ExposureResult[]> {
    return exposures.map(({ subject, flag, variant, time }) => ({
      first: time > 0,
      previous: subject + flag + variant + batchId,
    }));
  }
  async credit(events: readonly hooks.StoredEvent[]): Promise<hooks.Credit[][]> {
    return events.map(({ name, subject }) => [{ flag: name, variant: subject, first: true }]);
  }
}

const trace: hooks.TraceIds = { traceId: '', spanId: '', traceFlags: 1 };
const show = ({ name, time, attributes, trace }: hooks.TelemetryRecord) => [name, time, attributes, trace];
const exporter: hooks.Exporter = {
  name: 'own',
  start({ metrics, limits, closed, drop, warn }: hooks.TelemetrySource) {
    const cells: readonly Readonly<hooks.Series>[] = metrics.flatMap((view: hooks.MetricView) =>
      view.collect(),
    );
    drop('log', 'queue_full', limits.queue);
    warn(
      'topic',
      `${closed} ${cells.map(({ labels, value, buckets, exemplars }) => [labels, value, buckets, exemplars?.[0]?.seconds])}`,
    );
  },
  onBefore: () => 1,
  onEvaluation({ flagKey, errorType, seconds, durationLabels, exception }: hooks.EvaluationRecord, begun) {
    const thrown: hooks.RecordedException | undefined = exception;
    return [flagKey, errorType, seconds, durationLabels, thrown?.stack, begun];
  },
  onExposure: show,
  onTracking: show,
  onProviderStatus: show,
  onConfigurationChange: show,
  currentTrace: () => trace,
  exemplar: () => trace,
  flush: (deadline) => deadline.aborted,
  shutdown: (deadline) => deadline.endsAt,
};

// A user's test of their own exporter makes these by hand.
const source: hooks.TelemetrySource = {
  metrics: [{ definition: hooks.catalogue.evaluations, collect: () => [] }],
  limits,
  closed: false,
  drop() {},
  warn() {},
};
exporter.start?.(source);
exporter.onEvaluation?.(
  {
    name: '',
    time: 0,
    attributes: {},
    flagKey: 'k',
    errorType: undefined,
    seconds: 0,
    durationLabels: {},
    exception: undefined,
  },
  undefined,
);

const ownClient: RedisClient = { isReady: true, sendCommand: async (args: string[]) => args };
const redis: RedisOptions = { client: createClient(), prefix: 'p', ttlSeconds: 1, secret: 's' };
const [mode, logs, protocol, temporality]: [TraceMode, LogMode, Protocol, Temporality] = [
  'spans',
  'changes',
  'grpc',
  'delta',
];
const otelOptions: OtelOptions = { traces: [mode], logs, metrics: false };
const otlpOptions: OtlpOptions = {
  ...otelOptions,
  protocol,
  temporality,
  endpoint: '',
  headers: {},
  compression: 'gzip',
  tls: { ca: '' },
  serviceName: '',
  resourceAttributes: {},
  exportIntervalMs: 1,
  rootSpansPerSecond: 1,
};
const file: JsonlOptions = { path: 'flags.jsonl', evaluations: true };
const metrics: PrometheusExporter = prometheus({} satisfies PrometheusOptions);
const page: InspectorExporter = inspector();
createServer(page.handler).on('request', metrics.handler);

const attribution: hooks.AttributionOptions = {
  flags: ['k'],
  events: (name) => !!name,
  store: new Store(),
  batchMs: 1,
  settleMs: 1,
};
const attributeMapper: hooks.AttributeMapper = ({ context }, { variant }) => ({
  plan: context.plan,
  variant,
});
const eventMutator: hooks.EventMutator = ({ name, attributes }: hooks.TelemetryEvent) => ({
  name,
  attributes,
});
const options: hooks.TelemetryOptions = {
  exporters: [exporter, metrics, page, otel(otelOptions), otlp(otlpOptions), jsonl(file)],
  attribution,
  attributeMapper,
  eventMutator,
  limits,
  logger: console,
  metadataLabels: ['team'],
  excludeAttributes: ['a'],
  excludeExceptions: true,
  includeValue: true,
  subjectId: hooks.hashedSubjects('secret'),
};

class OwnHook extends hooks.TelemetryHook {
  override finally(...[context, details]: Parameters<hooks.TelemetryHook['finally']>): void {
    super.finally(context, details);
  }
}
const telemetry = new OwnHook(options);
const official: hooks.MetricsHookOptions = {
  officialMetrics: true,
  attribution: { store: redisAssignments(redis) },
};
const all: Hook[] = [
  telemetry,
  new hooks.MetricsHook(official, console),
  new hooks.SpanHook({
    attribution: { store: redisAssignments({ client: ownClient }) },
  } satisfies hooks.OpenTelemetryHookOptions),
  new hooks.SpanEventHook(),
  new hooks.EventHook(),
  new hooks.LoggingHook({
    logger: console satisfies hooks.StageLogger,
    level: 'info',
    format: 'json',
  } satisfies hooks.LoggingOptions),
];

const provider = new MultiProvider([{ provider: new InMemoryProvider({}) }]);
await OpenFeature.addHooks(...all).setProviderAndWait(provider);
const apis: hooks.BridgeableApi[] = [
  OpenFeature,
  createIsolatedOpenFeatureAPI(),
  web.OpenFeature.addHooks(telemetry),
];
for (const api of apis) telemetry.bridge(api)();
await Promise.all([telemetry.flush(), telemetry.shutdown()]);

const definitions: hooks.MetricDefinition[] = [
  hooks.catalogue.conversions,
  hooks.catalogue.dropped,
  hooks.officialCatalogue.errors,
];
export const names: string[] = [...definitions.map(hooks.prometheusName), hooks.prometheusLabel('a.b')];
export const figures: number[] = [...hooks.DURATION_BUCKETS, hooks.DEFAULT_LIMITS.series];
export const enabled: boolean = useFlag('k', false).value;
