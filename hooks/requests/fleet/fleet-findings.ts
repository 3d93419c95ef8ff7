// What a fleet's judge stores for every instance, format v1. The field `findings` is small and read each second.
// The field `details` grows with the flags, and is read only when it has changed.
import type {
  Announced,
  Regression,
  RolloutFindings,
  SplitFacts,
  TargetedComparison,
} from '../../../src/analysis/findings.js';
import { NO_SAMPLING, type Sampling } from '../../../src/analysis/sampling.js';
import { FORMAT_VERSION } from './batch-format.js';

/** A regression that has begun. The instance that claims its id announces it. */
export interface Announcement {
  readonly id: string;
  readonly at: number;
  readonly regression: Regression;
}

export interface FleetFindings {
  readonly version: number;
  /** When they were stored, by the log's clock. */
  readonly at: number;
  readonly regressions: readonly Regression[];
  /** By name, with the totals of the step at `share`. */
  readonly rollouts: readonly [name: string, share: number, RolloutFindings][];
  readonly announcements: readonly Announcement[];
  readonly announced: readonly Announced[];
  readonly sampling: Sampling;
  /** It changes with the details. */
  readonly detailsId: string;
}

export interface FleetDetails {
  readonly version: number;
  readonly comparisons: readonly TargetedComparison[];
  readonly splits: readonly SplitFacts[];
  /** The routes that instances have learnt, so that a new one need not learn them again. */
  readonly routes: readonly string[];
}

export const NO_FINDINGS: FleetFindings = {
  version: FORMAT_VERSION,
  at: 0,
  regressions: [],
  rollouts: [],
  announcements: [],
  announced: [],
  sampling: NO_SAMPLING,
  detailsId: '',
};

export const NO_DETAILS: FleetDetails = { version: FORMAT_VERSION, comparisons: [], splits: [], routes: [] };
