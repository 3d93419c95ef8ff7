import { extendContext } from './context.js';
import { ErrorCode, failureOf, instantiateErrorByErrorCode, standardCode } from './errors.js';
import type { EvaluationPlan } from './evaluation-plan.js';
import { ClientProviderStatus as Status } from './events.js';
import type {
  EvaluationContext,
  EvaluationDetails,
  FlagMetadata,
  FlagValue,
  FlagValueType,
  ResolutionDetails,
} from './flag-types.js';
import { MapHookData } from './hook-data.js';
import type { ErrorStage, HookContext } from './hook-types.js';
import { isThenable, runGuarded, type MaybePromise } from './promises.js';

type Details = EvaluationDetails<FlagValue>;
type Result = MaybePromise<Details | FlagValue>;

const NO_METADATA: FlagMetadata = Object.freeze({});

/**
 * One evaluation: before, resolve, after or error, finally. It never throws or rejects.
 *
 * The stages call each other directly and leave the stack only where a hook or the provider
 * returned a promise. With synchronous hooks, the whole evaluation adds one promise. They bind
 * what comes next: with closures, an evaluation with prometheus() takes 13% longer.
 */
export interface Evaluation {
  readonly plan: EvaluationPlan;
  readonly type: FlagValueType;
  readonly flagKey: string;
  readonly defaultValue: FlagValue;
  readonly context: EvaluationContext;
  readonly wantsDetails: boolean;
  /** The cause of a failure, as `error` hooks get it. Only made when one is there to take it. */
  error: unknown;
  /** As hooks get them. */
  details: Details | undefined;
  /** What the caller gets. It is frozen or no hook is given it, so none can rewrite it. */
  result: Details | FlagValue;
  /** By hook, each made when its first stage runs. */
  hookContexts: (HookContext | undefined)[] | undefined;
}

export function newEvaluation(
  plan: EvaluationPlan,
  type: FlagValueType,
  flagKey: string,
  defaultValue: FlagValue,
  context: EvaluationContext,
  wantsDetails: boolean,
): Evaluation {
  return {
    plan,
    type,
    flagKey,
    defaultValue,
    context,
    wantsDetails,
    error: undefined,
    details: undefined,
    result: defaultValue,
    hookContexts: undefined,
  };
}

/** Gives the details or the bare value, as asked. */
export function run(evaluation: Evaluation): Result {
  return evaluation.plan.hooks.length ? before(evaluation, 0) : resolve(evaluation);
}

/** Ends the evaluation with something that was thrown. */
export function fail(evaluation: Evaluation, error: unknown): Result {
  evaluation.error = error;
  const { errorCode, message } = failureOf(error);
  return failWith(evaluation, errorCode, message);
}

/** @param fields What the hook before `from` gave. */
function before(evaluation: Evaluation, from: number, fields?: unknown): Result {
  const { plan, context } = evaluation;
  const { hooks, hints } = plan;
  try {
    if (fields) extendContext(context, fields);
    for (let i = from; i < hooks.length; i++) {
      const result = hooks[i]!.before?.(hookContext(evaluation, i), hints);
      if (mustWait(plan, result)) return wait(evaluation, result, before.bind(undefined, evaluation, i + 1));
      if (plan.isAsync) extendContext(context, result);
    }
  } catch (error) {
    return fail(evaluation, error);
  }
  return resolve(evaluation);
}

function resolve(evaluation: Evaluation): Result {
  const { plan } = evaluation;
  const { status } = plan.session;
  if (status === Status.NOT_READY)
    return failWith(evaluation, ErrorCode.PROVIDER_NOT_READY, 'The provider is not ready');
  if (status === Status.FATAL)
    return failWith(evaluation, ErrorCode.PROVIDER_FATAL, 'The provider has failed for good');

  let answer: unknown;
  try {
    answer = askProvider(evaluation);
    if (mustWait(plan, answer)) return wait(evaluation, answer, accept.bind(undefined, evaluation));
  } catch (error) {
    return fail(evaluation, error);
  }
  return accept(evaluation, answer);
}

function askProvider({
  plan: { session, logger },
  type,
  flagKey,
  defaultValue,
  context,
}: Evaluation): unknown {
  const { provider } = session;
  switch (type) {
    case 'boolean':
      return provider.resolveBooleanEvaluation(flagKey, defaultValue as boolean, context, logger);
    case 'string':
      return provider.resolveStringEvaluation(flagKey, defaultValue as string, context, logger);
    case 'number':
      return provider.resolveNumberEvaluation(flagKey, defaultValue as number, context, logger);
    default:
      return provider.resolveObjectEvaluation(flagKey, defaultValue, context, logger);
  }
}

function accept(evaluation: Evaluation, answer: unknown): Result {
  if (!answer) return failWith(evaluation, ErrorCode.GENERAL, 'The provider returned no resolution');
  const resolution = answer as ResolutionDetails<FlagValue>;
  const { plan, type } = evaluation;
  try {
    const { value, errorCode } = resolution;
    if (errorCode)
      return failWith(
        evaluation,
        standardCode(errorCode),
        resolution.errorMessage,
        metadataOf(evaluation, resolution),
      );
    if (typeof value !== type && !isLikeDefault(value, evaluation.defaultValue, type)) {
      const message = `The flag is of type ${value === null ? 'null' : typeof value}, not ${type}`;
      return failWith(evaluation, ErrorCode.TYPE_MISMATCH, message, metadataOf(evaluation, resolution));
    }
    if (!evaluation.wantsDetails && !plan.hooks.length) return value;

    conclude(evaluation, detailsOf(evaluation, value, resolution));
  } catch (error) {
    return fail(evaluation, error);
  }
  return after(evaluation, plan.hooks.length - 1);
}

function after(evaluation: Evaluation, from: number): Result {
  const { plan, details } = evaluation;
  const { hooks, hints } = plan;
  try {
    for (let i = from; i >= 0; i--) {
      const result = hooks[i]!.after?.(hookContext(evaluation, i), details!, hints);
      if (mustWait(plan, result)) return wait(evaluation, result, after.bind(undefined, evaluation, i - 1));
    }
  } catch (error) {
    return fail(evaluation, error);
  }
  return unwind(evaluation, 'finally', hooks.length - 1);
}

function failWith(
  evaluation: Evaluation,
  errorCode: ErrorCode,
  errorMessage: string | undefined,
  flagMetadata = NO_METADATA,
): Result {
  const { flagKey, defaultValue: value } = evaluation;
  conclude(evaluation, { flagKey, value, flagMetadata, reason: 'ERROR', errorCode, errorMessage });
  return unwind(evaluation, 'error', evaluation.plan.hooks.length - 1);
}

/** Runs the two stages in which a failing hook stops nothing. */
function unwind(evaluation: Evaluation, stage: 'error' | 'finally', from: number): Result {
  const { plan } = evaluation;
  const details = evaluation.details!;
  const { hooks, hints } = plan;
  for (let i = from; i >= 0; i--) {
    try {
      const result =
        stage === 'finally'
          ? hooks[i]!.finally?.(hookContext(evaluation, i), details, hints)
          : runErrorStage(evaluation, i, details);
      if (mustWait(plan, result)) {
        return Promise.resolve(result)
          .catch(logFailure.bind(undefined, plan, stage))
          .then(unwind.bind(undefined, evaluation, stage, i - 1));
      }
    } catch (error) {
      logFailure(plan, stage, error);
    }
  }
  if (stage === 'error') return unwind(evaluation, 'finally', hooks.length - 1);
  return evaluation.result;
}

function logFailure({ logger }: EvaluationPlan, stage: string, error: unknown): void {
  logger.error(`A hook's ${stage} stage failed:`, error);
}

/** Making an error, for its stack, takes ten times as long as the rest of an evaluation. */
function runErrorStage(evaluation: Evaluation, index: number, details: Details): unknown {
  const { hooks, hints } = evaluation.plan;
  const hook: { error?: ErrorStage } = hooks[index]!;
  if (!hook.error) return undefined;
  const make = (): unknown =>
    (evaluation.error ??= instantiateErrorByErrorCode(details.errorCode!, details.errorMessage));
  const rest: unknown[] = hook.error.acceptsLazyError ? [evaluation.error, hints, make] : [make(), hints];
  return hook.error(hookContext(evaluation, index), ...(rest as [unknown]));
}

function mustWait(plan: EvaluationPlan, result: unknown): result is PromiseLike<unknown> {
  return isThenable(result) && (plan.isAsync || ignore(plan, result));
}

function ignore({ logger }: EvaluationPlan, pending: PromiseLike<unknown>): false {
  runGuarded(() => pending, logger, 'A promise in a synchronous evaluation');
  return false;
}

function wait(
  evaluation: Evaluation,
  pending: PromiseLike<unknown>,
  next: (result: unknown) => Result,
): Result {
  return Promise.resolve(pending).then(next, fail.bind(undefined, evaluation));
}

function freezeForHooks<T extends object>(plan: EvaluationPlan, given: T): T {
  return plan.freezesForHooks ? Object.freeze(given) : given;
}

/** Sets the result. Only now is the context frozen, or a provider that writes to it would fail beside some hooks. */
function conclude(evaluation: Evaluation, details: Details): void {
  freezeForHooks(evaluation.plan, evaluation.context);
  const { plan, wantsDetails } = evaluation;
  evaluation.details = freezeForHooks(plan, details);
  if (wantsDetails) evaluation.result = plan.freezesForHooks ? details : frozenCopy(details);
  else evaluation.result = details.value;
}

function hookContext(evaluation: Evaluation, index: number): HookContext {
  const { plan, flagKey, defaultValue, context } = evaluation;
  const { clientMetadata, logger } = plan;
  const hookContexts = (evaluation.hookContexts ??= new Array<HookContext | undefined>(plan.hooks.length));
  return (hookContexts[index] ??= freezeForHooks(plan, {
    flagKey,
    defaultValue,
    flagValueType: evaluation.type,
    context,
    clientMetadata,
    providerMetadata: clientMetadata.providerMetadata,
    logger,
    hookData: new MapHookData(),
  }));
}

/** An object flag may hold any JSON value, so there the default says what the caller expects. */
function isLikeDefault(value: unknown, fallback: FlagValue, type: FlagValueType): boolean {
  return value === fallback || (type === 'object' && typeof value === typeof fallback);
}

/** Freezing a spread in its place nearly doubles the time of an evaluation with prometheus(). */
function frozenCopy<T extends object>(original: T): T {
  return Object.freeze(Object.assign({}, original));
}

/** The provider's own object is never frozen, since it may go on writing to it. */
function metadataOf(
  { plan, wantsDetails }: Evaluation,
  resolution: ResolutionDetails<FlagValue>,
): FlagMetadata {
  try {
    const { flagMetadata } = resolution;
    if (!flagMetadata) return NO_METADATA;
    return wantsDetails || plan.freezesForHooks ? frozenCopy(flagMetadata) : flagMetadata;
  } catch {
    // Metadata that cannot be read is no reason to fail the evaluation.
    return NO_METADATA;
  }
}

function detailsOf(
  evaluation: Evaluation,
  value: FlagValue,
  resolution: ResolutionDetails<FlagValue>,
): Details {
  const { variant, reason } = resolution;
  const { flagKey } = evaluation;
  const flagMetadata = metadataOf(evaluation, resolution);
  const details: Details = { flagKey, value, flagMetadata };
  if (variant !== undefined) details.variant = variant;
  if (reason !== undefined) details.reason = reason;
  return details;
}
