import type { ObservableApi, TrackedEvent } from '../../src/core/observer.js';
import { inBackground } from '../../src/telemetry/delivery/deadline.js';
import type { Budget } from '../../src/telemetry/limits.js';
import type { Diagnostics, DroppedSignal } from '../../src/telemetry/metrics/diagnostics.js';
import type { Metric } from '../../src/telemetry/metrics/metric.js';
import { messageOf, readProperty } from '../../src/telemetry/text.js';
import { NO_PROVIDER, NOT_ADDED, SDK_TOO_OLD } from '../misuse.js';
import type { Pipeline } from '../pipeline.js';
import { OfficialSdk, type OfficialApi } from './official-sdk.js';
import { ProviderSignals } from './provider-signals.js';
import { ProviderWatch } from './provider-watch.js';
import { Tracking } from './tracking.js';

const REQUIRED_METHODS = ['getClient', 'getContext', 'addHandler'] as const;

/** An API that still has no provider or no hook after this long has likely been set up wrongly. */
const SET_UP_GRACE_MS = 30_000;

type Method = (...args: never[]) => unknown;

/** `OpenFeature` or an isolated instance, of our cores or the official SDKs. */
export type BridgeableApi = Record<(typeof REQUIRED_METHODS)[number], Method> &
  Partial<Record<'getProvider' | 'getHooks', Method>>;

interface Attachment {
  readonly since: number;
  readonly detach: () => void;
  /** Set for the official SDKs, where a provider can change without an event. */
  readonly refresh: (() => void) | undefined;
}

/** Connects APIs to one hook's pipeline, for all that happens outside evaluations. */
export class Bridge {
  readonly #attachments = new Map<BridgeableApi, Attachment>();
  readonly #tracking: Tracking;
  readonly #signals: ProviderSignals;
  readonly #domains: Budget;
  readonly #label: Pipeline['label'];
  readonly #diagnostics: Diagnostics;
  readonly #hook: { flush(): Promise<void> };
  /** Runs from the first bridging to the last detaching. It is `null` once any API has had a provider. */
  #providerTimer: ReturnType<typeof setTimeout> | null | undefined;

  constructor(pipeline: Pipeline, hook: { flush(): Promise<void> }) {
    this.#domains = pipeline.domains;
    this.#label = pipeline.label;
    this.#diagnostics = pipeline.diagnostics;
    this.#hook = hook;
    this.#tracking = new Tracking(pipeline);
    this.#signals = new ProviderSignals(pipeline);
    this.#signals.onCollect(() => this.#refresh());
    const { evaluations, active } = pipeline.metrics;
    evaluations.onCollect(this.#guard('provider', () => this.#checkAdded(active)));
  }

  attach(target: BridgeableApi): () => void {
    const lacking = REQUIRED_METHODS.find((name) => typeof readProperty(target, name) !== 'function');
    if (lacking)
      throw new TypeError(`bridge: expected an API such as OpenFeature, but this has no ${lacking}()`);
    if (typeof readProperty(target.getClient(), 'track') !== 'function') {
      this.#diagnostics.warn(...SDK_TOO_OLD);
      return () => {};
    }
    if (!this.#attachments.has(target))
      this.#attachments.set(target, this.#connect(target as OfficialApi & Partial<ObservableApi>));
    if (this.#providerTimer === undefined) this.#awaitProvider();
    return () => this.#detach(target);
  }

  detachAll(): void {
    for (const api of this.#attachments.keys()) this.#detach(api);
  }

  #refresh(): void {
    this.#attachments.forEach(({ refresh }) => refresh?.());
  }

  /** @param active It has a series once any evaluation has begun. */
  #checkAdded(active: Metric): void {
    const lacksHook = ([api, { since }]: [BridgeableApi, Attachment]): boolean =>
      performance.now() - since >= SET_UP_GRACE_MS &&
      (api.getHooks?.() as unknown[] | undefined)?.includes(this.#hook) === false;
    if (this.#attachments.size && !active.collect().length && [...this.#attachments].every(lacksHook))
      this.#diagnostics.warn(...NOT_ADDED);
  }

  #awaitProvider(): void {
    try {
      this.#providerTimer = inBackground(() => {
        this.#refresh();
        if (this.#providerTimer) this.#diagnostics.warn(...NO_PROVIDER);
      }, SET_UP_GRACE_MS);
    } catch {
      // Edge runtimes refuse timers at start-up.
    }
  }

  #stopAwaiting(): void {
    clearTimeout(this.#providerTimer!);
    this.#providerTimer = null;
  }

  #detach(api: BridgeableApi): void {
    const attachment = this.#attachments.get(api);
    this.#attachments.delete(api);
    attachment?.detach();
    if (this.#attachments.size || !this.#providerTimer) return;
    clearTimeout(this.#providerTimer);
    this.#providerTimer = undefined;
  }

  #connect(target: OfficialApi & Partial<ObservableApi>): Attachment {
    const api = target.observe
      ? (target as ObservableApi)
      : new OfficialSdk(target, () => this.#domains.values());
    const watch = new ProviderWatch(
      {
        states: () => {
          const states = api.getProviderStates();
          if (states.length) this.#stopAwaiting();
          return states;
        },
        context: (domain) => ({
          ...target.getContext(domain || undefined),
          transaction: target.getTransactionContext?.() ?? null,
        }),
        label: this.#label,
        guard: (listener) => this.#guard('provider', listener),
      },
      this.#signals,
    );
    const refresh = this.#guard('provider', () => watch.refresh());
    const stop = api.observe({
      onTrack: this.#guard('tracking', (event: TrackedEvent) => this.#tracking.onTrack(event)),
      onProvidersChanged: refresh,
      onClose: () => this.#hook.flush(),
    });
    refresh();
    const detach = this.#guard('provider', () => {
      stop();
      watch.stop();
    });
    return { since: performance.now(), detach, refresh: target.observe ? undefined : refresh };
  }

  #guard<Args extends unknown[]>(
    signal: DroppedSignal,
    listener: (...args: Args) => void,
  ): (...args: Args) => void {
    return (...args) => {
      try {
        listener(...args);
      } catch (error) {
        this.#diagnostics.drop(signal, 'invalid');
        this.#diagnostics.warn(`bridge ${signal}`, `could not record a ${signal} event: ${messageOf(error)}`);
      }
    };
  }
}
