import { deepEqual } from '../../core/deep-equal.js';
import { ErrorCode, failureOf, GeneralError } from '../../core/errors.js';
import { canResolve } from '../../core/events.js';
import type { EvaluationContext, FlagValue, TrackingEventDetails } from '../../core/flag-types.js';
import { safeDefaultLogger } from '../../core/logger.js';
import { runGuarded } from '../../core/promises.js';
import { ErrorWithCode } from './aggregate-error.js';
import type {
  BaseFinalResult as Final,
  BaseProviderResolutionErrorResult as Thrown,
  BaseProviderResolutionResult as Result,
  BaseProviderResolutionSuccessResult as Answer,
  BaseStrategyPerProviderContext as Asked,
  BaseStrategyProviderContext,
  EvaluationStrategy,
  StrategyEvaluationContext as Flag,
} from './strategy-types.js';

type Failed<T extends FlagValue, S, P> =
  Thrown<S, P> | (Answer<T, S, P> & { details: { errorCode: ErrorCode } });

function errorOf<S, P>(result: Result<FlagValue, S, P>): unknown {
  if ('thrownError' in result) return result.thrownError;
  return new ErrorWithCode(result.details.errorCode!, result.details.errorMessage ?? '');
}

/** Extend this for a strategy of your own. By default it asks, in order, each child that is neither not ready nor fatal. */
export abstract class BaseEvaluationStrategy<S, P> implements EvaluationStrategy<S, P> {
  runMode: 'parallel' | 'sequential' = 'sequential';

  constructor(protected statusEnum: Record<string, S> = {}) {}

  shouldEvaluateThisProvider(child: Asked<S, P>, _context?: EvaluationContext): boolean {
    return canResolve(child.providerStatus);
  }

  shouldEvaluateNextProvider<T extends FlagValue>(
    _child?: Asked<S, P>,
    _context?: EvaluationContext,
    _result?: Result<T, S, P>,
  ): boolean {
    return true;
  }

  shouldTrackWithThisProvider(
    child: BaseStrategyProviderContext<S, P>,
    _context?: EvaluationContext,
    _name?: string,
    _details?: TrackingEventDetails,
  ): boolean {
    return canResolve(child.providerStatus);
  }

  abstract determineFinalResult<T extends FlagValue>(
    flag: Flag,
    context: EvaluationContext,
    results: Result<T, S, P>[],
  ): Final<T, S, P>;

  protected hasError<T extends FlagValue>(result: Result<T, S, P>): result is Failed<T, S, P> {
    return 'thrownError' in result || !!result.details.errorCode;
  }

  protected hasErrorWithCode<T extends FlagValue>(result: Result<T, S, P>, code: ErrorCode): boolean {
    return ('thrownError' in result ? failureOf(result.thrownError) : result.details).errorCode === code;
  }

  protected collectProviderErrors<T extends FlagValue>(results: Result<T, S, P>[]): Final<T, S, P> {
    const failed = results.filter((result) => this.hasError(result));
    return {
      errors: failed.map((result) => ({ providerName: result.providerName, error: errorOf(result) })),
    };
  }

  protected resolutionToFinalResult<T extends FlagValue>({
    details,
    provider,
    providerName,
  }: Answer<T, S, P>): Answer<T, S, P> {
    return { details, provider, providerName };
  }
}

/** Takes the first child that answers without an error. */
export class BaseFirstSuccessfulStrategy<S, P> extends BaseEvaluationStrategy<S, P> {
  override shouldEvaluateNextProvider<T extends FlagValue>(
    _child: Asked<S, P>,
    _context: EvaluationContext,
    result: Result<T, S, P>,
  ): boolean {
    return this.hasError(result);
  }

  determineFinalResult<T extends FlagValue>(
    _flag: Flag,
    _context: EvaluationContext,
    results: Result<T, S, P>[],
  ): Final<T, S, P> {
    const last = results.at(-1);
    return last && !this.hasError(last)
      ? this.resolutionToFinalResult(last)
      : this.collectProviderErrors(results);
  }
}

/** Takes the first child that has the flag. Any other error ends the evaluation. */
export class BaseFirstMatchStrategy<S, P> extends BaseFirstSuccessfulStrategy<S, P> {
  override shouldEvaluateNextProvider<T extends FlagValue>(
    _child: Asked<S, P>,
    _context: EvaluationContext,
    result: Result<T, S, P>,
  ): boolean {
    return this.hasErrorWithCode(result, ErrorCode.FLAG_NOT_FOUND);
  }
}

export type MismatchCallback<S, P> = (results: Result<FlagValue, S, P>[]) => unknown;
export type Comparator = (a: FlagValue, b: FlagValue) => boolean;

const ON_MISMATCH = Symbol();
const IS_EQUAL = Symbol();

/** Asks all children at once. If their values differ, the fallback's counts. If any fails, the evaluation does. */
export class BaseComparisonStrategy<S, P> extends BaseEvaluationStrategy<S, P> {
  override runMode = 'parallel' as const;
  private readonly [ON_MISMATCH]: MismatchCallback<S, P> | undefined;
  private readonly [IS_EQUAL]: Comparator;

  constructor(
    statusEnum: Record<string, S>,
    readonly fallbackProvider: P,
    onMismatch?: MismatchCallback<S, P>,
    isEqual: Comparator = deepEqual,
  ) {
    super(statusEnum);
    this[ON_MISMATCH] = onMismatch;
    this[IS_EQUAL] = isEqual;
  }

  determineFinalResult<T extends FlagValue>(
    _flag: Flag,
    _context: EvaluationContext,
    results: Result<T, S, P>[],
  ): Final<T, S, P> {
    if (!results.length || results.some((result) => this.hasError(result)))
      return this.collectProviderErrors(results);
    const answers = results as Answer<T, S, P>[];
    const first = answers[0]!;
    if (answers.slice(1).every(({ details }) => this[IS_EQUAL](first.details.value, details.value))) {
      // One answer alone has been compared with nothing.
      return { ...this.resolutionToFinalResult(first), mismatch: answers[1] && false };
    }

    runGuarded(() => this[ON_MISMATCH]?.(results), safeDefaultLogger, 'onMismatch');
    const fallback = answers.find(({ provider }) => provider === this.fallbackProvider);
    if (!fallback) throw new GeneralError('The providers disagree, and the fallback was not asked');
    return { ...this.resolutionToFinalResult(fallback), mismatch: true };
  }
}
