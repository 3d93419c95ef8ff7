import { catalogue, prometheusName } from 'flagscope/hooks';
import { requestCatalogue } from 'flagscope/requests';
import { alerts, ERROR_RATIO, evaluationsIn, FAILING_FLAGS, LATENCY } from './alerts.js';
import {
  ALL_INSTANCES,
  began,
  instanceRules,
  INTERVAL,
  missedByInstance,
  missedByJob,
  sparseGrowthByJob,
  type Recording,
} from './growth.js';
import {
  ERROR,
  FAILED,
  INSTANCES,
  KEY,
  PROVIDER,
  SEEN_START,
  share,
  START,
  SUCCEEDED,
  VARIANT,
} from './promql.js';
import { regressionRules } from './regression-rules.js';

const {
  evaluations,
  transitions,
  mismatches,
  dropped,
  exposures,
  switches,
  conversions,
  conversionValue,
  trackingEvents,
  unattributed,
  duration,
} = catalogue;

// In this order: each rule sees what those above it have just written.
const recordings: Recording[] = [
  ...instanceRules,
  { record: SEEN_START, expr: START },
  { record: INSTANCES, expr: `count by (job) (${START})`, labels: ALL_INSTANCES },

  ...[evaluations, requestCatalogue.requests].flatMap((counter) => [
    ...missedByInstance(counter, FAILED),
    missedByJob(counter, SUCCEEDED),
  ]),
  ...[transitions, dropped].flatMap((counter) => missedByInstance(counter)),
  ...[mismatches, exposures, switches, trackingEvents, unattributed].map((counter) => missedByJob(counter)),

  sparseGrowthByJob(evaluations, [KEY, VARIANT, ERROR]),
  ...[exposures, conversions, conversionValue].map((counter) => sparseGrowthByJob(counter)),
  began(exposures),

  { record: ERROR_RATIO, expr: share(evaluationsIn('5m', ['job'], FAILED), evaluationsIn('5m', ['job'])) },
  {
    record: FAILING_FLAGS,
    expr: `(${evaluationsIn('10m', ['job', KEY], FAILED, `${ERROR}!="flag_not_found"`, `${KEY}!=""`)} >= 10) / ${evaluationsIn('10m', ['job', KEY])} > 0.5`,
  },
  {
    record: LATENCY,
    expr: `histogram_quantile(0.99, sum by (job, ${PROVIDER}, le) (rate(${prometheusName(duration)}_bucket[5m])))`,
  },
  ...regressionRules,
];

export const rules = {
  groups: [
    { name: 'flagscope.rules', interval: INTERVAL, rules: recordings },
    { name: 'flagscope.alerts', interval: INTERVAL, rules: alerts },
  ],
};
