import type { ObservableApi, TrackedEvent } from '../../src/core/observer.js';
import type { DroppedSignal } from '../../src/telemetry/metric-table.js';
import { messageOf, readProperty } from '../../src/telemetry/text.js';
import type { Attribution } from '../attribution/attribution.js';
import type { Pipeline } from '../pipeline.js';
import { OfficialSdk, type OfficialApi } from './official-sdk.js';
import { ProviderSignals } from './provider-signals.js';
import { ProviderWatch } from './provider-watch.js';
import { Tracking } from './tracking.js';

const REQUIRED_METHODS = ['getClient', 'getProvider', 'getContext', 'addHandler'] as const;

/** `OpenFeature` or an isolated instance, of our cores or the official SDKs. */
export type BridgeableApi = Record<(typeof REQUIRED_METHODS)[number], (...args: never[]) => unknown>;

interface Attachment {
  readonly detach: () => void;
  /** Set where a change can go unannounced. */
  readonly refresh: (() => void) | undefined;
}

/** Connects APIs to one hook's pipeline, for all that happens outside evaluations. */
export class Bridge {
  private readonly attachments = new Map<BridgeableApi, Attachment>();
  private readonly tracking: Tracking;
  private readonly signals: ProviderSignals;

  constructor(
    private readonly pipeline: Pipeline,
    attribution: Attribution | undefined,
    private readonly flush: () => Promise<void>,
  ) {
    this.tracking = new Tracking(pipeline, attribution);
    this.signals = new ProviderSignals(pipeline);
    pipeline.table.onCollect = () => this.attachments.forEach(({ refresh }) => refresh?.());
  }

  attach(given: BridgeableApi): () => void {
    const lacking = REQUIRED_METHODS.find((name) => typeof readProperty(given, name) !== 'function');
    if (lacking)
      throw new TypeError(`bridge: expected an API such as OpenFeature, but this has no ${lacking}()`);
    if (this.pipeline.closed) throw new Error('bridge: this hook has been shut down');
    if (!this.attachments.has(given))
      this.attachments.set(given, this.connect(given as OfficialApi & Partial<ObservableApi>));
    return () => this.detach(given);
  }

  detachAll(): void {
    for (const api of this.attachments.keys()) this.detach(api);
  }

  private detach(api: BridgeableApi): void {
    const attachment = this.attachments.get(api);
    this.attachments.delete(api);
    attachment?.detach();
  }

  private connect(given: OfficialApi & Partial<ObservableApi>): Attachment {
    const { table } = this.pipeline;
    const api = given.observe
      ? (given as ObservableApi)
      : new OfficialSdk(given, () => table.domains.values());
    const watch = new ProviderWatch(
      {
        states: () => api.getProviderStates(),
        context: (domain) => ({
          ...given.getContext(domain || undefined),
          transaction: given.getTransactionContext?.() ?? null,
        }),
        label: (value) => table.label(value),
        guard: (listener) => this.guard('provider', listener),
      },
      this.signals,
    );
    const refresh = this.guard('provider', () => watch.refresh());
    const stop = api.observe({
      onTrack: this.guard('tracking', (event: TrackedEvent) => this.tracking.record(event)),
      onProvidersChanged: refresh,
      onClose: this.flush,
    });
    refresh();
    const detach = this.guard('provider', () => {
      stop();
      watch.stop();
    });
    return { detach, refresh: given.observe ? undefined : refresh };
  }

  private guard<Args extends unknown[]>(
    signal: DroppedSignal,
    listener: (...args: Args) => void,
  ): (...args: Args) => void {
    return (...args) => {
      try {
        listener(...args);
      } catch (error) {
        this.pipeline.table.drop(signal, 'invalid');
        this.pipeline.table.warnings.once(
          `bridge ${signal}`,
          `could not record a ${signal} event: ${messageOf(error)}`,
        );
      }
    };
  }
}
