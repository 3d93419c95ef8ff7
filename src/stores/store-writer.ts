import { aCount, type Rule } from '../telemetry/check-options.js';
import { inBackground, until, type Deadline } from '../telemetry/delivery/deadline.js';
import type { InsightHost } from '../telemetry/delivery/insight.js';
import { messageOf } from '../telemetry/text.js';
import type {
  AssignmentStore,
  Credit,
  ExposureResult,
  StoredEvent,
  StoredExposure,
} from './assignment-store.js';
import { BatchQueue, newBatchId } from './batch-queue.js';

const MAX_CACHE_MS = 30_000;
const DRAIN_POLL_MS = 20;

/** How items travel to a store. */
export interface BatchOptions {
  /** Milliseconds between batches to the store. The default is 100. */
  batchMs?: number;
  /** Milliseconds that an event waits for other instances' exposures to reach the store. The default is ten batches. */
  settleMs?: number;
}

export const batchOptionRules: Record<keyof BatchOptions, Rule> = { batchMs: aCount, settleMs: aCount };

/** Carries exposures and events to a store in batches, off the evaluation path. */
export class StoreWriter {
  readonly #exposures: BatchQueue<StoredExposure, ExposureResult>;
  readonly #events: BatchQueue<StoredEvent, Credit[]>;
  readonly #batchMs: number;
  #settleMs: number;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #sending: Promise<void> | undefined;
  #failing = false;
  #recoveredAt = -Infinity;
  #cacheClearedAt = performance.now();
  readonly #store: AssignmentStore;
  readonly #maxQueued: number;
  readonly #diagnostics: InsightHost['diagnostics'];
  readonly #clearCache: () => void;

  /** @param clearCache Makes this instance forget what it has sent, so that it sends that again. */
  constructor(
    store: AssignmentStore,
    { batchMs = 100, settleMs = 10 * batchMs }: BatchOptions,
    { limits, diagnostics }: Pick<InsightHost, 'limits' | 'diagnostics'>,
    clearCache: () => void,
  ) {
    this.#store = store;
    this.#maxQueued = limits.queue;
    this.#diagnostics = diagnostics;
    this.#clearCache = clearCache;
    this.#batchMs = batchMs;
    this.#settleMs = settleMs;
    this.#exposures = new BatchQueue(
      (items, id) => store.expose(items, id),
      (count) => diagnostics.drop('exposure', 'export_failed', count),
    );
    this.#events = new BatchQueue(
      (items, id) => store.credit(items, id),
      (count) => diagnostics.drop('conversion', 'export_failed', count),
    );
  }

  /** What was sent long ago may have expired, or another instance may have served another variant since. */
  expireCache(): void {
    const now = performance.now();
    if (now - this.#cacheClearedAt < Math.min(MAX_CACHE_MS, (this.#store.retentionMs ?? Infinity) / 2))
      return;
    this.#cacheClearedAt = now;
    this.#clearCache();
  }

  /** Gives `false` if the queue is full. The item is then counted as dropped. */
  expose(exposure: StoredExposure, onAnswer: (result: ExposureResult) => void): boolean {
    const admitted = this.#admit('exposure');
    if (admitted) this.#exposures.push(exposure, onAnswer);
    return admitted;
  }

  credit(event: StoredEvent, onAnswer: (credits: Credit[]) => void): void {
    if (this.#admit('conversion')) this.#events.push(event, onAnswer);
  }

  /** Waits until what is queued now has been answered. */
  async flush(deadline: Deadline): Promise<void> {
    const goals = [this.#exposures, this.#events].map((queue) => ({ queue, count: queue.pushed }));
    const isDone = (): boolean => goals.every(({ queue, count }) => queue.done >= count);
    while (!isDone() && !deadline.aborted) {
      await until(deadline, this.#send());
      const pause = this.#failing ? this.#batchMs : DRAIN_POLL_MS;
      if (!isDone()) await until(deadline, new Promise<void>((resolve) => inBackground(resolve, pause)));
    }
  }

  /** Flushes, and counts the rest as dropped. */
  async shutdown(deadline: Deadline): Promise<void> {
    // An event that is sent early is better than one that is dropped.
    this.#settleMs = Math.min(this.#settleMs, (deadline.endsAt - performance.now()) / 2);
    const close = (): void => {
      clearTimeout(this.#timer);
      this.#diagnostics.drop('exposure', 'shutdown', this.#exposures.abandon());
      this.#diagnostics.drop('conversion', 'shutdown', this.#events.abandon());
    };
    // The hook goes on to its exporters at the deadline, and by then every loss must be counted.
    deadline.addEventListener('abort', close, { once: true });
    await this.flush(deadline);
    close();
  }

  #admit(signal: 'exposure' | 'conversion'): boolean {
    this.#schedule();
    if (this.#exposures.size + this.#events.size < this.#maxQueued) return true;
    this.#diagnostics.drop(signal, 'queue_full');
    this.#diagnostics.limitReached('queue', 'what waits for the assignment store is dropped');
    return false;
  }

  #schedule(): void {
    this.#timer ??= inBackground(() => {
      void this.#send().then(() => {
        this.#timer = undefined;
        if (this.#exposures.size + this.#events.size) this.#schedule();
      });
    }, this.#batchMs);
  }

  /** One round at a time, so a store that hangs has one call open and no more. */
  #send(): Promise<void> {
    return (this.#sending ??= this.#round().finally(() => (this.#sending = undefined)));
  }

  async #round(): Promise<void> {
    try {
      if (this.#failing) {
        await this.#store.expose([], newBatchId());
        this.#failing = false;
        this.#recoveredAt = performance.now();
        // The store may have come back empty.
        this.#clearCache();
      }
      const now = performance.now();
      await this.#exposures.sendUpTo(now);
      // After an outage the other instances have exposures to catch up on as well.
      if (now - this.#recoveredAt >= this.#settleMs) await this.#events.sendUpTo(now - this.#settleMs);
    } catch (error) {
      this.#failing = true;
      this.#diagnostics.warn(
        'store',
        `the assignment store failed, and will be tried again: ${messageOf(error)}`,
      );
    }
  }
}
