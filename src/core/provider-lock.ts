import { GeneralError } from './errors.js';
import { processWide } from './global-state.js';
import type { AnyProvider } from './provider-types.js';

interface Lock {
  readonly owner: object;
  holds: number;
}

// Kept beside the provider and not on it, so that it works for a frozen one.
const locks = processWide('provider-locks', () => new WeakMap<AnyProvider, Lock>());

function withChildren(provider: AnyProvider): AnyProvider[] {
  const { providerEntries } = provider as { providerEntries?: { provider: AnyProvider }[] };
  return [
    provider,
    ...(Array.isArray(providerEntries)
      ? providerEntries.flatMap((entry) => withChildren(entry.provider))
      : []),
  ];
}

/** Claims a provider, and a multi-provider's children, for one API instance. Gives the way to let go. */
export function lockProvider(provider: AnyProvider, owner: object): () => void {
  const family = withChildren(provider);
  const taken = family.find((member) => (locks.get(member)?.owner ?? owner) !== owner);
  if (taken) {
    throw new GeneralError(
      `Provider '${taken.metadata.name}' is bound to another API instance. Replace it there or close that instance, or make a new provider`,
    );
  }
  for (const member of family) locks.set(member, { owner, holds: (locks.get(member)?.holds ?? 0) + 1 });
  return () => {
    for (const member of family) if (--locks.get(member)!.holds === 0) locks.delete(member);
  };
}
