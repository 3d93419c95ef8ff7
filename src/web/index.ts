import { GenericEventEmitter } from '../core/event-emitter.js';
import type { ClientProviderEvents } from '../core/events.js';
import { OpenFeatureAPI } from './api.js';

export * from '../core/public.js';
export * from '../providers/public.js';
export {
  ClientProviderEvents as ProviderEvents,
  ClientProviderStatus as ProviderStatus,
} from '../core/events.js';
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
export { InMemoryProvider, NOOP_PROVIDER, TypedInMemoryProvider } from './providers.js';
export type {
  Client,
  Features,
  FlagEvaluationOptions,
  Hook,
  Provider,
  ProviderEmittableEvents,
  ProviderOptions,
  SubscribableClient,
  Tracking,
} from './types.js';
export { OpenFeatureAPI };

/** The emitter for a browser provider's `events`. */
export class OpenFeatureEventEmitter extends GenericEventEmitter<ClientProviderEvents> {}

/** The global browser API. It is separate from the server's, and from the official SDK's. */
export const OpenFeature: OpenFeatureAPI = OpenFeatureAPI.getInstance();
