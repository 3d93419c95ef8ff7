// A short cut for an evaluation with one hook that only watches. It takes only a plain success
// to its end, and gives the same results as the stages.
import type { DirectStages, DirectStagesKey, DirectStagesOffer } from '../core/direct-stages.js';
import type { EvaluationPlan } from '../core/evaluation-plan.js';
import {
  accept,
  askProvider,
  detailsOf,
  fail,
  newEvaluation,
  run,
  seal,
  type Evaluation,
} from '../core/evaluation.js';
import { canResolve } from '../core/events.js';
import type { EvaluationContext, FlagValue, FlagValueType, ResolutionDetails } from '../core/flag-types.js';
import { MapHookData } from '../core/hook-data.js';
import type { BaseHook, HookContext } from '../core/hook-types.js';
import { isThenable } from '../core/promises.js';

const DIRECT_STAGES = Symbol.for('flagscope/direct-stages/1' satisfies DirectStagesKey);

type Answer = ResolutionDetails<FlagValue> | undefined;

/** An evaluation between a hook's `begin` and its `end`. */
interface Watched {
  readonly plan: EvaluationPlan;
  readonly wantsDetails: boolean;
  readonly hookContext: HookContext;
  readonly stages: DirectStages;
  readonly begun: unknown;
}

/** Gives the details or the bare value, as asked, or a promise of it. It never throws or rejects. */
export function evaluateDirectly(
  plan: EvaluationPlan,
  type: FlagValueType,
  flagKey: string,
  defaultValue: FlagValue,
  context: EvaluationContext,
  wantsDetails: boolean,
): unknown {
  const { hooks, clientMetadata } = plan;
  const stages =
    hooks.length === 1 && !plan.guards && canResolve(plan.session.status) && directStagesOf(hooks[0]!);
  if (stages) {
    const hookContext = {
      flagKey,
      defaultValue,
      flagValueType: type,
      context,
      clientMetadata,
      providerMetadata: clientMetadata.providerMetadata,
      logger: plan.logger,
      hookData: new MapHookData(),
    };
    const begun = stages.begin(hookContext);
    if (begun) return askWatched({ plan, wantsDetails, hookContext, stages, begun });
  }
  return run(newEvaluation(plan, type, flagKey, defaultValue, context, wantsDetails));
}

function directStagesOf(hook: BaseHook & { [DIRECT_STAGES]?: DirectStagesOffer }): DirectStages | undefined {
  try {
    return hook[DIRECT_STAGES]?.(hook);
  } catch {
    // A proxy around the hook may refuse.
    return undefined;
  }
}

function askWatched(watched: Watched): unknown {
  const { plan, hookContext } = watched;
  let answer: unknown;
  try {
    answer = askProvider(plan, hookContext.flagValueType, hookContext);
    const pending = answer instanceof Promise ? answer : isThenable(answer) && Promise.resolve(answer);
    if (pending) return pending.then(acceptWatched.bind(watched), failWatched.bind(watched));
  } catch (error) {
    return failWatched.call(watched, error);
  }
  return acceptWatched.call(watched, answer);
}

function acceptWatched(this: Watched, answer: unknown): unknown {
  const { hookContext, wantsDetails } = this;
  let details;
  try {
    const value = (answer as Answer)?.value;
    if (typeof value === hookContext.flagValueType && !(answer as Answer)!.errorCode)
      details = detailsOf(hookContext.flagKey, value!, (answer as Answer)!);
  } catch (error) {
    return failWatched.call(this, error);
  }
  if (!details) return accept(handOver(this), answer);
  if (wantsDetails) seal({ plan: this.plan, wantsDetails, details }, details);
  this.stages.end(this.begun, hookContext, details);
  return wantsDetails ? details : details.value;
}

function failWatched(this: Watched, error: unknown): unknown {
  return fail(handOver(this), error);
}

function handOver({ plan, wantsDetails, hookContext, stages, begun }: Watched): Evaluation {
  const { flagValueType, flagKey, defaultValue, context } = hookContext;
  const evaluation = newEvaluation(plan, flagValueType, flagKey, defaultValue, context, wantsDetails);
  evaluation.hookContexts = [hookContext];
  stages.handOver(begun);
  return evaluation;
}
