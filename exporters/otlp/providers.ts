import { randomUUID } from 'node:crypto';
import type { MeterProvider, TracerProvider } from '@opentelemetry/api';
import type { Resource } from '@opentelemetry/resources';
import type { AggregationTemporality, InstrumentType, PushMetricExporter } from '@opentelemetry/sdk-metrics';
import type { Sampler } from '@opentelemetry/sdk-trace';
import { oneOf, type Rule } from '../../src/telemetry/check-options.js';
import { MAX_TIMER_MS } from '../../src/telemetry/delivery/deadline.js';
import type { AnyLoggerProvider } from '../otel/logs.js';
import type { Batcher } from './batcher.js';
import { fromEnv, temporalityOf, type OtlpOptions } from './options.js';
import type { Sdk } from './peers.cjs';
import type { Sender } from './sender.js';

const SAMPLERS = ['always_on', 'always_off', 'traceidratio'].flatMap((name) => [name, `parentbased_${name}`]);
/** Keeps a request under the 4 MiB that a gRPC receiver takes by default. */
const POINTS_IN_ONE_EXPORT = 2000;

const done = (): Promise<void> => Promise.resolve();

export function resourceOf(
  { resources }: Sdk,
  { serviceName, resourceAttributes = {} }: OtlpOptions,
): Resource {
  const named = (name: string | undefined): Record<string, string> => (name ? { 'service.name': name } : {});
  const { defaultResource, detectResources, envDetector, resourceFromAttributes } = resources;
  // The detector of SDK 3 leaves OTEL_SERVICE_NAME to another.
  const overrides = {
    ...named(process.env.OTEL_SERVICE_NAME?.trim()),
    ...resourceAttributes,
    ...named(serviceName),
  };
  return defaultResource()
    .merge(resourceFromAttributes({ 'service.instance.id': randomUUID() }))
    .merge(detectResources({ detectors: [envDetector] }))
    .merge(resourceFromAttributes(overrides));
}

/** SDK 3 no longer reads these variables itself. */
function samplerFromEnv({ trace }: Sdk): Sampler {
  const name = fromEnv('OTEL_TRACES_SAMPLER', oneOf(...SAMPLERS)) ?? 'parentbased_always_on';
  const aRatio: Rule = [(value) => Number(value) >= 0 && Number(value) <= 1, 'a number from 0 to 1'];
  const root = name.endsWith('ratio')
    ? new trace.TraceIdRatioBasedSampler(Number(fromEnv('OTEL_TRACES_SAMPLER_ARG', aRatio) ?? 1))
    : new trace[name.endsWith('on') ? 'AlwaysOnSampler' : 'AlwaysOffSampler']();
  return name.startsWith('parentbased') ? new trace.ParentBasedSampler({ root }) : root;
}

export function tracerProvider(sdk: Sdk, resource: Resource, batcher: Batcher): TracerProvider {
  const Provider =
    'BasicTracerProvider' in sdk.trace ? sdk.trace.BasicTracerProvider : sdk.trace.TracerProvider;
  const processor = {
    onStart() {},
    onEnd: (span: unknown) => batcher.add(span),
    forceFlush: done,
    shutdown: done,
  };
  return new Provider({ resource, sampler: samplerFromEnv(sdk), spanProcessors: [processor] });
}

export function loggerProvider({ logs }: Sdk, resource: Resource, batcher: Batcher): AnyLoggerProvider {
  const processor = { onEmit: (record: unknown) => batcher.add(record), forceFlush: done, shutdown: done };
  return new logs.LoggerProvider({ resource, processors: [processor] });
}

export function meterProvider(
  { metrics, core }: Sdk,
  resource: Resource,
  sender: Sender,
  options: OtlpOptions,
  series: number,
): MeterProvider & Record<'forceFlush' | 'shutdown', () => Promise<void>> {
  const { DELTA, CUMULATIVE } = metrics.AggregationTemporality;
  const { HISTOGRAM, OBSERVABLE_COUNTER } = metrics.InstrumentType;
  const deltas = { cumulative: [], lowmemory: [HISTOGRAM], delta: [HISTOGRAM, OBSERVABLE_COUNTER] }[
    temporalityOf(options)
  ];
  const exporter: PushMetricExporter = {
    export(payload, callback) {
      const points = payload.scopeMetrics
        .flatMap((scope) => scope.metrics)
        .reduce((sum, { dataPoints }) => sum + dataPoints.length, 0);
      // The sender has counted and reported any failure.
      void sender.send(payload, points).then(() => callback({ code: core.ExportResultCode.SUCCESS }));
    },
    selectAggregationTemporality: (type): AggregationTemporality =>
      (deltas as InstrumentType[]).includes(type) ? DELTA : CUMULATIVE,
    forceFlush: done,
    shutdown: done,
  };
  const reader = new metrics.PeriodicExportingMetricReader({
    exporter,
    // The caller sets the pace. On its own timer the reader would pile up exports behind a slow collector.
    exportIntervalMillis: MAX_TIMER_MS,
    exportTimeoutMillis: MAX_TIMER_MS,
    maxExportBatchSize: POINTS_IN_ONE_EXPORT,
    // With room for our overflow series, so that the SDK never needs its own.
    cardinalityLimits: { default: 2 * series + 1000 },
  });
  return new metrics.MeterProvider({ resource, readers: [reader] });
}
