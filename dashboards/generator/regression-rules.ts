// The instances judge. These rules gather their verdicts, and look for errors that are too thin for any one of them.
import { prometheusLabel, prometheusName } from 'flagscope/hooks';
import { REGRESSION_RULE as RULE, requestCatalogue } from 'flagscope/requests';
import { ALL_INSTANCES, growthByJob, type Recording } from './growth.js';
import { INSTANCES, KEY, VARIANT } from './promql.js';

const WINDOW = '30m';
const LATELY = '3m';
/** An instance finds errors that are this common and this many by itself. If none has, the mix of routes explains them. */
const THICK = { rate: 0.02, failures: 100 };

const { cohortRequests, comparison, regressionValue, regressionBaseline } = requestCatalogue;
const growth = growthByJob(cohortRequests);
const FAILED = `${growth.record}{outcome="failed"}`;
const OF_FLAG = `job, ${KEY}`;
const OF_VARIANT = `${OF_FLAG}, ${VARIANT}`;

const REQUESTS = 'variant:flagscope_requests:sum1m';
const FAILURES = 'variant:flagscope_failures:sum1m';
const COHORT_RATES = `cohort:flagscope_failures_per_requests:ratio${WINDOW}`;
const step = (name: string): string => `variant:flagscope_regression:${name}`;
const [CONTROL, EXCESS, VARIANCE, THIN] = ['control', 'excess', 'variance', 'thin'].map(step) as [
  string,
  string,
  string,
  string,
];

/** Each variant that is worse now, with its failure rate or seconds. */
export const REGRESSIONS = step('now');
/** The same figure of its control. */
export const BASELINES = step('now_baseline');
const REGRESSION_LABELS = ['job', ...regressionValue.labels.map(prometheusLabel)];

const over = (time: string, series: string): string => `sum_over_time(${series}[${time}])`;
const rateOver = (time: string): string => `(${over(time, FAILURES)} / ${over(time, REQUESTS)})`;
const ofControl = (series: string): string =>
  `sum by (${OF_FLAG}) (${series} and on (${OF_VARIANT}) ${CONTROL})`;
/** Each variant's figure, with that of its flag's control. */
const beside = (own: string, operator: string, control: string): string =>
  `(${own} ${operator} on (${OF_FLAG}) group_left () ${ofControl(control)})`;

const both = beside(REQUESTS, '+', REQUESTS);
const pooled = `(${beside(FAILURES, '+', FAILURES)} / ${both})`;
const quartile = (share: number): string => `quantile without (cohort) (${share}, ${COHORT_RATES})`;
const cohorts = `(count without (cohort) (${COHORT_RATES}) >= ${RULE.minCohorts.errors})`;

const isThinRegression = [
  beside(rateOver(WINDOW), '>', `${RULE.pooledErrorRatio} * ${rateOver(WINDOW)}`),
  `and ${beside(rateOver(LATELY), '>', `${RULE.pooledErrorRatio} * ${rateOver(LATELY)}`)}`,
  `and ${over(WINDOW, FAILURES)} >= ${RULE.minFailures}`,
  // A ramp and an outage in one minute look like harm, and the scrapes can spread that minute over two.
  `and ${over(WINDOW, EXCESS)} - 2 * max_over_time(${EXCESS}[${WINDOW}]) > ${RULE.minZScore} * sqrt(${over(WINDOW, VARIANCE)})`,
  // One broken account fills one cohort.
  `and ${beside(`(${quartile(0.25)} and ${cohorts})`, '>', `${RULE.quartileRatio.errors} * ${quartile(0.75)} and ${cohorts}`)}`,
  `unless (${rateOver(WINDOW)} > ${THICK.rate} and ${over(WINDOW, FAILURES)} > on (job) group_left () ${THICK.failures} * ${INSTANCES})`,
].join('\n');

const statuses = prometheusName(comparison);
const targeting = `topk by (${OF_VARIANT}) (1, group by (${OF_VARIANT}, targeted_on) (${statuses}{targeted_on!=""} > 0))`;
const controlName = `group by (${OF_FLAG}, control) (label_replace(${CONTROL}, "control", "$1", "${VARIANT}", "(.*)"))`;

/** A verdict is kept for two minutes, so that none falls between two runs, and that of a process that has gone ends. */
function gathered(record: string, gauge: string, ofThin: string): Recording {
  const isFound = `max_over_time(${prometheusName(regressionValue)}[2m]) > 0`;
  return {
    record,
    expr: `max by (${REGRESSION_LABELS.join(', ')}) (max_over_time(${gauge}[2m]) and ${isFound})\nor on (${OF_VARIANT}, signal) ${ofThin}`,
    labels: ALL_INSTANCES,
  };
}

export const regressionRules: Recording[] = [
  growth,
  { record: REQUESTS, expr: `sum without (cohort, outcome) (${growth.record})` },
  { record: FAILURES, expr: `sum without (cohort, outcome) (${FAILED}) or 0 * ${REQUESTS}` },
  {
    record: COHORT_RATES,
    expr: `sum without (outcome) (${over(WINDOW, FAILED)} or 0 * ${over(WINDOW, growth.record)}) / (sum without (outcome) (${over(WINDOW, growth.record)}) > 0)`,
  },
  {
    record: CONTROL,
    expr: `topk by (${OF_FLAG}) (1, sum by (${OF_VARIANT}) (${statuses}{status="control"}) > 0)`,
  },
  // The Mantel-Haenszel test, a minute at a time.
  { record: EXCESS, expr: `${FAILURES} - ${REQUESTS} * ${pooled} > -Inf` },
  {
    record: VARIANCE,
    expr: `${beside(REQUESTS, '*', REQUESTS)} / ${both} * ${pooled} * (1 - ${pooled}) >= 0`,
  },
  {
    record: step('thin_rate'),
    expr: `(${isThinRegression}) * on (${OF_FLAG}) group_left (control) ${controlName}`,
  },
  {
    record: THIN,
    expr: `${step('thin_rate')} * on (${OF_VARIANT}) group_left (targeted_on) ${targeting} or on (${OF_VARIANT}) ${step('thin_rate')}`,
    labels: { signal: 'errors', comparison: 'side-by-side' },
  },
  gathered(REGRESSIONS, prometheusName(regressionValue), THIN),
  gathered(BASELINES, prometheusName(regressionBaseline), beside(`0 * ${THIN}`, '+', rateOver(WINDOW))),
];
