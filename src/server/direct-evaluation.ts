// Short cuts for the two commonest evaluations: with one hook that only watches, and with none.
// They take only a plain success to its end, and give the same results as the stages.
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
  if (!plan.guards && canResolve(plan.session.status)) {
    if (!hooks.length && !wantsDetails && type === 'boolean' && typeof defaultValue === 'boolean')
      return askForBoolean(plan, flagKey, defaultValue, context);

    const stages = hooks.length === 1 && directStagesOf(hooks[0]!);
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
    if (isThenable(answer))
      return promiseOf(answer).then(acceptWatched.bind(watched), failWatched.bind(watched));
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

/** With no one to tell why it failed, an evaluation needs only its default. A boolean has two, so these are made once. */
function booleanReader(defaultValue: boolean): Record<'read' | 'fallBack', (answer: unknown) => boolean> {
  return {
    read(answer) {
      try {
        const { value, errorCode } = (answer as Answer)!;
        return typeof value === 'boolean' && !errorCode ? value : defaultValue;
      } catch {
        return defaultValue;
      }
    },
    fallBack: () => defaultValue,
  };
}

const OR_TRUE = booleanReader(true);
const OR_FALSE = booleanReader(false);

function askForBoolean(
  { session, logger }: EvaluationPlan,
  flagKey: string,
  defaultValue: boolean,
  context: EvaluationContext,
): unknown {
  const { read, fallBack } = defaultValue ? OR_TRUE : OR_FALSE;
  try {
    const answer = session.provider.resolveBooleanEvaluation(flagKey, defaultValue, context, logger);
    return isThenable(answer) ? promiseOf(answer).then(read, fallBack) : read(answer);
  } catch {
    return defaultValue;
  }
}

function promiseOf(pending: PromiseLike<unknown>): Promise<unknown> {
  return pending instanceof Promise ? pending : Promise.resolve(pending);
}
