import type { Regression } from '../analysis/findings.js';
import type { EvaluationContext } from '../core/flag-types.js';
import type { RolloutStore } from '../stores/rollout-store.js';
import { aFunction, checkOptions, withMethods } from '../telemetry/check-options.js';
import type { RolloutProgress } from '../telemetry/delivery/rollout-progress.js';
import type { RolloutWatcher } from '../telemetry/delivery/rollout-watch.js';
import type { Rollout } from './plan.js';

/** How a rollout stands. */
export interface RolloutStatus extends RolloutProgress {
  /** The harm for which the guard rolled it back. */
  readonly regression?: Regression;
  /** Set while the store has not taken a rollback, so that only this instance knows of it. */
  readonly unsaved?: true;
}

/** The options of `GuardedProvider`. */
export interface GuardOptions {
  /** What `requests()` gave. It must be among the insights of the hook that sees these evaluations. */
  requests: RolloutWatcher;
  /** `redisRolloutStore()`, or `memoryRolloutStore()` for one process that may forget a rollback when it restarts. */
  store: RolloutStore;
  /** At most one for a flag. */
  rollouts: readonly Rollout[];
  /** Whom the split is of, such as an account. By default the targeting key. */
  subject?: (context: Readonly<EvaluationContext>) => unknown;
  /** Called on each instance when a rollout has another state or share, off the request path. */
  onChange?: (status: RolloutStatus) => unknown;
}

export function checkGuardOptions(options: GuardOptions): void {
  checkOptions(
    'GuardedProvider',
    options,
    {
      requests: [withMethods('watchRollout')[0], 'what requests() gave'],
      store: [
        (store) => withMethods('read', 'write')[0](store) && !withMethods('setSegment')[0](store),
        'a rollout store, such as memoryRolloutStore() or redisRolloutStore()',
      ],
      rollouts: [Array.isArray, 'a list'],
      subject: aFunction,
      onChange: aFunction,
    },
    ['requests', 'store', 'rollouts'],
  );
}
