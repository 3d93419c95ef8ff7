import { ClientProviderStatus as Status } from '../core/events.js';
import type {
  EvaluationContext as Context,
  FlagValue,
  JsonValue,
  ResolutionDetails as Answer,
} from '../core/flag-types.js';
import type { Logger } from '../core/logger.js';
import { CHILDREN, CommonMultiProvider } from '../providers/multi-provider/multi-provider.js';
import {
  BaseComparisonStrategy,
  BaseFirstMatchStrategy,
  BaseFirstSuccessfulStrategy,
  type Comparator,
  type MismatchCallback,
} from '../providers/multi-provider/strategies.js';
import type * as Base from '../providers/multi-provider/strategy-types.js';
import { reconcile } from './reconcile.js';
import type { Provider } from './types.js';

export type StrategyProviderContext = Base.BaseStrategyProviderContext<Status, Provider>;
export type StrategyPerProviderContext = Base.BaseStrategyPerProviderContext<Status, Provider>;
export type ProviderResolutionResult<T extends FlagValue> = Base.BaseProviderResolutionResult<
  T,
  Status,
  Provider
>;
export type ProviderResolutionSuccessResult<T extends FlagValue> = Base.BaseProviderResolutionSuccessResult<
  T,
  Status,
  Provider
>;
export type ProviderResolutionErrorResult = Base.BaseProviderResolutionErrorResult<Status, Provider>;
export type FinalResult<T extends FlagValue> = Base.BaseFinalResult<T, Status, Provider>;

/** Takes the first child that has the flag. This is the default. */
export class FirstMatchStrategy extends BaseFirstMatchStrategy<Status, Provider> {}

/** Takes the first child that answers without an error. */
export class FirstSuccessfulStrategy extends BaseFirstSuccessfulStrategy<Status, Provider> {}

/** Asks all children, and serves the fallback's value when they disagree. */
export class ComparisonStrategy extends BaseComparisonStrategy<Status, Provider> {
  /** @param isEqual Deep equality by default. */
  constructor(
    fallbackProvider: Provider,
    onMismatch?: MismatchCallback<Status, Provider>,
    isEqual?: Comparator,
  ) {
    super(Status, fallbackProvider, onMismatch, isEqual);
  }
}

/** Several providers as one. Flag metadata says which child answered, and whether children disagreed. */
export class MultiProvider extends CommonMultiProvider<Status, Provider> implements Provider {
  readonly runsOn = 'client';

  onContextChange(oldContext: Context, newContext: Context): Promise<void> {
    return this[CHILDREN].changeContext((session) => reconcile(session, oldContext, newContext));
  }

  resolveBooleanEvaluation(
    key: string,
    fallback: boolean,
    context: Context,
    logger?: Logger,
  ): Answer<boolean> {
    return this.resolve('boolean', key, fallback, context, logger) as Answer<boolean>;
  }
  resolveStringEvaluation(key: string, fallback: string, context: Context, logger?: Logger): Answer<string> {
    return this.resolve('string', key, fallback, context, logger) as Answer<string>;
  }
  resolveNumberEvaluation(key: string, fallback: number, context: Context, logger?: Logger): Answer<number> {
    return this.resolve('number', key, fallback, context, logger) as Answer<number>;
  }
  resolveObjectEvaluation<T extends JsonValue>(
    key: string,
    fallback: T,
    context: Context,
    logger?: Logger,
  ): Answer<T> {
    return this.resolve('object', key, fallback, context, logger) as Answer<T>;
  }
}
