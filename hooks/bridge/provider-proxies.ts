import type { EventDetails } from '../../src/core/events.js';
import type { ProviderMetadata } from '../../src/core/metadata.js';
import type { AnyProvider } from '../../src/core/provider-types.js';

type Handler = (details?: EventDetails) => void;

/** What SDKs without `getProvider()` tell of their providers. */
export interface ProviderlessApi {
  getProviderMetadata(domain?: string): ProviderMetadata;
  addHandler(event: string, handler: Handler): void;
  removeHandler(event: string, handler: Handler): void;
}

export interface ProviderLookup {
  getProvider(domain?: string): AnyProvider;
  /** A provider that is seen being set needs no proxy. */
  noteSet?(provider: AnyProvider): void;
}

/** A `getProvider()` for server-sdk 1.17. It gives one proxy for each provider, with that provider's metadata and events. */
export function providerProxies(api: ProviderlessApi): ProviderLookup {
  const byMetadata = new WeakMap<ProviderMetadata, AnyProvider>();
  /** For a provider whose `metadata` is a getter that makes a new object. */
  const byName = new Map<string, AnyProvider>();

  function proxyFor(metadata: ProviderMetadata): AnyProvider {
    const relays = new Map<Handler, Handler>();
    let relayed: { domain: string | undefined } | undefined;
    const events = {
      addHandler(event: string, handler: Handler): void {
        relays.set(handler, (details) => {
          if (getProvider(details?.domain) !== provider) return;
          // The API repeats an event for each domain of the provider, so only one domain's is relayed.
          if (!relayed || getProvider(relayed.domain) !== provider) relayed = { domain: details?.domain };
          if (relayed.domain === details?.domain) handler(details);
        });
        api.addHandler(event, relays.get(handler)!);
      },
      removeHandler(event: string, handler: Handler): void {
        api.removeHandler(event, relays.get(handler)!);
        relays.delete(handler);
      },
    };
    const provider = { metadata, events } as unknown as AnyProvider;
    return provider;
  }

  function getProvider(domain?: string): AnyProvider {
    const metadata = api.getProviderMetadata(domain);
    const isStable = metadata === api.getProviderMetadata(domain);
    const provider = (isStable ? byMetadata.get(metadata) : byName.get(metadata.name)) ?? proxyFor(metadata);
    if (isStable) byMetadata.set(metadata, provider);
    else byName.set(metadata.name, provider);
    return provider;
  }
  return {
    getProvider,
    noteSet(provider) {
      if (!byMetadata.has(provider.metadata)) byMetadata.set(provider.metadata, provider);
    },
  };
}
