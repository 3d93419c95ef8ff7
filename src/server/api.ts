import { OpenFeatureCommonAPI, withDomain } from '../core/api.js';
import type { EvaluationContext } from '../core/flag-types.js';
import { processWide } from '../core/global-state.js';
import { refuseWebAlias } from './alias-check.js';
import { ServerClient } from './client.js';
import { ServerState } from './state.js';
import {
  NOOP_TRANSACTION_CONTEXT_PROPAGATOR,
  type TransactionContext,
  type TransactionContextPropagator,
} from './transaction-context.js';
import type { Client, Hook, Provider } from './types.js';

/** The server API: providers, global context and hooks, and clients. */
export class OpenFeatureAPI extends OpenFeatureCommonAPI<Provider, Hook, ServerState> {
  constructor() {
    super(new ServerState());
  }

  /** The global instance, which is `OpenFeature`. */
  static getInstance(): OpenFeatureAPI {
    return processWide('server-api', () => new OpenFeatureAPI());
  }

  /** Sets the default provider, or a domain's, and lets it initialize in the background. */
  setProvider(provider: Provider): this;
  setProvider(domain: string, provider: Provider): this;
  setProvider(...args: unknown[]): this {
    return this.logFailure(this.bind(args));
  }

  /** Sets the default provider, or a domain's, and settles as its `initialize` does. */
  setProviderAndWait(provider: Provider): Promise<void>;
  setProviderAndWait(domain: string, provider: Provider): Promise<void>;
  async setProviderAndWait(...args: unknown[]): Promise<void> {
    await this.bind(args);
  }

  /** Sets the context that every evaluation starts from. */
  setContext(context: EvaluationContext): this {
    this.state.context = context;
    return this;
  }

  getContext(): EvaluationContext {
    return this.state.context;
  }

  /** A client follows its domain's provider, or the default one while the domain has none. */
  getClient(context?: EvaluationContext): Client;
  getClient(domain: string, context?: EvaluationContext): Client;
  getClient(domain: string, version: string, context?: EvaluationContext): Client;
  getClient(...args: unknown[]): Client {
    refuseWebAlias();
    const [domain, version] = args.map((arg) => (typeof arg === 'string' ? arg : undefined));
    const context = args.find((arg) => arg && typeof arg === 'object') as EvaluationContext | undefined;
    return new ServerClient(this.state, domain, version, context);
  }

  /** Sets what carries transaction context. Until then none is carried. */
  setTransactionContextPropagator(propagator: TransactionContextPropagator): this {
    for (const method of ['getTransactionContext', 'setTransactionContext'] as const) {
      if (typeof propagator?.[method] !== 'function')
        throw new TypeError(`A transaction context propagator needs ${method}()`);
    }
    this.state.propagator = propagator;
    return this;
  }

  /** Runs `callback` so that its evaluations and tracked events include `context`. */
  setTransactionContext<Args extends unknown[], R>(
    context: TransactionContext,
    callback: (...args: Args) => R,
    ...args: Args
  ): void {
    return (this.state.propagator ?? NOOP_TRANSACTION_CONTEXT_PROPAGATOR).setTransactionContext(
      context,
      callback,
      ...args,
    );
  }

  getTransactionContext(): TransactionContext {
    return this.state.transactionContext() ?? {};
  }

  private bind(args: unknown[]): Promise<void> {
    const [domain, provider] = withDomain<[Provider]>(args);
    return this.state.bindings.bind(domain, provider, ({ session }) =>
      session.start(this.state.context, domain),
    );
  }
}
