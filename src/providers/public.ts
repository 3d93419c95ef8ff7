// The names that the server and browser entry points both export.
export type { InMemoryFlagConfiguration, InMemoryFlagVariants } from './flag-table.js';
export {
  AggregateError,
  constructAggregateError,
  ErrorWithCode,
  throwAggregateErrorFromPromiseResults,
} from './multi-provider/aggregate-error.js';
export {
  BaseComparisonStrategy,
  BaseEvaluationStrategy,
  BaseFirstMatchStrategy,
  BaseFirstSuccessfulStrategy,
} from './multi-provider/strategies.js';
export type {
  BaseFinalResult,
  BaseProviderResolutionErrorResult,
  BaseProviderResolutionResult,
  BaseProviderResolutionSuccessResult,
  BaseStrategyPerProviderContext,
  BaseStrategyProviderContext,
  EvaluationStrategy,
  ProviderEntryInput,
  RegisteredProvider,
  StrategyEvaluationContext,
} from './multi-provider/strategy-types.js';
