import type { EvaluationDetails, FlagValue } from './flag-types.js';
import type { BaseHook, HookContext } from './hook-types.js';

/** Names the registered symbol under which a hook has its offer. A change to what is offered needs a new name. */
export type DirectStagesKey = 'flagscope/direct-stages/1';

/** @param added The hook as the core has it, which may be a proxy around it. */
export type DirectStagesOffer = (added: BaseHook) => DirectStages | undefined;

/**
 * What a hook offers in place of `before` and `finally`, for an evaluation that has no other hook
 * and no hints. The core holds what was begun, so the hook need not pair the two. None of these throws.
 */
export interface DirectStages<Begun = unknown> {
  /** Gives nothing if it has done nothing, and the usual stages are to run. */
  begin(hookContext: HookContext): Begun | undefined;
  end(begun: Begun, hookContext: HookContext, details: EvaluationDetails<FlagValue>): void;
  /** In place of `end`: the usual stages follow, as if `before` had run. */
  handOver(begun: Begun): void;
}
