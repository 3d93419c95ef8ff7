import { Attribute as A } from '../attributes.js';

/** The one declaration of a metric, from which exporters, dashboards and the docs derive. */
export interface MetricDefinition {
  /** The OpenTelemetry name. {@link prometheusName} gives the other. */
  readonly name: string;
  /** A `level` goes up and down and adds up across processes. A `gauge` does not. */
  readonly kind: 'counter' | 'level' | 'gauge' | 'histogram';
  readonly unit: string;
  readonly description: string;
  readonly labels: readonly string[];
  /** A low-cardinality label that overflow series keep, so that ratios stay true. */
  readonly keeps?: string;
  /** For a counter or level, that it moves in whole numbers. OpenTelemetry then exports integers. */
  readonly integer?: boolean;
  /** For a histogram, the upper bounds. The default is {@link DURATION_BUCKETS}. */
  readonly buckets?: readonly number[];
  /** For a gauge, which value counts where hooks or a cluster's workers are merged. The default is the largest. */
  readonly merge?: 'max' | 'min';
  /** For a gauge of findings, where 0 means none. It is exported as 0 once its hook has shut down. */
  readonly transient?: boolean;
}

/** The upper bounds of the duration buckets, in seconds: 1, 2.5 and 5 in each decade from 1 µs, and 10. */
export const DURATION_BUCKETS: readonly number[] = [
  ...[-6, -5, -4, -3, -2, -1, 0].flatMap((power) => [1, 2.5, 5].map((step) => Number(`${step}e${power}`))),
  10,
];

/** What the hook and its bridge count. An insight declares its own metrics. */
export const hookMetrics = {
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
  trackingEvents: {
    name: 'feature_flag.tracking.events',
    kind: 'counter',
    unit: '{event}',
    description: 'Calls of track().',
    labels: [A.trackingName, A.provider, A.domain],
  },
  trackingValue: {
    name: 'feature_flag.tracking.value',
    kind: 'counter',
    unit: '',
    description:
      'The values of tracked events, summed apart by sign so that a refund never lowers a counter.',
    labels: [A.trackingName, 'sign'],
    keeps: 'sign',
  },
  status: {
    name: 'feature_flag.provider.status',
    kind: 'level',
    unit: '',
    description: "1 for a provider's current status and 0 for the others.",
    labels: [A.provider, A.domain, A.status],
    keeps: A.status,
  },
  transitions: {
    name: 'feature_flag.provider.transitions',
    kind: 'counter',
    unit: '{transition}',
    description: "Changes of a provider's status.",
    labels: [A.provider, A.domain, 'from', 'to'],
    keeps: 'to',
  },
  initialization: {
    name: 'feature_flag.provider.initialization.duration',
    kind: 'gauge',
    unit: 's',
    description: "How long a provider's latest initialization took, whether or not it succeeded.",
    labels: [A.provider, A.domain],
  },
  configurationChanges: {
    name: 'feature_flag.configuration.changes',
    kind: 'counter',
    unit: '{change}',
    description: 'Configuration changes, one for each key where the event names keys.',
    labels: [A.provider, A.key],
  },
  mismatches: {
    name: 'feature_flag.provider.mismatches',
    kind: 'counter',
    unit: '{evaluation}',
    description: 'Evaluations in which providers under comparison disagreed.',
    labels: [A.key],
  },
  stickyKept: {
    name: 'feature_flag.sticky.kept',
    kind: 'counter',
    unit: '{evaluation}',
    description: 'Evaluations for which a StickyProvider served a stored variant.',
    labels: [A.key],
  },
  stickyUnavailable: {
    name: 'feature_flag.sticky.unavailable',
    kind: 'counter',
    unit: '{evaluation}',
    description: "Evaluations for which a StickyProvider's store failed or was late.",
    labels: [A.key],
  },
} as const satisfies Record<string, MetricDefinition>;

/** Metrics about flagscope itself. */
export const selfMetrics = {
  startTime: {
    name: 'flagscope.start_time',
    kind: 'gauge',
    unit: 's',
    description: 'When the process started, in seconds since 1970.',
    labels: [],
    // A worker that joins a cluster is no restart.
    merge: 'min',
  },
  dropped: {
    name: 'flagscope.dropped',
    kind: 'counter',
    unit: '{item}',
    description: 'Telemetry that was shed or could not be delivered.',
    labels: ['signal', 'reason'],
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
