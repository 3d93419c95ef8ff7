import { ErrorCode } from './errors.js';

// TypeScript treats enums of one name and the same members as one type. These names are the
// official SDK's, which is what makes published providers assignable to our types.

/** The events of a server provider. */
export enum ServerProviderEvents {
  Ready = 'PROVIDER_READY',
  Error = 'PROVIDER_ERROR',
  ConfigurationChanged = 'PROVIDER_CONFIGURATION_CHANGED',
  Stale = 'PROVIDER_STALE',
}

/** The events of a browser provider. */
export enum ClientProviderEvents {
  Ready = 'PROVIDER_READY',
  Error = 'PROVIDER_ERROR',
  ConfigurationChanged = 'PROVIDER_CONFIGURATION_CHANGED',
  ContextChanged = 'PROVIDER_CONTEXT_CHANGED',
  Reconciling = 'PROVIDER_RECONCILING',
  Stale = 'PROVIDER_STALE',
}

/** The states of a server provider. */
export enum ServerProviderStatus {
  NOT_READY = 'NOT_READY',
  READY = 'READY',
  ERROR = 'ERROR',
  STALE = 'STALE',
  FATAL = 'FATAL',
}

/** The states of a browser provider. */
export enum ClientProviderStatus {
  NOT_READY = 'NOT_READY',
  READY = 'READY',
  ERROR = 'ERROR',
  STALE = 'STALE',
  FATAL = 'FATAL',
  RECONCILING = 'RECONCILING',
}

export type AnyProviderEvent = ServerProviderEvents | ClientProviderEvents;
export type AnyProviderStatus = ServerProviderStatus | ClientProviderStatus;
type ChangeEvents = ServerProviderEvents.ConfigurationChanged | ClientProviderEvents.ConfigurationChanged;
export type NotChangeEvents = Exclude<AnyProviderEvent, ChangeEvents>;

export type EventMetadata = Record<string, string | boolean | number>;
export type ReadyEvent = { readonly message?: string; readonly metadata?: EventMetadata };
export type ErrorEvent = ReadyEvent;
export type StaleEvent = ReadyEvent;
export type ReconcilingEvent = ReadyEvent & { readonly errorCode: ErrorCode };
export type ConfigChangeEvent = ReadyEvent & { readonly flagsChanged?: string[] };
export type CommonEventDetails = {
  readonly providerName: string;
  readonly domain?: string;
  /** The older name of `domain`. */
  readonly clientName?: string;
};

/** What a provider sends with an event. */
export type EventContext<
  Extra extends Record<string, unknown> = Record<string, unknown>,
  E extends AnyProviderEvent = AnyProviderEvent,
> = (E extends ChangeEvents ? ConfigChangeEvent : ReadyEvent) & Extra;

/** What a handler receives. */
export type EventDetails<E extends AnyProviderEvent = AnyProviderEvent> = CommonEventDetails &
  EventContext<Record<string, unknown>, E>;
export type EventHandler<E extends AnyProviderEvent = AnyProviderEvent> = (
  details?: EventDetails<E>,
) => unknown;
/** Aborting `signal` removes the handler. */
export type EventOptions = { signal?: AbortSignal };

export interface Eventing<E extends AnyProviderEvent> {
  /** Runs `handler` on each such event, and at once if the provider is already in that state. */
  addHandler<T extends E>(eventType: T, handler: EventHandler<T>, options?: EventOptions): void;
  removeHandler<T extends E>(eventType: T, handler: EventHandler<T>): void;
  getHandlers(eventType: E): EventHandler<E>[];
}

/** The status that an event leads to. A configuration change leads to none. */
export function statusAfter(
  event: AnyProviderEvent,
  details?: EventContext,
): ClientProviderStatus | undefined {
  if (event === ClientProviderEvents.ConfigurationChanged) return undefined;
  if (event === ClientProviderEvents.ContextChanged) return ClientProviderStatus.READY;
  if (event === ClientProviderEvents.Error && details?.errorCode === ErrorCode.PROVIDER_FATAL) {
    return ClientProviderStatus.FATAL;
  }
  return event.slice('PROVIDER_'.length) as ClientProviderStatus;
}

/** Whether a provider in this status is asked for flags and told of tracked events. */
export function canResolve(status: unknown): boolean {
  return status !== ClientProviderStatus.NOT_READY && status !== ClientProviderStatus.FATAL;
}

/** The event that announces a status. None announces `NOT_READY`. */
export function eventFor(status: AnyProviderStatus): ClientProviderEvents | undefined {
  if (status === ClientProviderStatus.NOT_READY) return undefined;
  if (status === ClientProviderStatus.FATAL) return ClientProviderEvents.Error;
  return `PROVIDER_${status}` as ClientProviderEvents;
}

/** Whether a handler of `event` runs at once when added to a provider in `status`. */
export function statusMatchesEvent(event: AnyProviderEvent, status?: AnyProviderStatus): boolean {
  return eventFor(status ?? ClientProviderStatus.READY) === event;
}
