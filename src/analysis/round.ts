import type { Contrast } from '../statistics/contrast.js';
import type { Candidate as StatisticalCandidate } from '../statistics/confounding.js';
import { signalOf, type Test } from '../statistics/regression.js';
import type { Measure } from './measures.js';
import type { Population } from './population.js';
import type { Scope } from './scope.js';
import type { Arm, HarmKind, VariantStatus } from './split.js';

/** From this much evidence on, an arm that is not named is inconclusive, and not said to be no different. */
export const INCONCLUSIVE_EVIDENCE = 6;

/** What happened within this time is recent. */
export const RECENT_MS = 30 * 60_000;

export function harmKindOf(measure: Measure, test: Test): HarmKind {
  return `${signalOf(test)} ${measure}`;
}

export type Summary = Pick<VariantStatus, 'inconclusive' | 'isBetter' | 'timedSubjects'>;

/** One judgement of one scope. */
export interface Round {
  readonly population: Population;
  readonly scope: Scope;
  readonly now: number;
  readonly windowMs: number;
  readonly minEvidence: number;
  /** The scope's one route speaks for the whole population. */
  readonly isOnlyRoute: boolean;
  /** What all measures come to for each arm. It is written to the arm's status at the end, so that no half of it is ever read. */
  readonly summaries: Map<VariantStatus, Summary>;
}

/** An arm that looks worse than its control in one signal. */
export interface Candidate extends StatisticalCandidate {
  readonly arm: Arm;
  readonly status: VariantStatus;
  /** With each arm's own number, also where `contrast` is of before and after. */
  readonly sides: Contrast['sides'];
}
