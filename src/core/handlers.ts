import { GenericEventEmitter } from './event-emitter.js';
import {
  statusMatchesEvent,
  type AnyProviderEvent,
  type EventContext,
  type EventDetails,
  type EventHandler,
  type EventOptions,
} from './events.js';
import type { Logger } from './logger.js';
import { runGuarded } from './promises.js';
import type { ProviderSession } from './provider-session.js';

/** A domain's name. The default provider's is `undefined`. */
export type Domain = string | undefined;

/** The scope of handlers that were added to the API itself. */
export const API_SCOPE = Symbol();
export type Scope = Domain | typeof API_SCOPE;

function detailsFor(domain: Domain, session: ProviderSession, details?: EventContext): EventDetails {
  return { ...details, domain, clientName: domain, providerName: session.metadata.name };
}

/** The event handlers of an API and of its clients. Nothing is kept for a scope that has none. */
export class Handlers {
  private readonly emitters = new Map<Scope, GenericEventEmitter<AnyProviderEvent>>();

  constructor(private readonly logger: () => Logger) {}

  /** Adds a handler and runs it for each of `current` that is already in the event's state. */
  add(
    scope: Scope,
    event: AnyProviderEvent,
    handler: EventHandler,
    current: [Domain, ProviderSession][],
    { signal }: EventOptions = {},
  ): void {
    if (signal?.aborted) return;
    const emitter = this.emitters.get(scope) ?? new GenericEventEmitter(this.logger);
    this.emitters.set(scope, emitter);
    emitter.addHandler(event, handler);
    signal?.addEventListener('abort', () => this.remove(scope, event, handler), { once: true });

    for (const [domain, session] of current) {
      if (!statusMatchesEvent(event, session.status)) continue;
      runGuarded(
        () => handler(detailsFor(domain, session, session.details)),
        this.logger(),
        `A ${event} handler`,
      );
    }
  }

  remove(scope: Scope, event: AnyProviderEvent, handler: EventHandler): void {
    const emitter = this.emitters.get(scope);
    emitter?.removeHandler(event, handler);
    if (!emitter?.hasHandlers()) this.emitters.delete(scope);
  }

  list(scope: Scope, event: AnyProviderEvent): EventHandler[] {
    return this.emitters.get(scope)?.getHandlers(event) ?? [];
  }

  /** Removes the API's own handlers, or with no scope all of them. */
  clear(scope?: typeof API_SCOPE): void {
    if (scope) this.emitters.delete(scope);
    else this.emitters.clear();
  }

  /** Runs the API's handlers, and those of each client domain that `serves` picks. */
  dispatch(
    domain: Domain,
    session: ProviderSession,
    serves: (clientDomain: Domain) => boolean,
    event: AnyProviderEvent,
    details?: EventContext,
  ): void {
    for (const [scope, emitter] of [...this.emitters]) {
      if (scope === API_SCOPE) emitter.emit(event, detailsFor(domain, session, details));
      else if (serves(scope)) emitter.emit(event, detailsFor(scope, session, details));
    }
  }
}
