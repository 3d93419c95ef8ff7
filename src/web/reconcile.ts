import { failureOf } from '../core/errors.js';
import {
  canResolve,
  ClientProviderEvents as Events,
  ClientProviderStatus as Status,
} from '../core/events.js';
import type { EvaluationContext } from '../core/flag-types.js';
import { isThenable } from '../core/promises.js';
import type { ProviderSession } from '../core/provider-session.js';
import type { Provider } from './types.js';

const underWay = new WeakMap<ProviderSession, number>();

/** Tells a provider of a new context. Of overlapping changes, the last to end gives the one closing event. */
export async function reconcile(
  session: ProviderSession,
  oldContext: EvaluationContext,
  newContext: EvaluationContext,
): Promise<void> {
  const provider = session.provider as Provider;
  if (provider.onContextChange && session.status === Status.NOT_READY)
    await Promise.allSettled([session.initialized]);
  if (!canResolve(session.status)) return;
  // Nothing was fetched anew, so a provider that was stale or in error still is.
  if (!provider.onContextChange) return session.announce(Events.ContextChanged, undefined, true);
  if (provider.emitsLifecycleEvents) return provider.onContextChange(oldContext, newContext);

  const count = (by: number): number =>
    underWay.set(session, (underWay.get(session) ?? 0) + by).get(session)!;
  const isLast = (): boolean => count(-1) === 0 && session.status !== Status.FATAL;
  count(1);
  try {
    const result = provider.onContextChange(oldContext, newContext);
    if (isThenable(result)) {
      if (session.status !== Status.RECONCILING) session.announce(Events.Reconciling);
      await result;
    }
  } catch (error) {
    if (isLast()) session.announce(Events.Error, { ...failureOf(error) });
    throw error;
  }
  if (isLast()) session.announce(Events.ContextChanged);
}
