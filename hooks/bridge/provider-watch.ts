import type { AnyProviderEvent, EventContext } from '../../src/core/events.js';
import type { EvaluationContext } from '../../src/core/flag-types.js';
import type { ObservableParent, ProviderState } from '../../src/core/observer.js';
import type { AnyProvider } from '../../src/core/provider-types.js';
import { NOT_READY, type ProviderLabels, type ProviderSignals } from './provider-signals.js';

const CONFIGURATION_CHANGED = 'PROVIDER_CONFIGURATION_CHANGED' as AnyProviderEvent;

/** What was last reported of one provider in one domain. */
interface Reported extends ProviderLabels {
  /** Unset once it has been closed. */
  provider: AnyProvider | undefined;
  status: string;
  release: () => void;
}

/** What a watch needs from the bridge. */
export interface WatchedApi {
  states(): ProviderState[];
  /** The context to mask a provider's messages with. */
  context(domain: string): EvaluationContext;
  label(value: unknown): string;
  /** Wraps a listener so that it never throws. */
  guard<Args extends unknown[]>(listener: (...args: Args) => void): (...args: Args) => void;
}

function isParent(provider: AnyProvider): provider is AnyProvider & ObservableParent {
  return typeof (provider as Partial<ObservableParent>).getChildStates === 'function';
}

function withChildren(state: ProviderState): ProviderState[] {
  const children = isParent(state.provider) ? state.provider.getChildStates() : [];
  return [state, ...children.flatMap((child) => withChildren({ ...child, domain: state.domain }))];
}

/**
 * Follows the providers of one API. It compares their current state with what it last reported,
 * because events miss too much: a late start, a replacement, a close.
 */
export class ProviderWatch {
  readonly #reported = new Map<string, Reported>();
  readonly #subscriptions = new Map<AnyProvider, () => void>();
  #attached = false;
  readonly #api: WatchedApi;
  readonly #signals: ProviderSignals;

  constructor(api: WatchedApi, signals: ProviderSignals) {
    this.#api = api;
    this.#signals = signals;
  }

  refresh(): void {
    const current = new Map<string, [ProviderLabels, ProviderState]>();
    for (const state of this.#api.states().flatMap(withChildren)) {
      const labels = { name: this.#api.label(state.name), domain: this.#api.label(state.domain) };
      current.set(JSON.stringify([state.domain, state.name]), [labels, state]);
    }
    const servedDomains = new Set(Array.from(current.values(), ([{ domain }]) => domain));

    for (const [id, reported] of this.#reported) {
      if (reported.provider && reported.provider === current.get(id)?.[1].provider) continue;
      this.#transition(reported, NOT_READY);
      reported.provider = undefined;
      // A closed provider goes on reading `not_ready` until its domain has another.
      if (!servedDomains.has(reported.domain)) continue;
      reported.release();
      this.#reported.delete(id);
    }
    for (const [id, [labels, state]] of current) this.#report(id, labels, state);
    this.#subscribe([...current.values()]);
    this.#attached = true;
  }

  stop(): void {
    for (const { release } of this.#reported.values()) release();
    this.#reported.clear();
    this.#subscribe([]);
  }

  #report(
    id: string,
    labels: ProviderLabels,
    { provider, status: given, details, initializationSeconds }: ProviderState,
  ): void {
    const status = given.toLowerCase();
    let reported = this.#reported.get(id);
    if (!reported) {
      // A provider that comes while we watch begins as not ready, however briefly.
      const first = this.#attached ? NOT_READY : status;
      reported = { ...labels, provider, status: first, release: this.#signals.setStatusGauge(labels, first) };
      this.#reported.set(id, reported);
      if (first === status)
        this.#signals.status(labels, undefined, status, details, this.#api.context(labels.domain));
    }
    if (initializationSeconds !== undefined) this.#signals.initialized(labels, initializationSeconds);
    this.#transition(reported, status, details);
  }

  #transition(reported: Reported, to: string, details?: EventContext): void {
    const from = reported.status;
    if (from === to) return;
    reported.release();
    reported.release = this.#signals.setStatusGauge(reported, to);
    reported.status = to;
    this.#signals.status(reported, from, to, details, this.#api.context(reported.domain));
  }

  /** Listens to each provider itself, so that one which serves several domains is heard once. */
  #subscribe(current: [ProviderLabels, ProviderState][]): void {
    const providers = new Set(current.map(([, { provider }]) => provider));
    for (const [provider, stop] of this.#subscriptions) {
      if (!providers.has(provider) && this.#subscriptions.delete(provider)) stop();
    }
    for (const provider of providers) {
      if (!this.#subscriptions.has(provider)) this.#subscriptions.set(provider, this.#listenTo(provider));
    }
  }

  #listenTo(provider: AnyProvider): () => void {
    if (isParent(provider)) return provider.observeChildren(this.#api.guard(() => this.refresh()));
    const onChange = this.#api.guard((details?: EventContext) => {
      const labels = [...this.#reported.values()].find((reported) => reported.provider === provider);
      if (labels) this.#signals.configurationChanged(labels, details, this.#api.context(labels.domain));
    });
    provider.events?.addHandler(CONFIGURATION_CHANGED, onChange);
    return () => provider.events?.removeHandler(CONFIGURATION_CHANGED, onChange);
  }
}
