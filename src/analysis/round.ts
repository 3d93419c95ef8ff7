import type { Contrast } from '../statistics/contrast.js';
import type { Candidate as StatisticalCandidate } from '../statistics/confounding.js';
import type { Population } from './population.js';
import type { Scope } from './scope.js';
import type { Arm, VariantStatus } from './split.js';

/** From this much evidence on, an arm that is not named is inconclusive, and not said to be no different. */
export const INCONCLUSIVE_EVIDENCE = 6;

/** One judgement of one scope. */
export interface Round {
  readonly population: Population;
  readonly scope: Scope;
  readonly now: number;
  readonly windowMs: number;
  readonly minEvidence: number;
  /** The scope's one route speaks for the whole population. */
  readonly isOnlyRoute: boolean;
}

/** An arm that looks worse than its control in one signal. */
export interface Candidate extends StatisticalCandidate {
  readonly arm: Arm;
  readonly status: VariantStatus;
  /** With each arm's own number, also where `contrast` is of before and after. */
  readonly sides: Contrast['sides'];
}
