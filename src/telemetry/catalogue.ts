import { Attribute as A } from './attributes.js';

/** The one declaration of a metric, from which exporters, dashboards and the docs derive. */
export interface MetricDefinition {
  /** The OpenTelemetry name. {@link prometheusName} gives the other. */
  readonly name: string;
  /** A `level` goes up and down and adds up across processes. Of a `gauge`, the largest counts. */
  readonly kind: 'counter' | 'level' | 'gauge' | 'histogram';
  readonly unit: string;
  readonly description: string;
  readonly labels: readonly string[];
  /** A label of few values that even the last overflow series keeps, so that ratios stay true. */
  readonly keeps?: string;
}

/** The upper bounds of the duration buckets, in seconds: 1, 2.5 and 5 in each decade from 1 µs, and 10. */
export const DURATION_BUCKETS: readonly number[] = [
  ...[-6, -5, -4, -3, -2, -1, 0].flatMap((power) => [1, 2.5, 5].map((step) => Number(`${step}e${power}`))),
  10,
];

/** Every metric that `TelemetryHook` keeps. */
export const catalogue = {
  evaluations: {
    name: 'feature_flag.evaluations',
    kind: 'counter',
    unit: '{evaluation}',
    description: 'Flag evaluations, by the result that the caller got.',
    labels: [A.key, A.provider, A.domain, A.set, A.variant, A.reason, A.errorType],
    keeps: A.errorType,
  },
  duration: {
    name: 'feature_flag.evaluation.duration',
    kind: 'histogram',
    unit: 's',
    description: 'Time from the before stage of an evaluation to its finally stage.',
    labels: [A.provider, A.domain],
  },
  active: {
    name: 'feature_flag.evaluation.active',
    kind: 'level',
    unit: '{evaluation}',
    description: 'Evaluations that have begun and not ended.',
    labels: [A.provider],
  },
  mismatches: {
    name: 'feature_flag.provider.mismatches',
    kind: 'counter',
    unit: '{evaluation}',
    description: 'Evaluations in which providers under comparison disagreed.',
    labels: [A.key],
  },
  dropped: {
    name: 'flagscope.dropped',
    kind: 'counter',
    unit: '{item}',
    description: 'Telemetry that was shed or could not be delivered.',
    labels: ['signal', 'reason'],
  },
} as const satisfies Record<string, MetricDefinition>;

/** The metrics of `@openfeature/open-telemetry-hooks`, for `MetricsHook({ officialMetrics: true })`. */
export const officialCatalogue = {
  active: {
    name: 'feature_flag.evaluation_active_count',
    kind: 'level',
    unit: '',
    description: 'Evaluations that have begun and not ended.',
    labels: [A.key, A.provider],
  },
  requests: {
    name: 'feature_flag.evaluation_requests_total',
    kind: 'counter',
    unit: '',
    description: 'Flag evaluations.',
    labels: [A.key, A.provider],
  },
  successes: {
    name: 'feature_flag.evaluation_success_total',
    kind: 'counter',
    unit: '',
    description: 'Evaluations that succeeded. The reason is in upper case.',
    labels: [A.key, A.provider, A.variant, A.reason],
  },
  errors: {
    name: 'feature_flag.evaluation_error_total',
    kind: 'counter',
    unit: '',
    description: 'Evaluations that failed. The exception label holds the error type, never the message.',
    labels: [A.key, A.provider, 'exception'],
  },
} as const satisfies Record<string, MetricDefinition>;

/** An attribute's name in Prometheus. */
export function prometheusLabel(attribute: string): string {
  return attribute.replace(/\W/g, '_');
}

/** A metric's name in Prometheus, by the rules that an OpenTelemetry Collector applies. */
export function prometheusName({ name, kind, unit }: MetricDefinition): string {
  const stem = prometheusLabel(name).replace(/_total$/, '');
  return stem + (unit === 's' ? '_seconds' : '') + (kind === 'counter' ? '_total' : '');
}
