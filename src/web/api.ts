import { OpenFeatureCommonAPI, withDomain } from '../core/api.js';
import type { Binding } from '../core/bindings.js';
import type { EvaluationContext as Context } from '../core/flag-types.js';
import { processWide } from '../core/global-state.js';
import type { Domain } from '../core/handlers.js';
import type { ProviderSession } from '../core/provider-session.js';
import { WebClient } from './client.js';
import { ContextGate } from './context-gate.js';
import { WebState } from './state.js';
import type { Hook, Provider, ProviderOptions, SubscribableClient } from './types.js';

const gates = new WeakMap<Binding, ContextGate>();

/** The browser API: providers, one context for all or one for a domain, hooks, and clients. */
export class OpenFeatureAPI extends OpenFeatureCommonAPI<Provider, Hook, WebState> {
  constructor() {
    super(new WebState());
  }

  /** The global instance, which is `OpenFeature`. */
  static getInstance(): OpenFeatureAPI {
    return processWide('web-api', () => new OpenFeatureAPI());
  }

  /** Sets the default provider, or a domain's, with its context if given. It initializes in the background. */
  setProvider(provider: Provider, context?: Context, options?: ProviderOptions): this;
  setProvider(domain: string, provider: Provider, context?: Context, options?: ProviderOptions): this;
  setProvider(...args: unknown[]): this {
    return this.logFailure(this.bind(args));
  }

  /** As `setProvider`, and settles as `initialize` does. If `validateContext` refuses the context, it resolves at once. */
  setProviderAndWait(provider: Provider, context?: Context, options?: ProviderOptions): Promise<void>;
  setProviderAndWait(
    domain: string,
    provider: Provider,
    context?: Context,
    options?: ProviderOptions,
  ): Promise<void>;
  async setProviderAndWait(...args: unknown[]): Promise<void> {
    await this.bind(args);
  }

  /** Sets the global context, or a domain's, and waits for the providers that use it. A failure shows in their status. */
  setContext(context: Context): Promise<void>;
  setContext(domain: string, context: Context): Promise<void>;
  setContext(...args: unknown[]): Promise<void> {
    const [domain, context] = withDomain<[Context | undefined]>(args);
    this.store(domain, context ?? {});
    return this.spread(domain);
  }

  /** The domain's context, or the global one. */
  getContext(domain?: string): Context {
    return this.state.contextFor(domain);
  }

  /** Empties the global context, or lets a domain use the global one again. */
  async clearContext(domain?: string): Promise<void> {
    if (!domain) await this.setContext({});
    else if (this.state.domainContexts.delete(domain)) await this.spread(domain);
  }

  /** Empties the global context and removes every domain's. */
  clearContexts(): Promise<void> {
    this.state.domainContexts.clear();
    return this.setContext({});
  }

  /** A client follows its domain's provider, or the default one while the domain has none. */
  getClient(domain?: string, version?: string): SubscribableClient {
    return new WebClient(this.state, typeof domain === 'string' ? domain : undefined, version);
  }

  /** Closes and removes every provider, and removes the domains' contexts. */
  override clearProviders(): Promise<void> {
    this.state.domainContexts.clear();
    return super.clearProviders();
  }

  private bind(args: unknown[]): Promise<void> {
    const [domain, provider, context, options] = withDomain<[Provider, Context?, ProviderOptions?]>(args);
    const validate = options?.validateContext;
    if (validate !== undefined && typeof validate !== 'function')
      throw new TypeError('validateContext must be a function');

    return this.state.bindings.bind(domain, provider, (binding) => {
      const gate = new ContextGate(binding, validate);
      gates.set(binding, gate);
      if (context) this.store(domain, context);
      const current = this.state.contextFor(domain);
      const done = new Set(gate.has(current) ? [binding.session] : []);
      const started = gate.pass(current, done);
      if (context) void this.spread(domain, done, binding);
      return started;
    });
  }

  private store(domain: Domain, context: Context): void {
    if (domain) this.state.domainContexts.set(domain, context);
    else this.state.context = context;
  }

  /** Offers a context that has changed to the providers that use it. */
  private async spread(changed: Domain, done = new Set<ProviderSession>(), except?: Binding): Promise<void> {
    const { state } = this;
    const passes = state.bindings
      .list()
      .filter(
        (binding) =>
          binding !== except &&
          (changed ? binding.domain === changed : !state.domainContexts.has(binding.domain)),
      )
      .map(async (binding) => {
        try {
          await gates.get(binding)?.pass(state.contextFor(binding.domain), done);
        } catch (error) {
          state.logger.error(
            `Provider '${binding.session.metadata.name}' failed to take a new context:`,
            error,
          );
        }
      });
    state.notify((observer) => observer.onProvidersChanged?.());
    await Promise.all(passes);
  }
}
