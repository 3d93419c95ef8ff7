import { Attribute as A, ExperimentAttribute } from '../../src/telemetry/attributes.js';
import type { InsightHost } from '../../src/telemetry/delivery/insight.js';
import type { MetricDefinition } from '../../src/telemetry/metrics/catalogue.js';

const OF_EXPERIMENT = [ExperimentAttribute.name, A.key];
const OF_VARIANT = [ExperimentAttribute.name, A.key, A.variant];
const OF_ROW = [ExperimentAttribute.name, A.key, A.variant, A.trackingName];

function gauge(name: string, labels: string[], description: string): MetricDefinition {
  return { name: `feature_flag.experiment.${name}`, kind: 'gauge', unit: '', description, labels };
}

/** The metrics of `experiments()`: its results, since each experiment's start. */
export const experimentCatalogue = {
  subjects: gauge('subjects', OF_VARIANT, 'Subjects that are enrolled in a variant.'),
  converted: gauge('converted', OF_ROW, 'Those of them that have sent a goal.'),
  rate: gauge('rate', OF_ROW, 'The share of the subjects that converted.'),
  valuePerSubject: gauge(
    'value_per_subject',
    OF_ROW,
    "The sum of the goal's values, divided by the subjects.",
  ),
  lift: gauge('lift', [...OF_ROW, 'bound'], 'The lift of the rate. The bound is estimate, low or high.'),
  valueLift: gauge('value_lift', [...OF_ROW, 'bound'], 'The lift of the value per subject.'),
  verdict: gauge(
    'verdict',
    [...OF_ROW, 'verdict'],
    "1 for a variant's current verdict and 0 for the others.",
  ),
  sampleRatioP: gauge(
    'sample_ratio_p',
    OF_EXPERIMENT,
    'The p of the test of the split. Below 0.001 the experiment is invalid.',
  ),
  excluded: gauge('excluded', OF_EXPERIMENT, 'Subjects that were enrolled in two variants.'),
  processes: {
    ...gauge(
      'processes',
      [...OF_EXPERIMENT, 'totals'],
      '1 for each process. Its totals are own or shared; several with their own each see only a part.',
    ),
    kind: 'level',
  },
} as const satisfies Record<string, MetricDefinition>;

export type ExperimentsHost = InsightHost<keyof typeof experimentCatalogue>;
