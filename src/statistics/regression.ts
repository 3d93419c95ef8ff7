/** The constants of the regression rule. The Prometheus rules are generated from the same. */
export const REGRESSION_RULE = {
  cohorts: 16,
  /** A side that fills fewer cohorts is too few subjects to speak for a variant. */
  minCohorts: { errors: 5, latency: 12 },
  minFailures: 10,
  minZScore: 4,
  /** Timed requests, on each side. */
  minTimed: 100,
  /** Of the variant's lower quartile to the others' upper one. */
  quartileRatio: { errors: 1.5, latency: 1.25 },
  /** Of the typical durations. */
  latencyRatio: 1.5,
  latencyFloorSeconds: 0.005,
  /** Over the periods in which the others were served too. */
  minConcurrentZScore: 3,
} as const;

/** The requests of the subjects in one cohort, or of all together. */
export interface Totals {
  requests: number;
  failures: number;
  /** The successes that were no stream. A failure may be quick, and would make the healthy variant look slow. */
  timed: number;
  /** The sum of their {@link logDuration}. */
  logDuration: number;
}

/**
 * A variant beside the others in short periods, summed as in the Mantel-Haenszel test. It tells an
 * outage during a rollout, which the others share, from a bad rollout.
 */
export interface Concurrent {
  /** The variant's failures, or its timed requests, in those periods. */
  readonly count: number;
  readonly excess: number;
  readonly variance: number;
}

export type Signal = 'errors' | 'latency';

export interface Finding {
  /** A failure rate, or a typical duration in seconds. */
  readonly value: number;
  /** The same of the other variants. */
  readonly baseline: number;
}

/** The mean of these gives a typical duration, which a long tail hardly moves. It is never negative, so a counter can sum it. */
export function logDuration(seconds: number): number {
  return Math.log1p(seconds * 1000);
}

export function sumOf(parts: readonly Readonly<Totals>[]): Totals {
  const sum = { requests: 0, failures: 0, timed: 0, logDuration: 0 };
  for (const part of parts) {
    sum.requests += part.requests;
    sum.failures += part.failures;
    sum.timed += part.timed;
    sum.logDuration += part.logDuration;
  }
  return sum;
}

function contrast(
  [ownSum, ownCount]: number[],
  [othersSum, othersCount]: number[],
  count: number,
  variance: number,
): Concurrent {
  if (!ownCount || !othersCount) return { count: 0, excess: 0, variance: 0 };
  const weight = (ownCount * othersCount) / (ownCount + othersCount);
  return {
    count,
    excess: weight * (ownSum! / ownCount - othersSum! / othersCount),
    variance: weight * variance,
  };
}

/** What one period adds. Log durations are taken to have a variance of 1, as those with a long tail do. */
export function concurrentIn(own: Readonly<Totals>, others: Readonly<Totals>): Record<Signal, Concurrent> {
  const pooled = (own.failures + others.failures) / (own.requests + others.requests);
  return {
    errors: contrast(
      [own.failures, own.requests],
      [others.failures, others.requests],
      own.failures,
      pooled * (1 - pooled),
    ),
    latency: contrast([own.logDuration, own.timed], [others.logDuration, others.timed], own.timed, 1),
  };
}

/** A variant that was mostly served alone can only be judged before against after. */
function holdsConcurrently({ count, excess, variance }: Concurrent, ofAll: number): boolean {
  return 2 * count <= ofAll || excess > REGRESSION_RULE.minConcurrentZScore * Math.sqrt(variance);
}

/** By linear interpolation, as PromQL's `quantile`. */
function quantile(share: number, values: number[]): number {
  const sorted = values.sort((a, b) => a - b);
  const rank = share * (sorted.length - 1);
  const below = sorted[Math.floor(rank)]!;
  return below + (sorted[Math.ceil(rank)]! - below) * (rank % 1);
}

/** The variant's lower quartile and the others' upper one, or nothing if either fills too few cohorts. */
function quartiles(
  sides: readonly (readonly Totals[])[],
  minCohorts: number,
  meanOf: (cohort: Totals) => number,
): [number, number] | undefined {
  const [own = [], others = []] = sides.map((cohorts) =>
    cohorts.map(meanOf).filter((mean) => !Number.isNaN(mean)),
  );
  return Math.min(own.length, others.length) < minCohorts
    ? undefined
    : [quantile(0.25, own), quantile(0.75, others)];
}

/**
 * Whether a variant fails more than the flag's other variants. Requests are not independent, since
 * one broken account may make many, so most cohorts of subjects must show it too.
 */
export function judgeErrors(
  own: readonly Totals[],
  others: readonly Totals[],
  concurrent: Concurrent,
): Finding | undefined {
  const { minFailures, minZScore, minCohorts, quartileRatio } = REGRESSION_RULE;
  const [a, b] = [sumOf(own), sumOf(others)];
  if (a.failures < minFailures || !holdsConcurrently(concurrent, a.failures)) return undefined;

  const [value, baseline] = [a.failures / a.requests, b.failures / b.requests];
  const pooled = (a.failures + b.failures) / (a.requests + b.requests);
  const zScore = (value - baseline) / Math.sqrt(pooled * (1 - pooled) * (1 / a.requests + 1 / b.requests));
  if (!(zScore > minZScore)) return undefined;

  const [low, high] = quartiles(
    [own, others],
    minCohorts.errors,
    ({ failures, requests }) => failures / requests,
  ) ?? [0, 0];
  return low > quartileRatio.errors * high ? { value, baseline } : undefined;
}

/** Whether a variant's typical request is slower than that of the others, in most cohorts too. */
export function judgeLatency(
  own: readonly Totals[],
  others: readonly Totals[],
  concurrent: Concurrent,
): Finding | undefined {
  const { minTimed, latencyRatio, latencyFloorSeconds, minCohorts, quartileRatio } = REGRESSION_RULE;
  const meanOf = ({ logDuration, timed }: Totals): number => logDuration / timed;
  const [a, b] = [sumOf(own), sumOf(others)];
  if (Math.min(a.timed, b.timed) < minTimed || !holdsConcurrently(concurrent, a.timed)) return undefined;

  const [value, baseline] = [Math.expm1(meanOf(a)) / 1000, Math.expm1(meanOf(b)) / 1000];
  if (value <= latencyRatio * baseline || value - baseline <= latencyFloorSeconds) return undefined;

  const [low, high] = quartiles([own, others], minCohorts.latency, meanOf) ?? [0, 0];
  return low - high > Math.log(quartileRatio.latency) ? { value, baseline } : undefined;
}
