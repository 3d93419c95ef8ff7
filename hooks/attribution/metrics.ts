import { Attribute as A } from '../../src/telemetry/attributes.js';
import type { MetricDefinition } from '../../src/telemetry/metrics/catalogue.js';

export const attributionMetrics = {
  exposures: {
    name: 'feature_flag.exposures',
    kind: 'counter',
    unit: '{subject}',
    description: 'Subjects that were served a variant for the first time.',
    labels: [A.key, A.variant],
  },
  switches: {
    name: 'feature_flag.variant.switches',
    kind: 'counter',
    unit: '{switch}',
    description: 'Times that a known subject was served another variant.',
    labels: [A.key],
  },
  unattributed: {
    name: 'feature_flag.tracking.unattributed',
    kind: 'counter',
    unit: '{event}',
    description: 'Tracked events credited to no variant. The reason is no_subject or no_exposure.',
    labels: [A.trackingName, 'reason'],
    keeps: 'reason',
  },
  conversions: {
    name: 'feature_flag.conversions',
    kind: 'counter',
    unit: '{subject}',
    description: 'Exposed subjects that went on to send an event, each counted once.',
    labels: [A.key, A.variant, A.trackingName],
  },
  conversionValue: {
    name: 'feature_flag.conversion.value',
    kind: 'counter',
    unit: '',
    description: 'The values of all events of exposed subjects, summed apart by sign.',
    labels: [A.key, A.variant, A.trackingName, 'sign'],
    keeps: 'sign',
  },
} as const satisfies Record<string, MetricDefinition>;
