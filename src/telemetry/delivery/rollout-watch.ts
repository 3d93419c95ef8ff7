// What a `GuardedProvider` and `requests()` say to each other.
import type { Comparison, Regression, StepTotals } from '../../analysis/findings.js';
import type { FinishedEvaluation } from '../events/finished.js';
import type { RolloutProgress } from './rollout-progress.js';

/** The side of a rollout that an evaluation was served. */
export interface Side {
  readonly isNew: boolean;
  readonly share: number;
  /** The hash that put its subject there. Unset where the guard did not draw the side. */
  readonly subject: number | undefined;
}

/** A rollout, as its guard shows it. */
export interface WatchedRollout {
  readonly name: string;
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

/** What has been found of a rollout. */
export interface Evidence extends StepTotals {
  /** It is `fallback` while a fleet's findings cannot be had, so that this instance judges its own requests. */
  readonly judgedBy?: 'instance' | 'fleet' | 'fallback';
  /** Harm that the new value surely causes, with a sentence on it. */
  readonly harm?: { readonly regression: Regression; readonly reason: string };
  /** A sentence, if the new value looks worse and that may be chance. */
  readonly inconclusive?: string;
  /** How the new value's variant stands, where the split is the provider's. */
  readonly comparison?: Comparison;
  /** How many of the guard's results the hook has seen, and how many of those could be compared. */
  readonly evaluations: { readonly seen: number; readonly compared: number };
}

/** A guard's hold on `requests()`, for one rollout. */
export interface RolloutWatch {
  /** Catches up on the requests of all rollouts, for some milliseconds. In a fleet it gives the wait for the findings. */
  refresh(): Promise<void> | undefined;
  /** What has been found so far, with the totals at that share. Gives nothing while `requests()` is in no hook. */
  evidence(share: number): Evidence | undefined;
  /** Frees the requests that this instance kept for it, and those of the fleet if it is over. */
  endSteps(isOver: boolean): void;
  /** Shows the rollout in metrics and the inspector, or stops that. */
  show(isShown: boolean): void;
  announce(progress: RolloutProgress): void;
  warn(message: string): void;
}

/** What a guard uses of `requests()`. */
export interface RolloutWatcher {
  /** For `GuardedProvider`, which calls it for each rollout. It may change in any release. */
  readonly watchRollout: (rollout: WatchedRollout) => RolloutWatch;
}
