import { GeneralError, ProviderFatalError, ProviderNotReadyError } from '../../core/errors.js';
import { mayWrite } from '../../core/evaluation-plan.js';
import { newEvaluation, run } from '../../core/evaluation.js';
import { canResolve, ClientProviderStatus } from '../../core/events.js';
import type {
  EvaluationContext,
  EvaluationDetails,
  FlagValue,
  ResolutionDetails,
} from '../../core/flag-types.js';
import type { ClientMetadata, HookContext, HookHints } from '../../core/hook-types.js';
import type { Logger } from '../../core/logger.js';
import type { MaybePromise } from '../../core/promises.js';
import type { AnyProvider, MultiProviderFlagMetadata } from '../../core/provider-types.js';
import { constructAggregateError, type ChildError } from './aggregate-error.js';
import { describeChild, type Child } from './children.js';
import type {
  BaseProviderResolutionResult,
  EvaluationStrategy,
  StrategyEvaluationContext,
} from './strategy-types.js';

interface FlagRequest extends StrategyEvaluationContext {
  readonly defaultValue: FlagValue;
  readonly context: EvaluationContext;
  readonly logger: Logger;
  readonly isAsync: boolean;
}

const calls = new WeakMap<EvaluationContext, [ClientMetadata, HookHints | undefined]>();

/** A provider is not told of the client or the hints, so this `before` stage notes them for the children's hooks. */
export function noteCall({ context, clientMetadata }: HookContext, hints?: HookHints): void {
  calls.set(context, [clientMetadata, hints]);
}

/** Goes on at once with a value, and later with a promise, so one path serves both paradigms. */
function next<T, U>(value: MaybePromise<T>, step: (value: T) => MaybePromise<U>): MaybePromise<U> {
  return value instanceof Promise ? value.then(step) : step(value);
}

/** Asks the children for one flag, as the strategy directs. */
export function resolveFlag<S, P extends AnyProvider>(
  children: readonly Child<P>[],
  strategy: EvaluationStrategy<S, P>,
  { flagKey, flagType, defaultValue, context, logger, isAsync }: FlagRequest,
): MaybePromise<ResolutionDetails<FlagValue>> {
  type Result = BaseProviderResolutionResult<FlagValue, S, P>;
  const flag = { flagKey, flagType };
  /** Children that were passed over because of their status. */
  const unavailable: ChildError[] = [];

  function isWanted(child: Child<P>): boolean {
    if (strategy.shouldEvaluateThisProvider({ ...flag, ...describeChild<S, P>(child) }, context)) return true;
    const { status } = child.session;
    if (!canResolve(status)) {
      const error =
        status === ClientProviderStatus.FATAL ? new ProviderFatalError() : new ProviderNotReadyError();
      unavailable.push({ providerName: child.name, error });
    }
    return false;
  }

  /** A whole evaluation of its own, so the child's hooks get their own context and hook data. */
  function ask({ provider, name: providerName, session }: Child<P>): MaybePromise<Result> {
    const [client, hints] = calls.get(context) ?? [];
    const clientMetadata = Object.freeze({ ...client, providerMetadata: session.metadata });
    const hooks = provider.hooks ?? [];
    const plan = { session, hooks, freezesForHooks: mayWrite(hooks), hints, clientMetadata, logger, isAsync };
    const evaluation = newEvaluation(plan, flagType, flagKey, defaultValue, { ...context }, true);
    return next(run(evaluation) as MaybePromise<EvaluationDetails<FlagValue>>, (details) => ({
      provider,
      providerName,
      details,
      ...(evaluation.error !== undefined && { thrownError: evaluation.error }),
    }));
  }

  function askAll(): MaybePromise<Result[]> {
    const results = children.filter(isWanted).map(ask);
    return isAsync ? Promise.all(results as Promise<Result>[]) : (results as Result[]);
  }

  function askInTurn(index: number, results: Result[]): MaybePromise<Result[]> {
    const child = children[index];
    if (!child) return results;
    if (!isWanted(child)) return askInTurn(index + 1, results);
    return next(ask(child), (result) => {
      results.push(result);
      return strategy.shouldEvaluateNextProvider({ ...flag, ...describeChild<S, P>(child) }, context, result)
        ? askInTurn(index + 1, results)
        : results;
    });
  }

  function conclude(results: Result[]): ResolutionDetails<FlagValue> {
    const {
      details,
      errors = [],
      mismatch,
      providerName,
    } = strategy.determineFinalResult(flag, context, results);
    if (errors.length || !details) {
      const all = [...errors, ...unavailable];
      throw all.length ? constructAggregateError(all) : new GeneralError('No provider gave a result');
    }
    const child =
      providerName ??
      results.find((result) => 'details' in result && result.details === details)?.providerName;
    const added: MultiProviderFlagMetadata = {};
    if (child !== undefined) added.multiProviderChild = child;
    if (mismatch !== undefined)
      added.multiProviderMismatch = mismatch || details.flagMetadata?.multiProviderMismatch === true;
    return { ...details, flagMetadata: { ...details.flagMetadata, ...added } };
  }

  return next(strategy.runMode === 'parallel' ? askAll() : askInTurn(0, []), conclude);
}
