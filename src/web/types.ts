import type { ClientProviderEvents, ClientProviderStatus, Eventing } from '../core/events.js';
import type {
  BooleanFlagKey,
  EvaluationContext,
  EvaluationDetails,
  FlagValue,
  JsonValue,
  NumberFlagKey,
  ObjectFlagKey,
  ResolutionDetails,
  StringFlagKey,
  TrackingEventDetails,
} from '../core/flag-types.js';
import type { BaseHook, EvaluationLifeCycle, EvaluationOptions, MetadataClient } from '../core/hook-types.js';
import type { ManageLogger } from '../core/logger.js';
import type { CommonProvider, ResolveArguments } from '../core/provider-types.js';

/** A browser hook. Its stages are synchronous, and what they return is ignored. */
export type Hook<Data = Record<string, unknown>> = BaseHook<FlagValue, Data, void, void>;

export type FlagEvaluationOptions = EvaluationOptions<Hook>;

/** The events that a provider emits unless it has `emitsLifecycleEvents`. */
export type ProviderEmittableEvents = Exclude<ClientProviderEvents, ClientProviderEvents.ContextChanged>;

/** Resolves flags for one subject, from what it has fetched beforehand. */
export interface Provider extends CommonProvider<ClientProviderStatus> {
  readonly hooks?: Hook[];
  /** Brings the provider's flags in line with a new context. */
  onContextChange?(oldContext: EvaluationContext, newContext: EvaluationContext): Promise<void> | void;
  resolveBooleanEvaluation(...args: ResolveArguments<boolean>): ResolutionDetails<boolean>;
  resolveStringEvaluation(...args: ResolveArguments<string>): ResolutionDetails<string>;
  resolveNumberEvaluation(...args: ResolveArguments<number>): ResolutionDetails<number>;
  resolveObjectEvaluation<T extends JsonValue>(...args: ResolveArguments<T>): ResolutionDetails<T>;
}

/** Options of `setProvider`. They go beyond the specification. */
export interface ProviderOptions {
  /** The provider is given only the contexts for which this is true. If it throws, the status is `ERROR`. */
  validateContext?: (context: EvaluationContext) => boolean;
}

type Call<Key, T> = [flagKey: Key, defaultValue: T, options?: FlagEvaluationOptions];

/** Typed evaluation. No method throws: a failure gives the default value. */
export interface Features {
  getBooleanValue(...call: Call<BooleanFlagKey, boolean>): boolean;
  getBooleanDetails(...call: Call<BooleanFlagKey, boolean>): EvaluationDetails<boolean>;
  getStringValue(...call: Call<StringFlagKey, string>): string;
  getStringValue<T extends string = string>(...call: Call<StringFlagKey, T>): T;
  getStringDetails(...call: Call<StringFlagKey, string>): EvaluationDetails<string>;
  getStringDetails<T extends string = string>(...call: Call<StringFlagKey, T>): EvaluationDetails<T>;
  getNumberValue(...call: Call<NumberFlagKey, number>): number;
  getNumberValue<T extends number = number>(...call: Call<NumberFlagKey, T>): T;
  getNumberDetails(...call: Call<NumberFlagKey, number>): EvaluationDetails<number>;
  getNumberDetails<T extends number = number>(...call: Call<NumberFlagKey, T>): EvaluationDetails<T>;
  getObjectValue(...call: Call<ObjectFlagKey, JsonValue>): JsonValue;
  getObjectValue<T extends JsonValue = JsonValue>(...call: Call<ObjectFlagKey, T>): T;
  getObjectDetails(...call: Call<ObjectFlagKey, JsonValue>): EvaluationDetails<JsonValue>;
  getObjectDetails<T extends JsonValue = JsonValue>(...call: Call<ObjectFlagKey, T>): EvaluationDetails<T>;
}

export interface Tracking {
  /** Reports a user's action to the provider. It never throws. */
  track(trackingEventName: string, details?: TrackingEventDetails): void;
}

/** Evaluates the flags of one domain. */
export interface Client
  extends
    Features,
    Tracking,
    MetadataClient,
    Eventing<ClientProviderEvents>,
    EvaluationLifeCycle<Client>,
    ManageLogger<Client> {
  readonly providerStatus: ClientProviderStatus;
}

/** What a user interface needs to follow a client. Every client of this core has it. */
export interface SubscribableClient extends Client {
  /** Changes whenever a flag's result may have: with the provider, its events, and the context. */
  readonly revision: number;
  /** Calls `listener` when `revision` may have changed. Gives the way to stop. */
  subscribe(listener: () => void): () => void;
}
