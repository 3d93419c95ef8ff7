// What a `GuardedProvider` and `requests()` say to each other.
import type { Comparison } from '../../src/analysis/findings.js';
import type { RolloutProgress } from '../../src/telemetry/delivery/rollout-progress.js';
import type { FinishedEvaluation } from '../../src/telemetry/events/finished.js';
import type { Regression } from '../../src/analysis/findings.js';

/** The side of a rollout that an evaluation was served. */
export interface Side {
  readonly isNew: boolean;
  /** The hash that put its subject there. Unset where the guard did not draw the side. */
  readonly subject: number | undefined;
}

/** A rollout, as its guard shows it. */
export interface WatchedRollout {
  readonly flag: string;
  /** Whether the guard splits subjects itself, or leaves that to the provider. */
  readonly hasOwnSplit: boolean;
  readonly minSubjects: number;
  /** Gives nothing for a result that the guard had no say in. */
  sideOf(evaluation: FinishedEvaluation): Side | undefined;
  /** Whether the share has yet to reach the evaluation's subject. */
  isOutside(evaluation: FinishedEvaluation): boolean;
  progress(): RolloutProgress;
}

/** What has been judged at the present step. */
export interface StepTotals {
  /** Those with a request that succeeded, up to `minSubjects`. */
  readonly subjects: { readonly to: number; readonly from: number };
  /** For how long the new value has been served. */
  readonly heldMs: number;
}

/** What one instance has found of a rollout. */
export interface Evidence extends StepTotals {
  /** Harm that the new value surely causes, with a sentence on it. */
  readonly harm?: { readonly regression: Regression; readonly reason: string };
  /** A sentence, if the new value looks worse and that may be chance. */
  readonly doubt?: string;
  /** How the new value's variant stands, where the split is the provider's. */
  readonly comparison?: Comparison;
  /** How many of the guard's results the hook has seen, and how many of those could be compared. */
  readonly evaluations: { readonly seen: number; readonly compared: number };
}

/** A guard's hold on `requests()`, for one rollout. */
export interface RolloutWatch {
  /** Begins to judge a step, at a new share. */
  beginStep(): void;
  /** Gives nothing while `requests()` is in no hook. In the background it judges for a few milliseconds only. */
  review(when: 'now' | 'in the background'): Evidence | undefined;
  /** Frees the requests that were kept for it. */
  endSteps(): void;
  /** Shows the rollout in metrics and the inspector, or stops that. */
  show(isShown: boolean): void;
  announce(progress: RolloutProgress): void;
  warn(message: string): void;
}
