import type { ExperimentReport } from '../../analysis/experiment-results.js';
import type { Comparison, Regression } from '../../analysis/findings.js';
import type { RolloutProgress } from './rollout-progress.js';

/** An insight's latest findings. An exporter gets those of all the hook's insights in one list. */
export interface FindingSource {
  /** The current regressions, worst first. */
  regressions?(): readonly Regression[];
  /** How each variant compares with its control. */
  comparisons?(): readonly Comparison[];
  /** How far each guarded rollout has come. */
  rollouts?(): readonly RolloutProgress[];
  /** Each experiment's result. */
  experimentReports?(): readonly ExperimentReport[];
}

export const FINDING_KINDS = ['regressions', 'comparisons', 'rollouts', 'experimentReports'] as const;
