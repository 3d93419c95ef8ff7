import { GeneralError } from './errors.js';
import { eventFor } from './events.js';
import type { Domain, Handlers } from './handlers.js';
import type { Logger } from './logger.js';
import type { Paradigm } from './metadata.js';
import type { ApiObserver } from './observer.js';
import { lockProvider } from './provider-lock.js';
import { ProviderSession, type SessionListener } from './provider-session.js';
import type { AnyProvider } from './provider-types.js';

/** One domain's use of one provider. */
export interface Binding {
  readonly domain: Domain;
  readonly session: ProviderSession;
  readonly listener: SessionListener;
  readonly unlock: () => void;
}

/** What the bindings use of their API. */
export interface BindingsOwner {
  readonly handlers: Handlers;
  readonly logger: Logger;
  notify(call: (observer: ApiObserver) => unknown): void;
}

/** Which provider serves which domain of one API. */
export class Bindings {
  private readonly byDomain = new Map<Domain, Binding>();
  private readonly unset: ProviderSession;
  private fallback: ProviderSession;

  constructor(
    private readonly paradigm: Paradigm,
    noop: AnyProvider,
    private readonly api: BindingsOwner,
  ) {
    this.fallback = this.unset = new ProviderSession(noop);
  }

  /** The domain's own provider, else the default one, else one that is never ready. */
  sessionFor(domain: Domain): ProviderSession {
    return (domain === undefined ? undefined : this.byDomain.get(domain)?.session) ?? this.fallback;
  }

  list(): Binding[] {
    return [...this.byDomain.values()];
  }

  /**
   * Binds the provider, calls `start` to initialize it, and closes the one that it replaces if
   * nothing else uses that. Throws, with nothing changed, if the provider cannot be bound.
   */
  bind(domain: Domain, provider: AnyProvider, start: (binding: Binding) => Promise<void>): Promise<void> {
    const previous = this.byDomain.get(domain);
    if (previous && previous.session.provider === provider) return start(previous);
    this.check(provider);
    // The no-op provider is a constant with no state, so any instance may use it.
    const isNoop = provider === this.unset.provider;
    const unlock = isNoop ? () => {} : lockProvider(provider, this);

    const serves = (client: Domain): boolean => client === domain || (!domain && !this.byDomain.has(client));
    const listener: SessionListener = (event, details) => {
      if (this.byDomain.get(domain) !== binding) return;
      this.changed();
      this.api.handlers.dispatch(domain, session, serves, event, details);
    };
    const session = ProviderSession.join(provider, listener);
    // Setting it is like setting none: it never becomes ready.
    if (isNoop) session.initialized = Promise.resolve();
    const binding = { domain, session, listener, unlock };
    this.byDomain.set(domain, binding);
    if (!domain) this.fallback = session;

    this.changed();
    // A provider that is in use elsewhere will not announce its status again.
    const current = eventFor(session.status);
    if (current) listener(current, session.details);
    const started = start(binding);
    if (previous) void this.release(previous);
    return started;
  }

  /** Unbinds every provider at once, then waits for each to close. */
  async clear(): Promise<void> {
    const bindings = this.list();
    this.byDomain.clear();
    this.fallback = this.unset;
    this.changed();
    await Promise.all(bindings.map((binding) => this.release(binding)));
  }

  private changed(): void {
    this.api.notify((observer) => observer.onProvidersChanged?.());
  }

  private check(provider: AnyProvider): void {
    if (!provider?.metadata) throw new GeneralError('A provider must be an object with a metadata.name');
    const { name } = provider.metadata;
    if (provider.runsOn && provider.runsOn !== this.paradigm) {
      throw new GeneralError(
        `Provider '${name}' runs on the ${provider.runsOn}, not on the ${this.paradigm}`,
      );
    }
    if (provider.domainScoped && this.list().some(({ session }) => session.provider === provider)) {
      throw new GeneralError(`Provider '${name}' is domain-scoped and already bound to another domain`);
    }
  }

  private release({ session, listener, unlock }: Binding): Promise<void> {
    unlock();
    const { logger } = this.api;
    return session
      .release(listener)
      .catch((error: unknown) => logger.error(`Provider '${session.metadata.name}' failed to close:`, error));
  }
}
