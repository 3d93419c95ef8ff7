export type { Lift } from '../../src/statistics/lift.js';
export type {
  ExperimentStore,
  ExperimentTotals,
  GoalRule,
  Imbalance,
  StoredEnrollment,
  StoredGoal,
  StoredPlan,
} from '../../src/stores/experiment-store.js';
export { experiments, type Experiments } from './experiments.js';
export type { Goal } from './goals.js';
export { experimentCatalogue } from './metrics.js';
export type { ExperimentsOptions } from './options.js';
export type { Experiment } from './plan.js';
export type {
  Decision,
  ExperimentResult,
  ExperimentRow,
  JudgedResult,
  JudgedRow,
  Verdict,
  VerdictChange,
} from '../../src/analysis/experiment-results.js';
