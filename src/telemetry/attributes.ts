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
  firstExposure: 'feature_flag.exposure.first',
  previousVariant: 'feature_flag.exposure.previous_variant',
  trackingName: 'feature_flag.tracking.name',
  trackingValue: 'feature_flag.tracking.value',
  /** Followed by the name of a custom field. */
  trackingField: 'feature_flag.tracking.field.',
  status: 'feature_flag.provider.status',
  previousStatus: 'feature_flag.provider.previous_status',
  message: 'feature_flag.provider.message',
  changedKeys: 'feature_flag.configuration.keys',
  changedCount: 'feature_flag.configuration.key_count',
  verdict: 'feature_flag.experiment.verdict',
  overflow: 'otel.metric.overflow',
} as const;

/** Each insight's attribute names are a separate object, so that a bundle without that insight omits them. */
export const RegressionAttribute = {
  signal: 'feature_flag.regression.signal',
  value: 'feature_flag.regression.value',
  baseline: 'feature_flag.regression.baseline',
  requests: 'feature_flag.regression.requests',
  route: 'feature_flag.regression.route',
  control: 'feature_flag.regression.control',
  comparison: 'feature_flag.regression.comparison',
  statistic: 'feature_flag.regression.statistic',
  targetedOn: 'feature_flag.regression.targeted_on',
  alongside: 'feature_flag.regression.alongside',
  call: 'feature_flag.regression.call',
  crashes: 'feature_flag.regression.crashes',
  since: 'feature_flag.regression.since',
  traceId: 'feature_flag.regression.trace_id',
} as const;

export const ExperimentAttribute = {
  name: 'feature_flag.experiment.name',
  previousVerdict: 'feature_flag.experiment.previous_verdict',
  valueVerdict: 'feature_flag.experiment.value_verdict',
  decision: 'feature_flag.experiment.decision',
  /** Followed by `estimate`, `low` or `high`. */
  lift: 'feature_flag.experiment.lift.',
} as const;

export const RolloutAttribute = {
  name: 'feature_flag.rollout.name',
  state: 'feature_flag.rollout.state',
  share: 'feature_flag.rollout.share',
  reason: 'feature_flag.rollout.reason',
} as const;

/** The names of span events and log records. */
export const EventName = {
  evaluation: 'feature_flag.evaluation',
  exposure: 'feature_flag.exposure',
  tracking: 'feature_flag.tracking',
  providerStatus: 'feature_flag.provider.status',
  configurationChange: 'feature_flag.configuration.change',
} as const;

export const REGRESSION_EVENT = 'feature_flag.regression';
export const ROLLOUT_EVENT = 'feature_flag.rollout';
export const VERDICT_EVENT = 'feature_flag.experiment.verdict';

/** Sets an attribute, unless the text is empty. */
export function setText(attributes: Attributes, name: string, text: string | undefined): void {
  if (text) attributes[name] = text;
}
