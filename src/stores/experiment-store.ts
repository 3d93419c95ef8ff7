import type { SharedStore } from './shared-store.js';

/** A subject's total that is below this share of its last value is a rounding error after a refund, and counts as 0. */
export const CANCELLED = 1e-14;

/** An experiment as a store knows it. Variants and goals are numbered from 0. */
export interface StoredPlan {
  readonly name: string;
  /** The flag, split, control and goals, as text. Totals under another plan must not be mixed with these. */
  readonly fingerprint: string;
  readonly variants: number;
  readonly goals: number;
}

/** A subject was served a variant of an experiment. Times are milliseconds since 1970, with a fraction. */
export interface StoredEnrollment {
  readonly plan: StoredPlan;
  /** A store outside the process should hash it. */
  readonly subject: string;
  readonly variant: number;
  readonly time: number;
}

/** A subject sent one of an experiment's goals. It counts if the subject was enrolled by then. */
export interface StoredGoal {
  readonly plan: StoredPlan;
  readonly subject: string;
  readonly goal: number;
  readonly value: number;
  readonly time: number;
}

/** Those of a variant's subjects that have sent a goal, with sums over each one's total value. */
export interface GoalTotals {
  converted: number;
  sum: number;
  sumOfSquares: number;
}

export interface ExperimentTotals {
  /** Subjects that were enrolled in two variants. They are in no other figure. */
  excluded: number;
  readonly variants: readonly { subjects: number; readonly goals: readonly GoalTotals[] }[];
}

/**
 * Keeps experiments for several instances. A call that rejects is repeated with the same `batchId`,
 * and must then take effect once. An id is `<sender>.<number>`, and a sender's numbers rise.
 */
export interface ExperimentStore extends SharedStore {
  /** An empty batch asks whether the store can be reached. */
  enroll(enrollments: readonly StoredEnrollment[], batchId: string): Promise<void>;
  convert(goals: readonly StoredGoal[], batchId: string): Promise<void>;
  /** `planChanged` says that the name was first used with another fingerprint. */
  totals(plan: StoredPlan): Promise<ExperimentTotals & { readonly planChanged: boolean }>;
}

export function emptyTotals({ variants, goals }: StoredPlan): ExperimentTotals {
  const ofGoals = (): GoalTotals[] =>
    Array.from({ length: goals }, () => ({ converted: 0, sum: 0, sumOfSquares: 0 }));
  return {
    excluded: 0,
    variants: Array.from({ length: variants }, () => ({ subjects: 0, goals: ofGoals() })),
  };
}
