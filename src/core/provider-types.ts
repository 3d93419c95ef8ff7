import type { ProviderEventEmitter } from './event-emitter.js';
import type { AnyProviderEvent, AnyProviderStatus } from './events.js';
import type { EvaluationContext, JsonValue, TrackingEventDetails } from './flag-types.js';
import type { BaseHook } from './hook-types.js';
import type { Logger } from './logger.js';
import type { Paradigm, ProviderMetadata } from './metadata.js';

/** What server and browser providers have in common. */
export interface CommonProvider<Status extends AnyProviderStatus> {
  readonly metadata: ProviderMetadata;
  /** Binding the provider to the other paradigm's API is refused. */
  readonly runsOn?: Paradigm;
  /** The provider keeps state for one domain, so binding it to a second is refused. */
  readonly domainScoped?: boolean;
  /** The provider emits the events of `initialize` and `onContextChange` itself, and the core emits none. */
  readonly emitsLifecycleEvents?: boolean;
  /** Not read: the status follows from events. */
  readonly status?: Status;
  events?: ProviderEventEmitter<AnyProviderEvent>;
  initialize?(context?: EvaluationContext, domain?: string): Promise<void>;
  onClose?(): Promise<void>;
  track?(trackingEventName: string, context: EvaluationContext, details: TrackingEventDetails): void;
}

/** A provider of either paradigm, as the shared code sees it. */
export interface AnyProvider extends CommonProvider<AnyProviderStatus> {
  readonly hooks?: BaseHook[];
  resolveBooleanEvaluation(
    key: string,
    fallback: boolean,
    context: EvaluationContext,
    logger: Logger,
  ): unknown;
  resolveStringEvaluation(key: string, fallback: string, context: EvaluationContext, logger: Logger): unknown;
  resolveNumberEvaluation(key: string, fallback: number, context: EvaluationContext, logger: Logger): unknown;
  resolveObjectEvaluation(
    key: string,
    fallback: JsonValue,
    context: EvaluationContext,
    logger: Logger,
  ): unknown;
}

/** What a multi-provider adds to a flag's metadata. */
export type MultiProviderFlagMetadata = {
  /** The name of the child that answered. */
  multiProviderChild?: string;
  /** Whether the children disagreed. Set only when they were compared. */
  multiProviderMismatch?: boolean;
};

/** The arguments of a provider's `resolve` methods. */
export type ResolveArguments<T> = [
  flagKey: string,
  defaultValue: T,
  context: EvaluationContext,
  logger: Logger,
];
