import type { SharedStore } from './shared-store.js';

/** A subject's total that is below this share of its last value is a rounding error after a refund, and counts as 0. */
export const ROUNDING_TOLERANCE = 1e-14;

/** What a store keeps of one subject at most. */
export const SUBJECT_LIMITS = {
  /** Its linked ids. This stops an alias that many share, such as "anonymous", from merging them all. */
  ids: 20,
  /** Its latest event ids. */
  eventIds: 100,
  /** With aliases, its latest goals are kept as single events, since a later link may move its enrolment earlier. */
  goals: 20,
} as const;

/** In place of a variant, for an item that only links ids. */
export const NO_VARIANT = -1;

/** How one goal is added up. */
export interface GoalRule {
  /** The most that one subject's total counts for. */
  readonly cap?: number;
  /** Only events this soon after enrolment count, and only subjects that were enrolled this long ago. */
  readonly windowMs?: number;
  /** An earlier goal has the same event name. Only that goal counts the event as unmatched. */
  readonly sharesEvent?: boolean;
}

/** An experiment as a store knows it. Variants and goals are numbered from 0. */
export interface StoredPlan {
  readonly name: string;
  /** The flag, split, control and goals, as text. Totals under another plan must not be mixed with these. */
  readonly fingerprint: string;
  readonly variants: number;
  readonly goals: number;
  /** By goal. */
  readonly rules?: readonly GoalRule[];
  readonly hasAliases?: boolean;
  /** No window closes after this time. */
  readonly endsAt?: number;
}

/** A subject was served a variant of an experiment. Times are milliseconds since 1970, with a fraction. */
export interface StoredEnrollment {
  readonly plan: StoredPlan;
  /** A store outside the process should hash it. */
  readonly subject: string;
  /** Further ids of the subject. They are linked first. */
  readonly aliases?: readonly string[];
  /** With aliases it may be -1, which links them and enrols no one. */
  readonly variant: number;
  readonly time: number;
}

/** A subject sent one of an experiment's goals. It counts if the subject was enrolled by then. */
export interface StoredGoal {
  readonly plan: StoredPlan;
  readonly subject: string;
  readonly goal: number;
  readonly value: number;
  /** A subject's goal with an id that it has had before does not count. A store outside the process should hash it. */
  readonly eventId?: string;
  readonly time: number;
}

/** Those of a variant's subjects that have sent a goal, with sums over each one's total value. */
export interface GoalTotals {
  /** For a goal with a window, the subjects whose window has closed. The other figures are then of those. */
  subjects?: number;
  converted: number;
  sum: number;
  sumOfSquares: number;
}

/** A context field with a value that only one variant's subjects have. */
export interface Imbalance {
  readonly field: string;
  /** Those subjects are a minority of the variant, so they were targeted and not randomised. */
  readonly isForced: boolean;
}

export interface ExperimentTotals {
  /** Subjects that were enrolled in two variants. They are in no other figure. */
  excluded: number;
  /** Events of a goal that came from no one who was enrolled by then. */
  unmatched?: number;
  /** Links that would have given one subject too many ids. */
  refusedLinks?: number;
  /** Enrolments that were dropped because a link joined them to an earlier one. */
  superseded?: number;
  endedAt?: number;
  /** The time of the latest item that was taken. */
  latestAt?: number;
  imbalance?: Imbalance;
  readonly variants: readonly { subjects: number; readonly goals: readonly GoalTotals[] }[];
}

/**
 * Keeps experiments for several instances. A call that rejects is repeated with the same `batchId`,
 * and must then take effect once. An id is `<sender>.<number>`, and a sender's numbers rise.
 */
export interface ExperimentStore extends SharedStore {
  /** An empty batch asks whether the store can be reached. It may give, for each enrolment, whether it was the subject's first. */
  enroll(enrollments: readonly StoredEnrollment[], batchId: string): Promise<readonly boolean[] | void>;
  convert(goals: readonly StoredGoal[], batchId: string): Promise<void>;
  /** `planChanged` says that the name was first used with another fingerprint. */
  totals(plan: StoredPlan): Promise<ExperimentTotals & { readonly planChanged: boolean }>;
  /** Items from this time on are ignored, and the earliest end wins. A store with this method also honours `rules`, `aliases` and `eventId`. */
  end?(plan: StoredPlan, time: number): Promise<void>;
  /** Stores the imbalance for `totals`, unless one with `isForced` is stored already. */
  noteImbalance?(plan: StoredPlan, imbalance: Imbalance): Promise<void>;
}

export function emptyTotals({ variants, goals, rules }: StoredPlan): ExperimentTotals {
  const ofGoals = (): GoalTotals[] =>
    Array.from({ length: goals }, (_, goal) => ({
      ...(rules?.[goal]?.windowMs && { subjects: 0 }),
      converted: 0,
      sum: 0,
      sumOfSquares: 0,
    }));
  return {
    excluded: 0,
    unmatched: 0,
    refusedLinks: 0,
    superseded: 0,
    variants: Array.from({ length: variants }, () => ({ subjects: 0, goals: ofGoals() })),
  };
}
