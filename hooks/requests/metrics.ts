import { Attribute as A } from '../../src/telemetry/attributes.js';
import type { InsightHost } from '../../src/telemetry/delivery/insight.js';
import type { MetricDefinition } from '../../src/telemetry/metrics/catalogue.js';
import type { rolloutCatalogue } from '../../src/telemetry/metrics/rollout-catalogue.js';

/** These tell one regression from another. */
const IDENTITY = [A.key, A.variant, 'signal', 'call'] as const;
const OF_REGRESSION = [
  A.key,
  A.variant,
  'signal',
  'route',
  'control',
  'comparison',
  'statistic',
  'targeted_on',
  'alongside',
  'call',
] as const;

/** The metrics of `requests()`. */
export const requestCatalogue = {
  requests: {
    name: 'feature_flag.requests',
    kind: 'counter',
    unit: '{request}',
    description:
      'Requests, once for each flag and variant that they were served. One that failed, or whose client left, has an error type.',
    labels: [A.key, A.variant, A.errorType],
    keeps: A.errorType,
  },
  duration: {
    name: 'feature_flag.request.duration',
    kind: 'histogram',
    unit: 's',
    description:
      'Durations of requests other than streams, from the time that a flag serves its second variant.',
    labels: [A.key, A.variant],
    // Those of OpenTelemetry's conventions for HTTP.
    buckets: [0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10],
  },
  cohortRequests: {
    name: 'feature_flag.cohort.requests',
    kind: 'counter',
    unit: '{request}',
    description:
      'The requests of flags that have served two variants, by cohort of subjects. The outcome is ok, failed, streamed or aborted.',
    labels: [A.key, A.variant, 'cohort', 'outcome'],
  },
  cohortLogDuration: {
    name: 'feature_flag.cohort.log_duration',
    kind: 'counter',
    unit: '',
    description: 'The sum of ln(1 + milliseconds) over the requests that were ok.',
    labels: [A.key, A.variant, 'cohort'],
  },
  regressionValue: {
    name: 'feature_flag.regression.value',
    kind: 'gauge',
    transient: true,
    unit: '',
    description:
      'The failure rate, or seconds, of a variant that this process or its fleet finds worse now, on its worst route. With a call, it is the share of requests whose calls to that host fail. 0 once that is over, or the hook has shut down.',
    labels: OF_REGRESSION,
  },
  regressionBaseline: {
    name: 'feature_flag.regression.baseline',
    kind: 'gauge',
    transient: true,
    unit: '',
    description: 'The same figure of its control.',
    labels: OF_REGRESSION,
  },
  regressionSince: {
    name: 'feature_flag.regression.since',
    kind: 'gauge',
    transient: true,
    unit: 's',
    description: 'When the harm began, as far as the records show, in seconds since 1970. 0 once it is over.',
    labels: IDENTITY,
  },
  regressionCrashes: {
    name: 'feature_flag.regression.crashes',
    kind: 'gauge',
    transient: true,
    unit: '{crash}',
    description:
      "How many times the variant's requests ended a process. The two figures are then the shares of requests that did. 0 once it is over.",
    labels: IDENTITY,
  },
  regressionTrace: {
    name: 'feature_flag.regression.trace',
    kind: 'gauge',
    transient: true,
    unit: '',
    description:
      'It is 1 for the first sampled trace of a regression, and 0 once that is over. A process names at most 1,000 traces in its life.',
    labels: [...IDENTITY, 'trace_id'],
  },
  comparison: {
    name: 'feature_flag.comparison',
    kind: 'gauge',
    transient: true,
    unit: '',
    description: "1 for a variant's present status in comparisons(), and 0 for its earlier ones.",
    labels: [A.key, A.variant, 'status', 'targeted_on'],
  },
} as const satisfies Record<string, MetricDefinition>;

export type RequestsMetric = keyof typeof requestCatalogue | keyof typeof rolloutCatalogue;
export type RequestsHost = InsightHost<RequestsMetric>;
