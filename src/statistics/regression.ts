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

/** The requests of a variant, or of several together, by cohort. */
type Cohorts = readonly Totals[];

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

/** What a cohort or a variant is measured by: a sum, and the requests that it is over. */
const MEASURES = { errors: ['failures', 'requests'], latency: ['logDuration', 'timed'] } as const;

/** What a variant is compared with. */
interface Reference {
  readonly cohorts: Cohorts;
  /** Its upper quartile is taken to be at least this. */
  readonly floor: number;
}

/** The variant's lower quartile and the reference's upper one, or zeros if either fills too few cohorts. */
function quartiles(signal: Signal, own: Cohorts, reference: Reference): [number, number] {
  const [sum, count] = MEASURES[signal];
  const [a = [], b = []] = [own, reference.cohorts].map((cohorts) =>
    cohorts.flatMap((cohort) => (cohort[count] ? cohort[sum] / cohort[count] : [])),
  );
  return Math.min(a.length, b.length) < REGRESSION_RULE.minCohorts[signal]
    ? [0, 0]
    : [quantile(0.25, a), Math.max(quantile(0.75, b), reference.floor)];
}

/**
 * The variant that does best, among those with enough requests to judge by. A small one may have
 * been lucky, so each is counted with `minFailures` more failures than it had.
 */
export function healthiestOf(variants: readonly Cohorts[], signal: Signal): Reference | undefined {
  const { minCohorts, minFailures, minTimed } = REGRESSION_RULE;
  const [sum, count] = MEASURES[signal];
  let best: Reference | undefined;
  for (const cohorts of variants) {
    const all = sumOf(cohorts);
    if (cohorts.filter((cohort) => cohort[count]).length < minCohorts[signal]) continue;
    if (signal === 'latency' && all.timed < minTimed) continue;
    const floor = (all[sum] + (signal === 'errors' ? minFailures : 0)) / all[count];
    if (!best || floor < best.floor) best = { cohorts, floor };
  }
  return best;
}

/** A failure rate, or a typical duration in seconds. */
function figureOf(signal: Signal, { requests, failures, timed, logDuration }: Totals): number {
  return signal === 'errors' ? failures / requests : Math.expm1(logDuration / timed) / 1000;
}

/** Requests are not independent, since one broken account may make many, so most cohorts of subjects must show it too. */
function failsMore(own: Cohorts, reference: Reference): boolean {
  const { minFailures, minZScore, quartileRatio } = REGRESSION_RULE;
  const [a, b] = [sumOf(own), sumOf(reference.cohorts)];
  const pooled = (a.failures + b.failures) / (a.requests + b.requests);
  const zScore =
    (figureOf('errors', a) - figureOf('errors', b)) /
    Math.sqrt(pooled * (1 - pooled) * (1 / a.requests + 1 / b.requests));
  if (a.failures < minFailures || !(zScore > minZScore)) return false;

  const [low, high] = quartiles('errors', own, reference);
  return low > quartileRatio.errors * high;
}

/** Whether the typical request is slower, in most cohorts too. */
function isSlower(own: Cohorts, reference: Reference): boolean {
  const { minTimed, latencyRatio, latencyFloorSeconds, quartileRatio } = REGRESSION_RULE;
  const [a, b] = [sumOf(own), sumOf(reference.cohorts)];
  if (Math.min(a.timed, b.timed) < minTimed) return false;

  const [value, baseline] = [figureOf('latency', a), figureOf('latency', b)];
  if (value <= latencyRatio * baseline || value - baseline <= latencyFloorSeconds) return false;

  const [low, high] = quartiles('latency', own, reference);
  return low - high > Math.log(quartileRatio.latency);
}

/**
 * Whether a variant is worse than the flag's other variants.
 * @param healthiest Two bad variants raise each other's baseline, so the margin may be over this one instead.
 */
export function judge(
  signal: Signal,
  own: Cohorts,
  others: Cohorts,
  concurrent: Concurrent,
  healthiest: Reference | undefined,
): Finding | undefined {
  const all = sumOf(own);
  const [value, baseline] = [figureOf(signal, all), figureOf(signal, sumOf(others))];
  const isWorse = signal === 'errors' ? failsMore : isSlower;
  return value > baseline &&
    holdsConcurrently(concurrent, signal === 'errors' ? all.failures : all.timed) &&
    (isWorse(own, { cohorts: others, floor: 0 }) || (healthiest && isWorse(own, healthiest)))
    ? { value, baseline }
    : undefined;
}
