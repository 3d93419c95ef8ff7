// The rule of `requests()`, over the sums of a job's instances. src/statistics/regression.ts says why each step is there.
import { REGRESSION_RULE as RULE, requestCatalogue } from 'flagscope/requests';
import { ALL_INSTANCES, growthByJob, type Recording } from './growth.js';
import { VARIANT } from './promql.js';

const WINDOW = '30m';
const MEASURES = ['requests', 'failures', 'timed', 'log_duration'] as const;
type Measure = (typeof MEASURES)[number];

const requests = growthByJob(requestCatalogue.cohortRequests);
const logDurations = growthByJob(requestCatalogue.cohortLogDuration);
const SOURCES: Record<Measure, string> = {
  requests: requests.record,
  failures: `${requests.record}{outcome="failed"}`,
  timed: `${requests.record}{outcome="ok"}`,
  log_duration: logDurations.record,
};

const byCohort = (measure: Measure): string => `cohort:flagscope_${measure}:sum${WINDOW}`;
const byVariant = (measure: Measure): string => `variant:flagscope_${measure}:sum${WINDOW}`;
const lastMinute = (measure: Measure): string => `variant:flagscope_${measure}:sum1m`;
const step = (name: string, signal?: string): string =>
  `variant:flagscope_regression:${name}${signal ? `{signal="${signal}"}` : ''}`;

const ofFlag = (series: string): string => `sum without (${VARIANT}) (${series})`;
const others = (series: string): string =>
  `(${ofFlag(series)} - ignoring (${VARIANT}) group_right () ${series})`;
const mean = (sum: string, count: string): string => `${sum} / (${count} > 0)`;
const othersMean = (sum: string, count: string): string => mean(others(sum), others(count));

/** Each variant that is worse now, with its failure rate or typical seconds. */
export const REGRESSIONS = step('now');
/** The same figure of its flag's other variants. */
export const BASELINES = step('now_baseline');

/** A measure that has no series yet, such as failures, is zero. */
function total(name: (measure: Measure) => string, measure: Measure, expr: string): Recording {
  return {
    record: name(measure),
    expr: measure === 'requests' ? expr : `${expr} or 0 * ${name('requests')}`,
  };
}

function comparison(
  signal: 'errors' | 'latency',
  sum: Measure,
  count: Measure,
  shown: (mean: string) => string,
): Recording[] {
  const quartile = (share: number, means: string): string => `quantile without (cohort) (${share}, ${means})`;
  const fills = (counts: string): string =>
    `count without (cohort) (${counts} > 0) >= ${RULE.minCohorts[signal]}`;
  return Object.entries({
    value: shown(mean(byVariant(sum), byVariant(count))),
    baseline: shown(othersMean(byVariant(sum), byVariant(count))),
    filled_cohorts: `${fills(byCohort(count))} and ${fills(others(byCohort(count)))}`,
    lower_quartile: quartile(0.25, mean(byCohort(sum), byCohort(count))),
    others_upper_quartile: quartile(0.75, othersMean(byCohort(sum), byCohort(count))),
  }).map(([name, expr]) => ({ record: step(name), expr, labels: { signal } }));
}

/** The last minute's part of the side-by-side test, and the variants that fail that test. */
function concurrent(
  signal: string,
  sum: Measure,
  count: Measure,
  counted: Measure,
  variance?: string,
): Recording[] {
  const [sums, counts] = [lastMinute(sum), lastMinute(count)];
  const weight = step('weight', signal);
  const inWindow = (name: string): string => `sum_over_time(${step(name, signal)}[${WINDOW}])`;
  return Object.entries({
    weight: `1 / (1 / ${counts} + 1 / ${others(counts)}) > 0`,
    concurrent: `${lastMinute(counted)} and ignoring (signal) ${weight}`,
    excess: `${weight} * ignoring (signal) (${mean(sums, counts)} - ${othersMean(sums, counts)})`,
    variance: variance ? `${weight} * ignoring (signal, ${VARIANT}) group_left () (${variance})` : weight,
    shared: `${inWindow('excess')} <= ${RULE.minConcurrentZScore} * sqrt(${inWindow('variance')})\nand ignoring (signal) 2 * ${inWindow('concurrent')} > ignoring (signal) ${byVariant(counted)}`,
  }).map(([name, expr]) => ({ record: step(name), expr, labels: { signal } }));
}

function verdict(signal: string, own: string[], shared: string[]): Recording {
  const expr =
    [step('value', signal), step('filled_cohorts'), ...own].join('\nand ') +
    shared.map((test) => `\nand ignoring (signal) ${test}`).join('');
  return {
    record: REGRESSIONS,
    expr: `${expr}\nunless ${step('shared')}\nunless ignoring (signal) ${step('retired')}`,
    labels: { signal, ...ALL_INSTANCES },
  };
}

/** Ten of the variant's requests were due in this time, and none came. */
function missedFor(time: string): string {
  const recent = `sum_over_time(${lastMinute('requests')}[${time}])`;
  return `(${recent} == 0 and ${others(recent)} * max_over_time(${step('share')}[${WINDOW}]) > 10)`;
}

const [R, F, T] = [byVariant('requests'), byVariant('failures'), byVariant('timed')];
const pooled = 'flag:flagscope_failures_per_requests:ratio30m';
const minutePooled = 'flag:flagscope_failures_per_requests:ratio1m';
const [value, baseline] = [
  (signal: string) => step('value', signal),
  (signal: string) => step('baseline', signal),
];

export const regressionRules: Recording[] = [
  requests,
  logDurations,
  ...MEASURES.map((measure) =>
    total(lastMinute, measure, `sum without (cohort, outcome) (${SOURCES[measure]})`),
  ),
  ...MEASURES.map((measure) =>
    total(byCohort, measure, `sum without (outcome) (sum_over_time(${SOURCES[measure]}[${WINDOW}]))`),
  ),
  ...MEASURES.map((measure) => ({
    record: byVariant(measure),
    expr: `sum without (cohort) (${byCohort(measure)})`,
  })),
  ...comparison('errors', 'failures', 'requests', (rate) => rate),
  ...comparison('latency', 'log_duration', 'timed', (logarithm) => `(exp(${logarithm}) - 1) / 1000`),
  { record: minutePooled, expr: mean(ofFlag(lastMinute('failures')), ofFlag(lastMinute('requests'))) },
  { record: pooled, expr: mean(ofFlag(F), ofFlag(R)) },
  {
    record: step('z_score'),
    expr: `(${value('errors')} - ${baseline('errors')}) / ignoring (signal) sqrt((1 / ${R} + 1 / ${others(R)}) * ignoring (${VARIANT}) group_left () (${pooled} * (1 - ${pooled})))`,
  },
  ...concurrent('errors', 'failures', 'requests', 'failures', `${minutePooled} * (1 - ${minutePooled})`),
  ...concurrent('latency', 'log_duration', 'timed', 'timed'),
  { record: step('fewest_timed'), expr: `${T} < ${others(T)} or ${others(T)}` },
  {
    record: step('share'),
    expr: `${lastMinute('requests')} / ignoring (${VARIANT}) group_left () (${ofFlag(lastMinute('requests'))} > 0)`,
  },
  { record: step('missed'), expr: `${missedFor('59s')} or ${missedFor('5m')}` },
  {
    record: step('retired'),
    // It stays so until it is served again, also when the other variants fall silent.
    expr: `${step('missed')} or (${R} and last_over_time(${step('retired')}[90s]) unless ${lastMinute('requests')} > 0)`,
  },
  verdict(
    'errors',
    [`${step('lower_quartile')} > ${RULE.quartileRatio.errors} * ${step('others_upper_quartile')}`],
    [`${F} >= ${RULE.minFailures}`, `${step('z_score')} > ${RULE.minZScore}`],
  ),
  verdict(
    'latency',
    [
      `${step('lower_quartile')} - ${step('others_upper_quartile')} > scalar(ln(vector(${RULE.quartileRatio.latency})))`,
      `${step('value')} > ${RULE.latencyRatio} * ${step('baseline')}`,
      `${step('value')} - ${step('baseline')} > ${RULE.latencyFloorSeconds}`,
    ],
    [`${step('fewest_timed')} >= ${RULE.minTimed}`],
  ),
  {
    record: BASELINES,
    expr: `${step('baseline')} and ignoring (instance) ${REGRESSIONS}`,
    labels: ALL_INSTANCES,
  },
];
