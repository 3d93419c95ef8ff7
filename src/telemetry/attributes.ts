export type AttributeValue = string | number | boolean | string[] | number[] | boolean[];
export type Attributes = Record<string, AttributeValue>;

/** Attribute names. Those of the evaluation event are OpenTelemetry's semantic conventions. */
export const Attribute = {
  key: 'feature_flag.key',
  provider: 'feature_flag.provider.name',
  domain: 'feature_flag.domain',
  set: 'feature_flag.set.id',
  version: 'feature_flag.version',
  contextId: 'feature_flag.context.id',
  variant: 'feature_flag.result.variant',
  value: 'feature_flag.result.value',
  reason: 'feature_flag.result.reason',
  errorType: 'error.type',
  errorMessage: 'feature_flag.error.message',
  overflow: 'otel.metric.overflow',
} as const;

/** The names of span events and log records. */
export const EventName = {
  evaluation: 'feature_flag.evaluation',
} as const;
