import type {
  EvaluationContext,
  FlagValue,
  FlagValueType,
  ResolutionDetails,
  TrackingEventDetails,
} from '../../core/flag-types.js';
import type { ChildError } from './aggregate-error.js';

export type ProviderEntryInput<P> = { provider: P; name?: string };
export type RegisteredProvider<P> = Required<ProviderEntryInput<P>>;

type Child<P> = { provider: P; providerName: string };

export type StrategyEvaluationContext = { flagKey: string; flagType: FlagValueType };
export type BaseStrategyProviderContext<Status, P> = Child<P> & { providerStatus: Status };
export type BaseStrategyPerProviderContext<Status, P> = StrategyEvaluationContext &
  BaseStrategyProviderContext<Status, P>;

export type BaseProviderResolutionSuccessResult<T extends FlagValue, _Status, P> = Child<P> & {
  details: ResolutionDetails<T>;
};
export type BaseProviderResolutionErrorResult<_Status, P> = Child<P> & { thrownError: unknown };
/** One child's answer. */
export type BaseProviderResolutionResult<T extends FlagValue, Status, P> =
  BaseProviderResolutionSuccessResult<T, Status, P> | BaseProviderResolutionErrorResult<Status, P>;

/** A strategy's verdict: one child's details, or errors. */
export type BaseFinalResult<T extends FlagValue, _Status, P> = Partial<Child<P>> & {
  details?: ResolutionDetails<T>;
  errors?: ChildError[];
  /** The children were compared, and disagreed. */
  mismatch?: boolean;
};

/** Decides which children a multi-provider asks, and whose answer counts. */
export interface EvaluationStrategy<Status, P> {
  readonly runMode: 'parallel' | 'sequential';
  shouldEvaluateThisProvider(
    child: BaseStrategyPerProviderContext<Status, P>,
    context: EvaluationContext,
  ): boolean;
  /** Not asked in parallel mode. */
  shouldEvaluateNextProvider<T extends FlagValue>(
    child: BaseStrategyPerProviderContext<Status, P>,
    context: EvaluationContext,
    result: BaseProviderResolutionResult<T, Status, P>,
  ): boolean;
  shouldTrackWithThisProvider(
    child: BaseStrategyProviderContext<Status, P>,
    context: EvaluationContext,
    name: string,
    details: TrackingEventDetails,
  ): boolean;
  determineFinalResult<T extends FlagValue>(
    flag: StrategyEvaluationContext,
    context: EvaluationContext,
    results: BaseProviderResolutionResult<T, Status, P>[],
  ): BaseFinalResult<T, Status, P>;
}
