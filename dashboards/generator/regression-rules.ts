// The rule of `requests()`, over the sums of a job's instances. src/statistics/regression.ts says why each step is there.
import { REGRESSION_RULE as RULE, requestCatalogue } from 'flagscope/requests';
import { ALL_INSTANCES, growthByJob, type Recording } from './growth.js';
import { VARIANT } from './promql.js';

const WINDOW = '30m';
const MEASURES = ['requests', 'failures', 'timed', 'log_duration'] as const;
type Measure = (typeof MEASURES)[number];
type Signal = keyof typeof RULE.minCohorts;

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

/** Records each expression as the step of that name, for one signal. */
function steps(signal: string, expressions: Record<string, string>): Recording[] {
  return Object.entries(expressions).map(([name, expr]) => ({
    record: step(name),
    expr,
    labels: { signal },
  }));
}

function comparison(
  signal: Signal,
  sum: Measure,
  count: Measure,
  shown: (mean: string) => string,
): Recording[] {
  const quartile = (share: number, means: string): string => `quantile without (cohort) (${share}, ${means})`;
  const fills = (counts: string): string =>
    `count without (cohort) (${counts} > 0) >= ${RULE.minCohorts[signal]}`;
  return steps(signal, {
    value: shown(mean(byVariant(sum), byVariant(count))),
    baseline: shown(othersMean(byVariant(sum), byVariant(count))),
    filled_cohorts: `${fills(byCohort(count))} and ${fills(others(byCohort(count)))}`,
    lower_quartile: quartile(0.25, mean(byCohort(sum), byCohort(count))),
    others_upper_quartile: quartile(0.75, othersMean(byCohort(sum), byCohort(count))),
  });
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
  return steps(signal, {
    weight: `1 / (1 / ${counts} + 1 / ${others(counts)}) > 0`,
    concurrent: `${lastMinute(counted)} and ignoring (signal) ${weight}`,
    excess: `${weight} * ignoring (signal) (${mean(sums, counts)} - ${othersMean(sums, counts)})`,
    variance: variance ? `${weight} * ignoring (signal, ${VARIANT}) group_left () (${variance})` : weight,
    shared: `${inWindow('excess')} <= ${RULE.minConcurrentZScore} * sqrt(${inWindow('variance')})\nand ignoring (signal) 2 * ${inWindow('concurrent')} > ignoring (signal) ${byVariant(counted)}`,
  });
}

const ofHealthiest = (signal: Signal, series: string): string =>
  `${series} and ignoring (signal, cohort) ${step('healthiest', signal)}`;
const besideEachVariant = (signal: Signal, figure: string): string =>
  `${figure} + ignoring (signal, ${VARIANT}) group_right () 0 * ${step('value', signal)}`;

/** The variant with the lowest score, and its figures. Only a flag of three variants or more has one. */
function healthiest(signal: Signal, sum: Measure, count: Measure, score: string): Recording[] {
  const means = mean(`(${ofHealthiest(signal, byCohort(sum))})`, byCohort(count));
  return steps(signal, {
    healthiest: `bottomk without (${VARIANT}) (1, ${score} and ignoring (signal) ${step('filled_cohorts', signal)})\nand ignoring (signal, ${VARIANT}) count without (${VARIANT}) (${byVariant('requests')}) > 2`,
    healthiest_value: besideEachVariant(signal, ofFlag(ofHealthiest(signal, step('value', signal)))),
    healthiest_upper_quartile: besideEachVariant(
      signal,
      `max without (signal, ${VARIANT}) (quantile without (cohort) (0.75, ${means}) or ${step('healthiest', signal)})`,
    ),
  });
}

/** @param margins The tests of a variant against a reference's figure, upper quartile and z-score. */
function verdict(
  signal: Signal,
  enough: string,
  margins: (figure: string, upperQuartile: string, zScore: string) => string[],
): Recording[] {
  const worse = (than: string, figure: string): Recording => ({
    record: step('worse'),
    expr: margins(step(figure), step(`${than}_upper_quartile`, signal), step(`${than}_z_score`)).join(
      '\nand ',
    ),
    labels: { signal, than },
  });
  const expr = [
    `${step('value', signal)} > ${step('baseline')}`,
    `and ${step('filled_cohorts')}`,
    `and ignoring (signal) ${enough}`,
    `and ignoring (than) ${step('worse')}`,
    `unless ${step('shared')}`,
    `unless ignoring (signal) ${step('retired')}`,
  ].join('\n');
  return [
    worse('others', 'baseline'),
    worse('healthiest', 'healthiest_value'),
    { record: REGRESSIONS, expr, labels: { signal, ...ALL_INSTANCES } },
  ];
}

/** Ten of the variant's requests were due in this time, and none came. */
function missedFor(time: string): string {
  const recent = `sum_over_time(${lastMinute('requests')}[${time}])`;
  return `(${recent} == 0 and ${others(recent)} * max_over_time(${step('share')}[${WINDOW}]) > 10)`;
}

const [R, F, T] = [byVariant('requests'), byVariant('failures'), byVariant('timed')];
const minutePooled = 'flag:flagscope_failures_per_requests:ratio1m';

/** The two-proportion test of each variant against a reference's failure rate and requests. */
function zScore(reference: string, rate: string, requests: string): Recording[] {
  const [count, pooled] = [step(`${reference}_requests`), step(`${reference}_pooled`)];
  const plus = '+ ignoring (signal) group_left ()';
  return steps('errors', {
    [`${reference}_requests`]: requests,
    [`${reference}_pooled`]: `(${rate} * ${count} ${plus} ${F}) / (${count} ${plus} ${R})`,
    [`${reference}_z_score`]: `(${step('value')} - ${rate}) / sqrt(${pooled} * (1 - ${pooled}) * (1 / ${count} ${plus} 1 / ${R}))`,
  });
}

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
  ...healthiest('errors', 'failures', 'requests', `(${F} + ${RULE.minFailures}) / ${R}`),
  ...healthiest(
    'latency',
    'log_duration',
    'timed',
    `${byVariant('log_duration')} / (${T} >= ${RULE.minTimed})`,
  ),
  ...zScore('others', step('baseline', 'errors'), others(R)),
  ...zScore(
    'healthiest',
    step('healthiest_value', 'errors'),
    besideEachVariant('errors', ofFlag(ofHealthiest('errors', R))),
  ),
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
  ...verdict('errors', `${F} >= ${RULE.minFailures}`, (_, upperQuartile, z) => [
    `${step('lower_quartile')} > ${RULE.quartileRatio.errors} * ${upperQuartile}`,
    `${z} > ${RULE.minZScore}`,
  ]),
  ...verdict('latency', `${step('fewest_timed')} >= ${RULE.minTimed}`, (figure, upperQuartile) => [
    `${step('lower_quartile')} - ${upperQuartile} > scalar(ln(vector(${RULE.quartileRatio.latency})))`,
    `${step('value')} > ${RULE.latencyRatio} * ${figure}`,
    `${step('value')} - ${figure} > ${RULE.latencyFloorSeconds}`,
  ]),
  {
    record: BASELINES,
    expr: `${step('baseline')} and ignoring (instance) ${REGRESSIONS}`,
    labels: ALL_INSTANCES,
  },
];
