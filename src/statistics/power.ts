// Sample size: how many subjects it takes to detect a lift.
import { MIN_EXPECTED, sequentialWidth, valueOf, type Arm } from './lift.js';

/**
 * The standard errors by which a lift must exceed the critical value, for 80% power. A single test would
 * need 0.84, and a sequential one has more chances to pass. `npm run bench -- verdicts` checks it.
 */
const MARGIN = 0.55;
/** The critical value depends on the sample size, so that is found by fixed-point iteration. */
const ITERATIONS = 8;

export interface Design {
  /** The control's planned share of the subjects in these two arms. */
  readonly controlShare: number;
  readonly isOnRate: boolean;
  /** Relative, and negative where lower is better. */
  readonly lift: number;
  readonly alpha: number;
  /** The sample size at which the interval is tightest. If unset, it is the one being computed. */
  readonly tunedFor?: number;
}

/** The subjects of the control and one variant together. Gives nothing until the control has enough conversions to tell. */
export function subjectsToFind(
  control: Arm,
  { controlShare, isOnRate, lift, alpha, tunedFor }: Design,
): number | undefined {
  const rate = control.converted / control.subjects;
  const { mean, variance } = isOnRate ? { mean: rate, variance: rate * (1 - rate) } : valueOf(control);
  const ratio = 1 + lift;
  const otherVariance = isOnRate ? rate * ratio * (1 - rate * ratio) : variance * ratio;
  if (!(control.converted >= MIN_EXPECTED && mean > 0 && variance > 0 && otherVariance >= 0))
    return undefined;

  // A verdict needs both the lift's interval and the pooled difference, so the wider one decides.
  const pooled = controlShare * variance + (1 - controlShare) * otherVariance;
  const spread = Math.max(
    otherVariance / (1 - controlShare) + (variance * ratio ** 2) / controlShare,
    pooled / (controlShare * (1 - controlShare)),
  );
  let subjects = control.subjects;
  for (let round = 0; round < ITERATIONS; round++)
    subjects =
      ((sequentialWidth(subjects, alpha, tunedFor ?? subjects) + MARGIN) ** 2 * spread) / (mean * lift) ** 2;
  return Number.isFinite(subjects) ? subjects : undefined;
}
