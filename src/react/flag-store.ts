import { deepEqual } from '../core/deep-equal.js';
import { ClientProviderStatus as Status } from '../core/events.js';
import type { EvaluationDetails, FlagValue } from '../core/flag-types.js';
import { NOOP_PROVIDER } from '../web/providers.js';
import type { SubscribableClient } from '../web/types.js';

type Details = EvaluationDetails<FlagValue>;

const waits = new WeakMap<SubscribableClient, Promise<void>>();

/** With no provider set there is nothing to wait for. */
function isStarting(client: SubscribableClient): boolean {
  return (
    client.providerStatus === Status.NOT_READY &&
    client.metadata.providerMetadata.name !== NOOP_PROVIDER.metadata.name
  );
}

/** The same promise each time, as Suspense needs. */
export function started(client: SubscribableClient): Promise<void> {
  const wait =
    waits.get(client) ??
    new Promise<void>((resolve) => {
      const stop = client.subscribe(() => {
        if (isStarting(client)) return;
        stop();
        waits.delete(client);
        resolve();
      });
    });
  waits.set(client, wait);
  return wait;
}

function evaluate(client: SubscribableClient, key: string, fallback: FlagValue): Details {
  if (typeof fallback === 'boolean') return client.getBooleanDetails(key, fallback);
  if (typeof fallback === 'string') return client.getStringDetails(key, fallback);
  return typeof fallback === 'number'
    ? client.getNumberDetails(key, fallback)
    : client.getObjectDetails(key, fallback);
}

/**
 * Reads a flag, evaluating only when its result may have changed, and giving the same object while
 * it has not. With `suspends`, it gives nothing while the provider starts.
 */
export function flagReader(
  client: SubscribableClient,
  key: string,
  fallback: FlagValue,
  suspends: boolean,
): () => Details | undefined {
  let revision: number | undefined;
  let details: Details | undefined;
  return () => {
    if (suspends && isStarting(client)) return undefined;
    // While reconciling, the provider still has the old subject's flags, and the new one must not be exposed to them.
    if (details && (revision === client.revision || client.providerStatus === Status.RECONCILING))
      return details;
    revision = client.revision;
    const next = evaluate(client, key, fallback);
    return deepEqual(next, details) ? details : (details = next);
  };
}
