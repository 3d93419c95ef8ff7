import type { VerdictChange } from '../../src/analysis/experiment-results.js';
import type { ExperimentStore } from '../../src/stores/experiment-store.js';
import { batchOptionRules, type BatchOptions } from '../../src/stores/store-writer.js';
import { aCount, aFunction, withMethods, type Rule } from '../../src/telemetry/check-options.js';

/** The options of `experiments()`. */
export interface ExperimentsOptions extends BatchOptions {
  /** Keeps subjects and totals for a fleet and across restarts. Without one they are in memory. */
  store?: ExperimentStore;
  /** In memory, the subjects of one experiment. Past it no one new enrols. The default is 200,000. */
  maxSubjects?: number;
  /** Called when a verdict changes, or a goal's value becomes worse or ceases to be, off the request path. */
  onVerdict?: (change: VerdictChange) => unknown;
}

export const experimentsOptionRules: Record<keyof ExperimentsOptions, Rule> = {
  store: withMethods('enroll', 'convert', 'totals'),
  maxSubjects: aCount,
  onVerdict: aFunction,
  ...batchOptionRules,
};
