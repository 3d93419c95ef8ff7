import { GenericEventEmitter } from '../core/event-emitter.js';
import {
  ServerProviderEvents,
  type AnyProviderEvent,
  type EventContext,
  type EventHandler,
} from '../core/events.js';
import type {
  EvaluationContext as Context,
  FlagValue,
  JsonValue,
  ResolutionDetails,
  TrackingEventDetails,
} from '../core/flag-types.js';
import type { Logger } from '../core/logger.js';
import type { ObservableParent } from '../core/observer.js';
import { ProviderSession } from '../core/provider-session.js';
import type { Hook, Provider } from './types.js';

type Answer<T> = Promise<ResolutionDetails<T>>;

const NO_HOOKS: Hook[] = [];

/** One evaluation of the wrapped provider, yet to be made. */
export interface FlagRequest {
  readonly flagKey: string;
  readonly defaultValue: FlagValue;
  readonly context: Context;
  readonly logger: Logger | undefined;
  readonly ask: (context: Context) => Answer<FlagValue>;
}

/** The events of a wrapped provider, and the wrapper's own. Those who use that provider unwrapped do not get the latter. */
export class WrapperEvents extends GenericEventEmitter<AnyProviderEvent> {
  readonly #provider: Provider;

  constructor(provider: Provider) {
    super();
    this.#provider = provider;
  }

  /** Keeps Vue from putting a proxy around it. */
  get [Symbol.toStringTag](): string {
    return 'EventEmitter';
  }

  flagChanged(flagKey: string): void {
    super.emit(ServerProviderEvents.ConfigurationChanged, { flagsChanged: [flagKey] });
  }

  override emit(event: AnyProviderEvent, context?: EventContext): void {
    if (this.#provider.events) this.#provider.events.emit(event, context);
    else super.emit(event, context);
  }

  override addHandler(event: AnyProviderEvent, handler: EventHandler): void {
    super.addHandler(event, handler);
    this.#provider.events?.addHandler(event, handler);
  }

  override removeHandler(event: AnyProviderEvent, handler: EventHandler): void {
    super.removeHandler(event, handler);
    this.#provider.events?.removeHandler(event, handler);
  }

  override removeAllHandlers(event?: AnyProviderEvent): void {
    super.removeAllHandlers(event);
    this.#provider.events?.removeAllHandlers(event);
  }
}

/** What a wrapper adds to the provider inside it. */
export interface Resolver {
  /** Runs after the hooks of the wrapped provider. */
  readonly hook?: Hook;
  /** Set if it changes a flag's results by itself. */
  readonly events?: WrapperEvents;
  /** What must be waited for before the provider is ready. Unset if nothing must. */
  readonly start?: () => Promise<unknown>;
  resolve(request: FlagRequest): Answer<FlagValue>;
  close(): void | Promise<void>;
}

/** Throws unless it is a server provider. */
export function checkWrapped(owner: string, provider: unknown): void {
  const { metadata, runsOn } = (provider ?? {}) as { metadata?: unknown; runsOn?: unknown };
  if (!metadata || runsOn === 'client')
    throw new TypeError(`${owner}: the first argument must be a server provider`);
}

/** Stands in for a server provider: its lifecycle, events, hooks and tracking pass through, and a resolver decides its results. */
export abstract class WrappingProvider implements Provider {
  readonly runsOn = 'server';
  /** For the provider lock. */
  readonly providerEntries: readonly { name: string; provider: Provider }[];
  /** Unset if there is nothing to wait for, so that it is ready at once. */
  readonly initialize?: NonNullable<Provider['initialize']>;
  readonly track: NonNullable<Provider['track']>;
  /** A getter could not be optional, as `exactOptionalPropertyTypes` wants it. */
  declare readonly events?: NonNullable<Provider['events']>;
  /** Set for a multi-provider. */
  readonly getChildStates: ObservableParent['getChildStates'] | undefined;
  readonly observeChildren: ObservableParent['observeChildren'] | undefined;
  readonly #provider: Provider;
  readonly #resolver: Resolver;
  /** The wrapped provider's events reach the API directly. */
  readonly #listener = (): void => {};
  #session: ProviderSession | undefined;
  #wasRunning = false;

  constructor(provider: Provider, resolver: Resolver) {
    const parent = provider as Partial<ObservableParent>;
    this.#provider = provider;
    this.#resolver = resolver;
    Object.defineProperty(this, 'events', {
      get: () => resolver.events ?? provider.events,
      configurable: true,
    });
    this.providerEntries = [{ name: provider.metadata.name, provider }];
    if (provider.initialize || provider.onClose || resolver.start)
      this.initialize = (context, domain) => this.#start(context, domain);
    this.track = (name: string, context: Context, details: TrackingEventDetails): void =>
      provider.track?.(name, context, details);
    this.getChildStates = parent.getChildStates?.bind(parent);
    this.observeChildren = parent.observeChildren?.bind(parent);
  }

  /** Keeps Vue from putting a proxy around it, through which `#private` fields cannot be read. */
  get [Symbol.toStringTag](): string {
    return 'Provider';
  }

  get metadata(): Provider['metadata'] {
    return this.#provider.metadata;
  }

  get hooks(): Hook[] {
    const { hook } = this.#resolver;
    const wrapped = this.#provider.hooks ?? NO_HOOKS;
    return hook ? [...wrapped, hook] : wrapped;
  }

  get domainScoped(): boolean {
    return !!this.#provider.domainScoped;
  }

  /** A provider that was running already will not announce its start again. */
  get emitsLifecycleEvents(): boolean {
    return !!this.#provider.emitsLifecycleEvents && !this.#wasRunning;
  }

  /** Closes the wrapped provider, unless our core uses it elsewhere too. */
  async onClose(): Promise<void> {
    const session = this.#session;
    this.#session = undefined;
    await Promise.all([this.#resolver.close(), session?.release(this.#listener)]);
  }

  resolveBooleanEvaluation(
    key: string,
    fallback: boolean,
    context: Context,
    logger?: Logger,
  ): Answer<boolean> {
    return this.#resolve('resolveBooleanEvaluation', key, fallback, context, logger);
  }
  resolveStringEvaluation(key: string, fallback: string, context: Context, logger?: Logger): Answer<string> {
    return this.#resolve('resolveStringEvaluation', key, fallback, context, logger);
  }
  resolveNumberEvaluation(key: string, fallback: number, context: Context, logger?: Logger): Answer<number> {
    return this.#resolve('resolveNumberEvaluation', key, fallback, context, logger);
  }
  resolveObjectEvaluation<T extends JsonValue>(
    key: string,
    fallback: T,
    context: Context,
    logger?: Logger,
  ): Answer<T> {
    return this.#resolve('resolveObjectEvaluation', key, fallback, context, logger);
  }

  async #start(context: Context = {}, domain: string | undefined): Promise<void> {
    this.#session = ProviderSession.join(this.#provider, this.#listener);
    this.#wasRunning = !!this.#session.initialized;
    await Promise.all([this.#session.start(context, domain), this.#resolver.start?.()]);
  }

  #resolve<T extends FlagValue>(
    method: `resolve${'Boolean' | 'String' | 'Number' | 'Object'}Evaluation`,
    flagKey: string,
    defaultValue: T,
    context: Context,
    logger: Logger | undefined,
  ): Answer<T> {
    const ask = (given: Context): Answer<FlagValue> =>
      Promise.resolve(
        this.#provider[method as 'resolveObjectEvaluation'](flagKey, defaultValue, given, logger!),
      );
    return this.#resolver.resolve({ flagKey, defaultValue, context, logger, ask }) as Answer<T>;
  }
}
