export type { Attributes, AttributeValue } from '../src/telemetry/attributes.js';
export {
  catalogue,
  DURATION_BUCKETS,
  officialCatalogue,
  prometheusLabel,
  prometheusName,
  type MetricDefinition,
} from '../src/telemetry/catalogue.js';
export type { AttributeMapper, EventMutator, TelemetryEvent } from '../src/telemetry/event-shaper.js';
export type { Exporter, TelemetrySource } from '../src/telemetry/exporter.js';
export { DEFAULT_LIMITS, type Limits } from '../src/telemetry/limits.js';
export type { MetricView, Series } from '../src/telemetry/metric.js';
export { hashedSubjects } from '../src/telemetry/privacy.js';
export type {
  EvaluationRecord,
  RecordedException,
  TelemetryRecord,
  TraceIds,
} from '../src/telemetry/records.js';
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
} from '../src/telemetry/assignment-store.js';
export type { AttributionOptions } from './attribution/options.js';
export type { BridgeableApi } from './bridge/bridge.js';
