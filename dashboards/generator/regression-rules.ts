// The instances judge. These rules gather their verdicts, and look for errors that are too thin for any one of them.
import { prometheusLabel, prometheusName } from 'flagscope/hooks';
import { REGRESSION_RULE as RULE, requestCatalogue } from 'flagscope/requests';
import { ALL_INSTANCES, growthByJob, type Recording } from './growth.js';
import { INSTANCES, JOB, KEY, live, selector, VARIANT } from './promql.js';

const WINDOW = '30m';
const LATELY = '3m';
/** An instance finds errors that are this common and this many by itself. If none has, the mix of routes explains them. */
const THICK = { rate: 0.02, failures: 100 };

const { cohortRequests, comparison, regressionValue, regressionBaseline } = requestCatalogue;
const growth = growthByJob(cohortRequests);
const FAILED = `${growth.record}{outcome="failed"}`;
const OF_FLAG = `${JOB}, ${KEY}`;
const OF_VARIANT = `${OF_FLAG}, ${VARIANT}`;

/** A variant has one regression for each signal, and one for each host that it calls. */
export const OF_REGRESSION = `${OF_VARIANT}, signal, call`;
/** The value of `targeted_on` while an instance has seen too few subjects to tell. */
export const UNKNOWN_FIELD = '(unknown)';

const REQUESTS = 'variant:flagscope_requests:sum1m';
const FAILURES = 'variant:flagscope_failures:sum1m';
const COHORT_RATES = `cohort:flagscope_failures_per_requests:ratio${WINDOW}`;
const step = (name: string): string => `variant:flagscope_regression:${name}`;
const CONTROL = step('control');
const EXCESS = step('excess');
const VARIANCE = step('variance');
const SIGNIFICANT = step('significant');
const CURRENT = step('current');
const THIN = step('thin');

/** Each variant that is worse now, with its failure rate or seconds. */
export const REGRESSIONS = step('now');
/** The same figure of its control. */
export const BASELINES = step('now_baseline');
const REGRESSION_LABELS = [JOB, ...regressionValue.labels.map(prometheusLabel)];

const over = (time: string, series: string): string => `sum_over_time(${series}[${time}])`;
const rateOver = (time: string): string => `(${over(time, FAILURES)} / ${over(time, REQUESTS)})`;
const ofControl = (series: string): string =>
  `sum by (${OF_FLAG}) (${series} and ignoring (control) ${CONTROL})`;
/** Each variant's figure, with that of its flag's control. */
const beside = (own: string, operator: string, control: string): string =>
  `(${own} ${operator} on (${OF_FLAG}) group_left () ${ofControl(control)})`;

const both = beside(REQUESTS, '+', REQUESTS);
const bothFailures = beside(FAILURES, '+', FAILURES);
const failsMore = (time: string): string =>
  beside(rateOver(time), '>', `${RULE.pooledErrorRatio} * ${rateOver(time)}`);
const quartile = (share: number): string => `quantile without (cohort) (${share}, ${COHORT_RATES})`;

const statuses = prometheusName(comparison);
/** It is 1 for each variant. An instance that has seen targeting outranks those that have not. */
const targeting = `topk by (${OF_VARIANT}) (1, max by (${OF_VARIANT}, targeted_on) ${live(`(2 * ${statuses}{targeted_on!=""} or ${statuses})`)}) ^ 0`;

/** A verdict is kept for two minutes, so that none falls between two runs, and that of a process that has gone ends. */
const found = (...matchers: string[]): string =>
  live(`max_over_time(${selector(prometheusName(regressionValue), ...matchers)}[2m]) > 0`);

function gathered(record: string, gauge: string, ofThin: string): Recording {
  // An instance that cannot tell the targeting yet gives way to one that can.
  const isFound = `(${found(`targeted_on!="${UNKNOWN_FIELD}"`)}\n  or on (${OF_REGRESSION}) ${found()})`;
  return {
    record,
    expr: `max by (${REGRESSION_LABELS.join(', ')}) (max_over_time(${gauge}[2m]) and ${isFound})\nor on (${OF_REGRESSION}) ${ofThin}`,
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
    expr: `label_replace(topk by (${OF_FLAG}) (1, sum by (${OF_VARIANT}) ${live(`${statuses}{status="control"}`)} > 0) ^ 0, "control", "$1", "${VARIANT}", "(.*)")`,
  },
  // Of each minute's failures, how many more the variant has than its share, and how much chance would move that.
  { record: EXCESS, expr: `${FAILURES} - ${REQUESTS} * ${bothFailures} / ${both} > -Inf` },
  { record: VARIANCE, expr: `${bothFailures} * ${beside(REQUESTS, '*', REQUESTS)} / ${both} ^ 2 >= 0` },
  {
    record: SIGNIFICANT,
    expr: [
      failsMore(WINDOW),
      `and ${over(WINDOW, FAILURES)} >= ${RULE.minFailures}`,
      // A ramp and an outage in one minute look like harm, and the scrapes can spread that minute over two.
      `and ${over(WINDOW, EXCESS)} - 2 * max_over_time(${EXCESS}[${WINDOW}]) > ${RULE.minZScore} * sqrt(${over(WINDOW, VARIANCE)})`,
    ].join('\n'),
  },
  {
    record: CURRENT,
    expr: `${SIGNIFICANT} and ${failsMore(LATELY)}\nunless (${SIGNIFICANT} > ${THICK.rate} and ${over(WINDOW, FAILURES)} > on (${JOB}) group_left () ${THICK.failures} * ${INSTANCES})`,
  },
  {
    record: THIN,
    // One broken account fills one cohort.
    expr: [
      `(${CURRENT} and count without (cohort) (${COHORT_RATES}) >= ${RULE.minCohorts.errors}`,
      `and ${beside(quartile(0.25), '>', `${RULE.quartileRatio.errors} * ${quartile(0.75)}`)})`,
      `* on (${OF_FLAG}) group_left (control) ${CONTROL}`,
      `* on (${OF_VARIANT}) group_left (targeted_on) ${targeting}`,
    ].join('\n'),
    labels: { signal: 'errors', comparison: 'side-by-side' },
  },
  gathered(REGRESSIONS, prometheusName(regressionValue), THIN),
  gathered(
    BASELINES,
    prometheusName(regressionBaseline),
    beside(`0 * ${REGRESSIONS}`, '+', rateOver(WINDOW)),
  ),
];
