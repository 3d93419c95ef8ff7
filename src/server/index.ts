import { GenericEventEmitter } from '../core/event-emitter.js';
import type { ServerProviderEvents } from '../core/events.js';
import { OpenFeatureAPI } from './api.js';

export * from '../core/public.js';
export {
  ServerProviderEvents as ProviderEvents,
  ServerProviderStatus as ProviderStatus,
} from '../core/events.js';
export * from '../providers/public.js';
export {
  ComparisonStrategy,
  FirstMatchStrategy,
  FirstSuccessfulStrategy,
  MultiProvider,
} from './multi-provider.js';
export type {
  FinalResult,
  ProviderResolutionErrorResult,
  ProviderResolutionResult,
  ProviderResolutionSuccessResult,
  StrategyPerProviderContext,
  StrategyProviderContext,
} from './multi-provider.js';
export {
  AsyncLocalStorageTransactionContextPropagator,
  NOOP_TRANSACTION_CONTEXT_PROPAGATOR,
} from './transaction-context.js';
export type {
  ManageTransactionContextPropagator,
  TransactionContext,
  TransactionContextPropagator,
} from './transaction-context.js';
export { InMemoryProvider, NOOP_PROVIDER, TypedInMemoryProvider } from './providers.js';
export type { Client, Features, FlagEvaluationOptions, Hook, Provider, Tracking } from './types.js';
export { OpenFeatureAPI };

/** The emitter for a server provider's `events`. */
export class OpenFeatureEventEmitter extends GenericEventEmitter<ServerProviderEvents> {}

/** The global server API. It is separate from the official SDK's. */
export const OpenFeature: OpenFeatureAPI = OpenFeatureAPI.getInstance();
