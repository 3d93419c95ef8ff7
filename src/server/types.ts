import type { ManageContext } from '../core/context.js';
import type { Eventing, ServerProviderEvents, ServerProviderStatus } from '../core/events.js';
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
import type { MaybePromise } from '../core/promises.js';
import type { CommonProvider, ResolveArguments } from '../core/provider-types.js';

/** A server hook. Any stage may be async, and `before` may return fields to add to the context. */
export type Hook<Data = Record<string, unknown>> = BaseHook<
  FlagValue,
  Data,
  MaybePromise<EvaluationContext | void>,
  MaybePromise<void>
>;

export type FlagEvaluationOptions = EvaluationOptions<Hook>;

/** Resolves flags for a server. */
export interface Provider extends CommonProvider<ServerProviderStatus> {
  readonly hooks?: Hook[];
  resolveBooleanEvaluation(...args: ResolveArguments<boolean>): Promise<ResolutionDetails<boolean>>;
  resolveStringEvaluation(...args: ResolveArguments<string>): Promise<ResolutionDetails<string>>;
  resolveNumberEvaluation(...args: ResolveArguments<number>): Promise<ResolutionDetails<number>>;
  resolveObjectEvaluation<T extends JsonValue>(...args: ResolveArguments<T>): Promise<ResolutionDetails<T>>;
}

type Call<Key, T> = [
  flagKey: Key,
  defaultValue: T,
  context?: EvaluationContext,
  options?: FlagEvaluationOptions,
];

/** Typed evaluation. No method rejects: a failure gives the default value. */
export interface Features {
  getBooleanValue(...call: Call<BooleanFlagKey, boolean>): Promise<boolean>;
  getBooleanDetails(...call: Call<BooleanFlagKey, boolean>): Promise<EvaluationDetails<boolean>>;
  getStringValue(...call: Call<StringFlagKey, string>): Promise<string>;
  getStringValue<T extends string = string>(...call: Call<StringFlagKey, T>): Promise<T>;
  getStringDetails(...call: Call<StringFlagKey, string>): Promise<EvaluationDetails<string>>;
  getStringDetails<T extends string = string>(...call: Call<StringFlagKey, T>): Promise<EvaluationDetails<T>>;
  getNumberValue(...call: Call<NumberFlagKey, number>): Promise<number>;
  getNumberValue<T extends number = number>(...call: Call<NumberFlagKey, T>): Promise<T>;
  getNumberDetails(...call: Call<NumberFlagKey, number>): Promise<EvaluationDetails<number>>;
  getNumberDetails<T extends number = number>(...call: Call<NumberFlagKey, T>): Promise<EvaluationDetails<T>>;
  getObjectValue(...call: Call<ObjectFlagKey, JsonValue>): Promise<JsonValue>;
  getObjectValue<T extends JsonValue = JsonValue>(...call: Call<ObjectFlagKey, T>): Promise<T>;
  getObjectDetails(...call: Call<ObjectFlagKey, JsonValue>): Promise<EvaluationDetails<JsonValue>>;
  getObjectDetails<T extends JsonValue = JsonValue>(
    ...call: Call<ObjectFlagKey, T>
  ): Promise<EvaluationDetails<T>>;
}

export interface Tracking {
  /** Reports a user's action to the provider. It never throws. */
  track(trackingEventName: string, context?: EvaluationContext, details?: TrackingEventDetails): void;
}

/** Evaluates the flags of one domain. */
export interface Client
  extends
    Features,
    Tracking,
    MetadataClient,
    Eventing<ServerProviderEvents>,
    EvaluationLifeCycle<Client>,
    ManageContext<Client>,
    ManageLogger<Client> {
  readonly providerStatus: ServerProviderStatus;
}
