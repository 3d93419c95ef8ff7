/** The constants of the regression rule. docs/requests.md explains them. */
export const REGRESSION_RULE = {
  /** The natural logarithm of the odds against chance that a finding needs. */
  minEvidence: 13,
  errorRatio: 1.5,
  /** Of the typical durations. */
  latencyRatio: 1.5,
  latencyFloorSeconds: 0.005,
  /** A request is in the tail when it takes this many times its route's 90th percentile. */
  tailFactor: 4,
  tailRatio: 3,
  minTailShare: 0.01,
  /** A status below 500 differs when a variant gives it this many times as often, and to so many more of its requests. */
  statusRatio: 3,
  minStatusShare: 0.05,
  /** On each side, before a variant is said to be no different. */
  minSubjects: 50,

  // Those of the Prometheus rule for errors that are too thin for any instance.
  cohorts: 16,
  minCohorts: { errors: 5, latency: 12 },
  minFailures: 10,
  minZScore: 4,
  /** Routes are pooled there, and a variant that only changes their mix can double the rate. */
  pooledErrorRatio: 2.5,
  quartileRatio: { errors: 1.5, latency: 1.25 },

  /** @deprecated No rule reads it, nor the `latency` of `minCohorts` and `quartileRatio`. */
  minTimed: 100,
  /** @deprecated No rule reads it. */
  minConcurrentZScore: 3,
} as const;

export type Signal = 'errors' | 'latency';

/** The three ways in which a request can be bad: it failed, was slower than its route's median, or was in the tail. */
export const TESTS = ['errors', 'typical', 'tail'] as const;
export type Test = (typeof TESTS)[number];

export function signalOf(test: Test): Signal {
  return test === 'errors' ? test : 'latency';
}

/** The mean of these gives a typical duration, which a long tail hardly moves. It is never negative, so a counter can sum it. */
export function logDuration(seconds: number): number {
  return Math.log1p(seconds * 1000);
}

export function secondsOf(logarithm: number): number {
  return Math.expm1(logarithm) / 1000;
}

/** Each further comparison is another chance of a false finding, so past twenty the bar rises with them. */
export function evidenceNeeded(comparisons: number): number {
  return REGRESSION_RULE.minEvidence + Math.log(Math.max(comparisons / 20, 1));
}
