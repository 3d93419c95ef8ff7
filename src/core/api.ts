import type { ApiState } from './api-state.js';
import type { AnyProviderEvent, EventHandler, Eventing, EventOptions } from './events.js';
import { API_SCOPE, type Domain } from './handlers.js';
import type { BaseHook } from './hook-types.js';
import { SafeLogger, type Logger } from './logger.js';
import type { ProviderMetadata } from './metadata.js';
import type { ApiObserver, ObservableApi, ProviderState } from './observer.js';
import type { AnyProvider } from './provider-types.js';

/** Splits off the optional leading domain of an overloaded call. The empty string is the default domain. */
export function withDomain<Rest extends unknown[]>(args: unknown[]): [Domain, ...Rest] {
  const [first, ...rest] = args;
  const named = typeof first === 'string' || (first === undefined && rest.length > 0);
  return (named ? [first || undefined, ...rest] : [undefined, ...args]) as [Domain, ...Rest];
}

/** The part of the API that is the same on the server and in the browser. */
export abstract class OpenFeatureCommonAPI<P extends AnyProvider, H extends BaseHook, State extends ApiState>
  implements Eventing<AnyProviderEvent>, ObservableApi
{
  protected constructor(protected readonly state: State) {}

  /** Adds hooks that run on every evaluation, after those added before. */
  addHooks(...hooks: H[]): this {
    this.state.hooks = [...this.state.hooks, ...hooks];
    return this;
  }

  getHooks(): H[] {
    return [...this.state.hooks] as H[];
  }

  clearHooks(): this {
    this.state.hooks = [];
    return this;
  }

  /** Sets the logger of every client that has none of its own. */
  setLogger(logger: Logger): this {
    this.state.logger = new SafeLogger(logger);
    return this;
  }

  /** The provider of the domain, or the default one. */
  getProvider(domain?: string): P {
    return this.state.bindings.sessionFor(domain).provider as P;
  }

  getProviderMetadata(domain?: string): ProviderMetadata {
    return this.getProvider(domain).metadata;
  }

  /** The default provider's metadata. */
  get providerMetadata(): ProviderMetadata {
    return this.getProviderMetadata();
  }

  /** Runs `handler` on each such event of any provider, and at once for those already in that state. */
  addHandler<E extends AnyProviderEvent>(
    eventType: E,
    handler: EventHandler<E>,
    options?: EventOptions,
  ): void {
    const { bindings, handlers } = this.state;
    handlers.add(
      API_SCOPE,
      eventType,
      handler,
      bindings.list().map(({ domain, session }) => [domain, session]),
      options,
    );
  }

  removeHandler<E extends AnyProviderEvent>(eventType: E, handler: EventHandler<E>): void {
    this.state.handlers.remove(API_SCOPE, eventType, handler);
  }

  getHandlers(eventType: AnyProviderEvent): EventHandler[] {
    return this.state.handlers.list(API_SCOPE, eventType);
  }

  /** Removes the API's handlers. Those of clients stay. */
  clearHandlers(): void {
    this.state.handlers.clear(API_SCOPE);
  }

  /** Adds an observer, and gives the way to remove it. It outlasts `close()`, so that it can see what follows. */
  observe(observer: ApiObserver): () => void {
    this.state.observers.add(observer);
    return () => void this.state.observers.delete(observer);
  }

  /** The provider of each domain that has one. */
  getProviderStates(): ProviderState[] {
    return this.state.bindings.list().map(({ domain, session }) => ({ ...session.state(), domain }));
  }

  /** Closes and removes every provider. Hooks and handlers stay. */
  clearProviders(): Promise<void> {
    return this.state.bindings.clear();
  }

  /** Closes every provider, whatever its state, and resets the API. It never rejects. */
  async close(): Promise<void> {
    const closing: unknown[] = [this.clearProviders()];
    this.state.notify((observer) => {
      const result = observer.onClose?.();
      closing.push(result);
      return result;
    });
    this.state.reset();
    await Promise.allSettled(closing);
  }

  /** The specification's name for {@link close}. */
  shutdown(): Promise<void> {
    return this.close();
  }

  protected logFailure(initialized: Promise<void>): this {
    const { logger } = this.state;
    initialized.catch((error: unknown) => logger.error('A provider failed to initialize:', error));
    return this;
  }
}
