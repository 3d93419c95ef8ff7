import { randomUUID } from 'node:crypto';
import type { MeterProvider, TracerProvider } from '@opentelemetry/api';
import type { Resource } from '@opentelemetry/resources';
import type { AggregationTemporality, PushMetricExporter } from '@opentelemetry/sdk-metrics';
import type { Sampler } from '@opentelemetry/sdk-trace';
import { MAX_TIMER_MS } from '../../src/telemetry/delivery/deadline.js';
import type { AnyLoggerProvider } from '../otel/logs.js';
import type { Batcher } from './batcher.js';
import { pointsOf } from './encoding.js';
import { choice, integer, ratio, type Environment } from './environment.js';
import { TEMPORALITIES, type OtlpOptions } from './options.js';
import type { Sdk } from './peers.cjs';
import type { Sender } from './sender.js';

const SAMPLERS = ['always_on', 'always_off', 'traceidratio'].flatMap((name) => [name, `parentbased_${name}`]);
/** Encoding blocks the event loop, so each export is kept small. */
const POINTS_IN_ONE_EXPORT = 2000;

const done = (): Promise<void> => Promise.resolve();

/** What the three providers share. */
export interface ProviderConfig {
  readonly sdk: Sdk;
  readonly resource: Resource;
  readonly env: Environment;
}

export function resourceOf(
  { resources }: Sdk,
  { serviceName, resourceAttributes = {} }: OtlpOptions,
  env: Environment,
): Resource {
  const named = (name: string | undefined): Record<string, string> => (name ? { 'service.name': name } : {});
  const { defaultResource, detectResources, envDetector, resourceFromAttributes } = resources;
  // The detector of SDK 3 leaves OTEL_SERVICE_NAME to another.
  const overrides = {
    ...named(env.text('SERVICE_NAME')),
    ...resourceAttributes,
    ...named(serviceName),
  };
  const detected = detectResources({ detectors: [envDetector] });
  const isRead = Object.keys(detected.attributes).some((name) => name !== 'service.name');
  if (!isRead && !/^(service\.name=[^,]*,?)?$/.test(env.text('RESOURCE_ATTRIBUTES') ?? ''))
    env.warn('RESOURCE_ATTRIBUTES', 'is ignored, since it is not a list of URL-encoded name=value');
  return defaultResource()
    .merge(resourceFromAttributes({ 'service.instance.id': randomUUID() }))
    .merge(detected)
    .merge(resourceFromAttributes(overrides));
}

/** SDK 3 no longer reads these variables itself. */
function samplerFromEnv({ trace }: Sdk, env: Environment): Sampler {
  const name = env.read(choice(...SAMPLERS), 'TRACES_SAMPLER') ?? 'parentbased_always_on';
  const root = name.endsWith('ratio')
    ? new trace.TraceIdRatioBasedSampler(env.read(ratio, 'TRACES_SAMPLER_ARG') ?? 1)
    : new trace[name.endsWith('on') ? 'AlwaysOnSampler' : 'AlwaysOffSampler']();
  return name.startsWith('parentbased') ? new trace.ParentBasedSampler({ root }) : root;
}

function attributeLimits(
  model: 'SPAN' | 'LOGRECORD',
  env: Environment,
): Record<'attributeCountLimit' | 'attributeValueLengthLimit', number> {
  const read = (limit: string): number | undefined => env.read(integer(0), `${model}_${limit}`, limit);
  return {
    attributeCountLimit: read('ATTRIBUTE_COUNT_LIMIT') ?? 128,
    attributeValueLengthLimit: read('ATTRIBUTE_VALUE_LENGTH_LIMIT') || Infinity,
  };
}

export function tracerProvider({ sdk, resource, env }: ProviderConfig, batcher: Batcher): TracerProvider {
  const Provider =
    'BasicTracerProvider' in sdk.trace ? sdk.trace.BasicTracerProvider : sdk.trace.TracerProvider;
  const processor = {
    onStart() {},
    onEnd: (span: unknown) => batcher.add(span),
    forceFlush: done,
    shutdown: done,
  };
  const spanLimits = {
    ...attributeLimits('SPAN', env),
    eventCountLimit: env.read(integer(0), 'SPAN_EVENT_COUNT_LIMIT') ?? 128,
    attributePerEventCountLimit: env.read(integer(0), 'EVENT_ATTRIBUTE_COUNT_LIMIT') ?? 128,
  };
  return new Provider({
    resource,
    sampler: samplerFromEnv(sdk, env),
    spanLimits,
    spanProcessors: [processor],
  });
}

export function loggerProvider(
  { sdk: { logs }, resource, env }: ProviderConfig,
  batcher: Batcher,
): AnyLoggerProvider {
  const processor = { onEmit: (record: unknown) => batcher.add(record), forceFlush: done, shutdown: done };
  return new logs.LoggerProvider({
    resource,
    logRecordLimits: attributeLimits('LOGRECORD', env),
    processors: [processor],
  });
}

export function meterProvider(
  { sdk: { metrics, core }, resource, env }: ProviderConfig,
  sender: Sender,
  options: OtlpOptions,
  series: number,
): MeterProvider & Record<'forceFlush' | 'shutdown', () => Promise<void>> {
  const { DELTA, CUMULATIVE } = metrics.AggregationTemporality;
  const { DEFAULT, EXPONENTIAL_HISTOGRAM } = metrics.AggregationType;
  const { HISTOGRAM, COUNTER, OBSERVABLE_GAUGE } = metrics.InstrumentType;
  const temporality =
    options.temporality ??
    env.read(choice(...TEMPORALITIES), 'EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE') ??
    'cumulative';
  // `delta` and `lowmemory` differ only for observable counters, and we have none.
  // A gauge has no temporality in OTLP, but a cumulative SDK repeats one that has ended or is withheld.
  const deltas = [OBSERVABLE_GAUGE, ...(temporality === 'cumulative' ? [] : [HISTOGRAM, COUNTER])];
  const isExponential =
    env.read(
      choice('explicit_bucket_histogram', 'base2_exponential_bucket_histogram'),
      'EXPORTER_OTLP_METRICS_DEFAULT_HISTOGRAM_AGGREGATION',
    ) === 'base2_exponential_bucket_histogram';
  const exporter: PushMetricExporter = {
    export(payload, callback) {
      // The sender has counted and reported any failure.
      void sender.send(pointsOf(payload)).then(() => callback({ code: core.ExportResultCode.SUCCESS }));
    },
    selectAggregationTemporality: (type): AggregationTemporality =>
      deltas.includes(type) ? DELTA : CUMULATIVE,
    selectAggregation: (type) => ({
      type: isExponential && type === HISTOGRAM ? EXPONENTIAL_HISTOGRAM : DEFAULT,
    }),
    forceFlush: done,
    shutdown: done,
  };
  const reader = new metrics.PeriodicExportingMetricReader({
    exporter,
    // We trigger exports ourselves. On its own timer the reader would pile up exports behind a slow collector.
    exportIntervalMillis: MAX_TIMER_MS,
    exportTimeoutMillis: MAX_TIMER_MS,
    maxExportBatchSize: POINTS_IN_ONE_EXPORT,
    // With room for our overflow series, so that the SDK never needs its own.
    cardinalityLimits: { default: 2 * series + 1000 },
  });
  return new metrics.MeterProvider({ resource, readers: [reader] });
}
