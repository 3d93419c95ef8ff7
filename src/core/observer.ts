import type { AnyProviderStatus, EventContext } from './events.js';
import type { EvaluationContext, TrackingEventDetails } from './flag-types.js';
import type { ClientMetadata } from './hook-types.js';
import type { AnyProvider } from './provider-types.js';

/** One call of a client's `track()`. */
export interface TrackedEvent {
  readonly name: string;
  /** All levels, merged. */
  readonly context: Readonly<EvaluationContext>;
  readonly details: TrackingEventDetails | undefined;
  readonly clientMetadata: ClientMetadata;
}

/** A provider as it is now. */
export interface ProviderState {
  /** Unset for the default provider. */
  readonly domain?: string;
  readonly provider: AnyProvider;
  readonly name: string;
  readonly status: AnyProviderStatus;
  /** What came with the event that set the status. */
  readonly details?: EventContext;
  /** From the call of `initialize` to the first status. */
  readonly initializationSeconds?: number;
}

/** Sees what hooks and event handlers cannot. What it throws is logged. */
export interface ApiObserver {
  /** Called for each `track()`, whatever the provider does with it. */
  onTrack?(event: TrackedEvent): void;
  /** A provider was set or removed or emitted an event, or in the browser a context was set. `getProviderStates()` says how things stand. */
  onProvidersChanged?(): void;
  /** The API is closing, and waits for the result. */
  onClose?(): unknown;
}

/** An API that takes observers. */
export interface ObservableApi {
  observe(observer: ApiObserver): () => void;
  getProviderStates(): ProviderState[];
}

/** A provider that has others inside it. */
export interface ObservableParent {
  observeChildren(listener: () => void): () => void;
  getChildStates(): ProviderState[];
}
