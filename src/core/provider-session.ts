import { failureOf } from './errors.js';
import {
  canResolve,
  ClientProviderEvents as Events,
  ClientProviderStatus as Status,
  statusAfter,
  type EventContext,
  type EventHandler,
} from './events.js';
import type { EvaluationContext } from './flag-types.js';
import { processWide } from './global-state.js';
import type { ProviderMetadata } from './metadata.js';
import type { ProviderState } from './observer.js';
import type { AnyProvider } from './provider-types.js';

export type SessionListener = (event: Events, details?: EventContext) => void;

// Other copies of the package use these sessions too, so a change to their members needs a new number.
const sessions = processWide('sessions/1', () => new WeakMap<AnyProvider, ProviderSession>());
const closings = processWide('closings', () => new WeakMap<AnyProvider, Promise<unknown>>());

/** The name may be a getter of a class, which spreading would miss. */
function metadataOf({ metadata }: AnyProvider): ProviderMetadata {
  return Object.freeze({ ...metadata, name: metadata.name });
}

/**
 * A provider's life from one `initialize` to one `onClose`. Every domain and multi-provider that
 * uses the provider joins the same session, and the last to release it closes the provider.
 */
export class ProviderSession {
  status = Status.NOT_READY;
  /** What came with the event that set the status. */
  details: EventContext | undefined;
  /** The frozen copy that hooks see. */
  metadata: ProviderMetadata;
  /** Settles as `initialize` does. Unset until {@link start}. */
  initialized: Promise<void> | undefined;
  initializationSeconds: number | undefined;
  /** How many events there have been. */
  announcements = 0;
  private startedAt: number | undefined;
  private waitsForClose = false;
  private isAssumedReady = false;
  private readonly listeners = new Set<SessionListener>();
  private readonly subscriptions = Object.values(Events).map((event): [Events, EventHandler] => [
    event,
    (details) => this.announce(event, details),
  ]);

  constructor(readonly provider: AnyProvider) {
    this.metadata = metadataOf(provider);
  }

  static join(provider: AnyProvider, listener: SessionListener): ProviderSession {
    let session = sessions.get(provider);
    if (!session) {
      session = new ProviderSession(provider);
      for (const [event, handler] of session.subscriptions) provider.events?.addHandler(event, handler);
      sessions.set(provider, session);
    }
    session.listeners.add(listener);
    return session;
  }

  state(): ProviderState {
    const { provider, status, details, initializationSeconds } = this;
    return { provider, name: this.metadata.name, status, details, initializationSeconds };
  }

  /** Takes a provider that no one has initialized to be ready, until someone does. */
  assumeReady(): void {
    if (this.initialized || this.status !== Status.NOT_READY) return;
    this.status = Status.READY;
    this.isAssumedReady = true;
  }

  /** Initializes the provider, unless that has begun already. A failure that it has recovered from is forgotten. */
  start(context: EvaluationContext, domain: string | undefined): Promise<void> {
    if (this.initialized) {
      return this.initialized.catch((error: unknown) => {
        if (this.status === Status.ERROR || !canResolve(this.status)) throw error;
      });
    }
    if (this.isAssumedReady) this.status = Status.NOT_READY;
    // Set before `initialize` runs, since a handler of its events may come back here.
    let follow!: (outcome: Promise<void>) => void;
    this.initialized = new Promise((resolve) => (follow = resolve));
    follow(this.initialize(context, domain));
    return this.initialized;
  }

  /** Sets the status that the event implies, then tells the listeners. */
  announce(event: Events, details?: EventContext, keepsStatus = false): void {
    if (!this.listeners.size) return;
    this.announcements++;
    const status = statusAfter(event, details);
    if (status && !keepsStatus) {
      this.status = status;
      this.details = details;
      // Some providers learn their name as they initialize.
      this.metadata = metadataOf(this.provider);
      if (this.startedAt !== undefined)
        this.initializationSeconds ??= (performance.now() - this.startedAt) / 1000;
    }
    for (const listener of [...this.listeners]) listener(event, details);
  }

  /** Rejects with what `onClose` throws. */
  async release(listener: SessionListener): Promise<void> {
    if (!this.listeners.delete(listener) || this.listeners.size) return;
    const { provider } = this;
    sessions.delete(provider);
    this.status = Status.NOT_READY;
    this.details = undefined;
    try {
      for (const [event, handler] of this.subscriptions) provider.events?.removeHandler(event, handler);
    } catch {
      // The handlers are inert by now, and a broken emitter must not keep the provider open.
    }
    if (this.waitsForClose || !provider.onClose) return;

    const closed = Promise.resolve(provider.onClose());
    closings.set(provider, closed);
    try {
      await closed;
    } finally {
      if (closings.get(provider) === closed) closings.delete(provider);
    }
  }

  private async initialize(context: EvaluationContext, domain: string | undefined): Promise<void> {
    const { provider } = this;
    if (typeof provider.initialize !== 'function') return this.announce(Events.Ready);

    const closing = closings.get(provider);
    if (closing) {
      // An `onClose` that is still running would tear down what `initialize` sets up.
      this.waitsForClose = true;
      await Promise.allSettled([closing]);
      if (!this.listeners.size) return;
      this.waitsForClose = false;
    }

    this.startedAt = performance.now();
    try {
      await provider.initialize(context, domain);
    } catch (error) {
      this.conclude(Events.Error, { ...failureOf(error) });
      throw error;
    }
    this.conclude(Events.Ready);
  }

  /** Speaks for a provider that has not announced the outcome of `initialize` itself. */
  private conclude(event: Events, details?: EventContext): void {
    if (this.provider.emitsLifecycleEvents || this.status === Status.FATAL) return;
    if (this.status !== statusAfter(event, details)) this.announce(event, details);
  }
}
