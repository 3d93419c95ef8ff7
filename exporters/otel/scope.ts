/** The instrumentation scope of our tracer, meter and logger. */
export const SCOPE = 'flagscope';

/** Caches what `make` gives until the provider changes, as a global one can at any time. */
export function cachedByProvider<Provider, Made>(
  current: () => Provider,
  make: (provider: Provider) => Made,
): () => Made {
  let provider: Provider | undefined;
  let made: Made;
  return () => {
    const now = current();
    if (now !== provider) {
      made = make(now);
      provider = now;
    }
    return made;
  };
}

/** Flushes an SDK's provider. The API's interfaces have no such method, and its proxies hide it. */
export async function forceFlush(provider: unknown): Promise<void> {
  const target = (provider as { getDelegate?: () => unknown }).getDelegate?.() ?? provider;
  await (target as { forceFlush?: () => Promise<void> }).forceFlush?.();
}
