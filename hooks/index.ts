export type { Attributes, AttributeValue } from '../src/telemetry/attributes.js';
export {
  DURATION_BUCKETS,
  prometheusLabel,
  prometheusName,
  type MetricDefinition,
} from '../src/telemetry/metrics/catalogue.js';
export type { AttributeMapper, EventMutator, TelemetryEvent } from '../src/telemetry/events/event-builder.js';
export type { Exporter, TelemetrySource } from '../src/telemetry/delivery/exporter.js';
export { DEFAULT_LIMITS, type Limits } from '../src/telemetry/limits.js';
export type { MetricView } from '../src/telemetry/metrics/metric.js';
export type { Series } from '../src/telemetry/metrics/series.js';
export type { VariantName } from '../src/telemetry/metrics/variant-name.js';
export type { TraceIds } from '../src/telemetry/trace-ids.js';
export type { Insight, InsightHost, InsightListener } from '../src/telemetry/delivery/insight.js';
export type { FinishedEvaluation, FinishedTracking } from '../src/telemetry/events/finished.js';
export { hashedSubjects } from '../src/telemetry/events/privacy.js';
export type {
  EvaluationRecord,
  RecordedException,
  TelemetryRecord,
} from '../src/telemetry/events/records.js';
export { catalogue } from './catalogue.js';
export { officialCatalogue } from './official-metrics.js';
export { LoggingHook, type LoggingOptions, type StageLogger } from './logging-hook.js';
export type { TelemetryOptions } from './options.js';
export {
  EventHook,
  MetricsHook,
  SpanEventHook,
  SpanHook,
  type MetricsHookOptions,
  type OpenTelemetryHookOptions,
} from './presets.js';
export { TelemetryHook } from './telemetry-hook.js';
export type {
  AssignmentStore,
  Credit,
  ExposureResult,
  StoredEvent,
  StoredExposure,
} from '../src/stores/assignment-store.js';
export type { AttributionOptions } from './attribution/options.js';
export type { BridgeableApi } from './bridge/bridge.js';
