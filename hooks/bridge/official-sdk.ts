import type { AnyProviderStatus, EventDetails } from '../../src/core/events.js';
import type { EvaluationContext, TrackingEventDetails } from '../../src/core/flag-types.js';
import type { ClientMetadata } from '../../src/core/hook-types.js';
import type { ApiObserver, ObservableApi, ProviderState, TrackedEvent } from '../../src/core/observer.js';
import type { AnyProvider } from '../../src/core/provider-types.js';
import { isRecord } from '../../src/telemetry/check-options.js';
import { readProperty } from '../../src/telemetry/text.js';
import { watchMethod } from './method-watch.js';
import { providerProxies, type ProviderlessApi, type ProviderLookup } from './provider-proxies.js';

type Domain = string | undefined;
type Handler = (details?: EventDetails) => void;

interface OfficialClient {
  readonly metadata: ClientMetadata;
  readonly providerStatus: AnyProviderStatus;
  getContext?(): EvaluationContext;
}

/** The public methods that we use of `@openfeature/server-sdk` and `@openfeature/web-sdk`. */
export interface OfficialApi extends ProviderlessApi {
  getClient(domain?: string): OfficialClient;
  /** From server-sdk 1.18. */
  getProvider?(domain?: string): AnyProvider;
  getContext(domain?: string): EvaluationContext;
  /** Only on the server. */
  getTransactionContext?(): EvaluationContext;
}

const STATUS_EVENTS = ['READY', 'ERROR', 'STALE', 'RECONCILING', 'CONTEXT_CHANGED'].map(
  (name) => `PROVIDER_${name}`,
);

/**
 * Gives the official SDK the observer interface of our core. It has no listener for `track()`, emits
 * nothing when a provider is set or closed, and lists no domains, so its public methods are watched.
 */
export class OfficialSdk implements ObservableApi {
  readonly #bound = new Set<Domain>([undefined]);
  readonly #details = new WeakMap<AnyProvider, EventDetails | undefined>();
  readonly #startedAt = new WeakMap<AnyProvider, number>();
  readonly #seconds = new WeakMap<AnyProvider, number>();
  /** The SDK still reports a closed provider as ready. */
  readonly #closed = new WeakSet<AnyProvider>();
  readonly #providers: ProviderLookup;
  readonly #api: OfficialApi;
  readonly #evaluatedDomains: () => Iterable<string>;

  /** @param evaluatedDomains The only way to learn of a domain whose provider was set before bridging and has emitted nothing since. */
  constructor(api: OfficialApi, evaluatedDomains: () => Iterable<string>) {
    this.#api = api;
    this.#providers = api.getProvider
      ? { getProvider: (domain) => api.getProvider!(domain) }
      : providerProxies(api);
    this.#evaluatedDomains = evaluatedDomains;
  }

  getProviderStates(): ProviderState[] {
    const api = this.#api;
    const others = [...this.#evaluatedDomains()].filter(
      (domain) => this.#providers.getProvider(domain) !== this.#providers.getProvider(),
    );
    return [...new Set([...this.#bound, ...others])].flatMap((domain) => {
      const provider = this.#providers.getProvider(domain);
      const { name } = provider.metadata;
      const status = api.getClient(domain).providerStatus;
      if (this.#closed.has(provider) || (name === 'No-op Provider' && status === 'NOT_READY')) return [];
      return {
        domain,
        provider,
        name,
        status,
        details: this.#details.get(provider),
        initializationSeconds: this.#seconds.get(provider),
      };
    });
  }

  /** The observer's methods must not throw. */
  observe(observer: Required<ApiObserver>): () => void {
    const api = this.#api;
    let replaying = false;
    const onEvent: Handler = (details) => {
      this.#noteEvent(details);
      if (!replaying) observer.onProvidersChanged();
    };
    const listen = (): void => {
      // A new handler runs at once for each provider in that state, which names their domains.
      replaying = true;
      for (const event of STATUS_EVENTS) api.addHandler(event, onEvent);
      replaying = false;
    };
    const onSet = (_: unknown, [first, second]: unknown[]): void => {
      const provider = typeof first === 'string' ? second : first;
      if (isRecord(readProperty(provider, 'metadata'))) this.#providers.noteSet?.(provider as AnyProvider);
      this.#noteSet(typeof first === 'string' && first ? first : undefined);
      observer.onProvidersChanged();
    };
    const onClose = (): Promise<unknown> => {
      this.#noteClose();
      observer.onProvidersChanged();
      return Promise.resolve(observer.onClose());
    };

    const stops = [
      watchMethod(Object.getPrototypeOf(api.getClient()) as object, 'track', (client, args) =>
        observer.onTrack(this.#trackedEvent(client as OfficialClient, args)),
      ),
      watchMethod(api, 'setProvider', onSet),
      watchMethod(api, 'setProviderAndWait', onSet),
      watchMethod(api, 'close', onClose),
      watchMethod(api, 'clearHandlers', listen),
    ];
    listen();
    return () => {
      for (const stop of stops) stop();
      for (const event of STATUS_EVENTS) api.removeHandler(event, onEvent);
    };
  }

  #noteEvent(details: EventDetails | undefined): void {
    const provider = this.#providers.getProvider(details?.domain);
    // A provider with no `initialize` is announced before it is bound, and a replaced one may still emit events.
    if (provider.metadata.name !== details?.providerName) return;
    if (!this.#closed.has(provider)) this.#bound.add(details.domain);
    this.#details.set(provider, details);
    const startedAt = this.#startedAt.get(provider);
    if (startedAt !== undefined) this.#seconds.set(provider, (performance.now() - startedAt) / 1000);
    this.#startedAt.delete(provider);
  }

  #noteSet(domain: Domain): void {
    const provider = this.#providers.getProvider(domain);
    const { providerStatus } = this.#api.getClient(domain);
    this.#closed.delete(provider);
    // A domain stays unbound when the call was refused, or named the default provider.
    if (provider !== this.#providers.getProvider()) this.#bound.add(domain);
    if (providerStatus === 'NOT_READY' && !this.#startedAt.has(provider))
      this.#startedAt.set(provider, performance.now());
  }

  #noteClose(): void {
    for (const { provider } of this.getProviderStates()) this.#closed.add(provider);
    this.#bound.clear();
    this.#bound.add(undefined);
  }

  #trackedEvent(client: OfficialClient, [name, ...rest]: unknown[]): TrackedEvent {
    const api = this.#api;
    const clientMetadata = client.metadata;
    const [call, details] = (api.getTransactionContext ? rest : [undefined, ...rest]) as [
      EvaluationContext?,
      TrackingEventDetails?,
    ];
    let context: EvaluationContext = {};
    try {
      context = {
        ...api.getContext(clientMetadata.domain),
        ...api.getTransactionContext?.(),
        ...client.getContext?.(),
        ...call,
      };
    } catch {
      // With a context that cannot be read, the event counts without a subject.
    }
    return { name: name as string, context, details, clientMetadata };
  }
}
