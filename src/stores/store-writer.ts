import { aCount, type Rule } from '../telemetry/check-options.js';
import { inBackground, until, type Deadline } from '../telemetry/delivery/deadline.js';
import type { InsightHost } from '../telemetry/delivery/insight.js';
import type { DroppedSignal } from '../telemetry/metrics/diagnostics.js';
import { clock } from '../telemetry/wall-clock.js';
import { BATCH_SIZE, BatchQueue, type SendBatch } from './batch-queue.js';
import { CircuitBreaker } from './circuit-breaker.js';
import { isResharding, type SharedStore } from './shared-store.js';

const MAX_CACHE_MS = 30_000;
const DRAIN_POLL_MS = 20;

/** How writes to a store are batched. */
export interface BatchOptions {
  /** Milliseconds between batches to the store. The default is 100. */
  batchMs?: number;
  /** Milliseconds that an event waits for other instances' exposures to reach the store. The default is ten batches. */
  settleMs?: number;
}

export const batchOptionRules: Record<keyof BatchOptions, Rule> = { batchMs: aCount, settleMs: aCount };

/** One method of a store, and the signal under which its losses are counted. */
interface StoreMethod<Item, Answer> {
  readonly signal: DroppedSignal;
  readonly send: SendBatch<Item, Answer>;
}

/** What a `StoreWriter` writes to. */
export interface WriteTarget<Exposure, Result, Event, Credit> {
  /** For warnings. */
  readonly name: string;
  readonly store: SharedStore;
  readonly exposures: StoreMethod<Exposure, Result>;
  /** An event counts only after its exposure, which another instance may still have queued. So it waits `settleMs`. */
  readonly events: StoreMethod<Event, Credit>;
  /** Makes this instance forget which exposures it has sent, so that it sends them again. */
  clearCache(): void;
}

/** Carries exposures and events to a store in batches, off the evaluation path. */
export class StoreWriter<Exposure, Result, Event, Credit> {
  /** It has no timeout, so that a store that hangs is not given more calls. The Redis stores have their own. */
  readonly breaker: CircuitBreaker;
  readonly #target: WriteTarget<Exposure, Result, Event, Credit>;
  readonly #exposures: BatchQueue<Exposure, Result>;
  readonly #events: BatchQueue<Event, Credit>;
  readonly #maxQueued: number;
  readonly #diagnostics: InsightHost['diagnostics'];
  readonly #batchMs: number;
  readonly #cacheMs: number;
  #settleMs: number;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #sending: Promise<void> | undefined;
  #recoveredAt = -Infinity;
  /** When the last round of sending began, if it failed because of resharding. */
  #reshardingAt: number | undefined;
  #cacheClearedAt = clock.now();

  constructor(
    target: WriteTarget<Exposure, Result, Event, Credit>,
    { batchMs = 100, settleMs = 10 * batchMs }: BatchOptions,
    { limits, diagnostics }: Pick<InsightHost, 'limits' | 'diagnostics'>,
  ) {
    const queueFor = <Item, Answer>({ send, signal }: StoreMethod<Item, Answer>): BatchQueue<Item, Answer> =>
      new BatchQueue(send, (count) => diagnostics.drop(signal, 'export_failed', count));
    this.breaker = new CircuitBreaker({
      store: target.store,
      warn: (topic, message) => diagnostics.warn(topic, message),
      consequence: () => `the ${target.name} failed, and will be tried again`,
    });
    this.#target = target;
    this.#exposures = queueFor(target.exposures);
    this.#events = queueFor(target.events);
    this.#maxQueued = limits.queue;
    this.#diagnostics = diagnostics;
    this.#batchMs = batchMs;
    this.#cacheMs = Math.min(MAX_CACHE_MS, (target.store.retentionMs ?? Infinity) / 2);
    this.#settleMs = settleMs;
  }

  /**
   * Clears the cache of sent exposures when it is old: they may have expired, or another instance may have switched them.
   * @param now A reading of `clock`.
   */
  expireCache(now: number): void {
    if (now - this.#cacheClearedAt < this.#cacheMs) return;
    this.#cacheClearedAt = now;
    this.#target.clearCache();
  }

  /** Gives `false` if the queue is full. The item is then counted as dropped. */
  expose(exposure: Exposure, onAnswer?: (result: Result) => void): boolean {
    if (!this.#admit(this.#target.exposures.signal)) return false;
    this.#exposures.push(exposure, onAnswer);
    // A full batch is sent without waiting for `batchMs`.
    if (this.#exposures.size === BATCH_SIZE && !this.#sending && !this.breaker.isOpen) this.#schedule(0);
    return true;
  }

  credit(event: Event, onAnswer?: (credit: Credit) => void): void {
    if (this.#admit(this.#target.events.signal)) this.#events.push(event, onAnswer);
  }

  /** Waits until what is queued now has been answered. Gives whether it was. */
  async flush(deadline: Deadline): Promise<boolean> {
    const targets = [this.#exposures, this.#events].map((queue) => ({ queue, count: queue.pushed }));
    const isDone = (): boolean => targets.every(({ queue, count }) => queue.done >= count);
    while (!isDone() && !deadline.aborted) {
      await until(deadline, this.#send());
      const pause = this.breaker.isOpen ? this.#batchMs : DRAIN_POLL_MS;
      if (!isDone()) await until(deadline, new Promise<void>((resolve) => inBackground(resolve, pause)));
    }
    if (this.#exposures.pushed && isDone()) await until(deadline, this.breaker.check());
    return isDone();
  }

  /** Flushes, and counts the rest as dropped. */
  async shutdown(deadline: Deadline): Promise<void> {
    // An event that is sent early is better than one that is dropped.
    this.#settleMs = Math.min(this.#settleMs, (deadline.endsAt - performance.now()) / 2);
    const close = (): void => {
      clearTimeout(this.#timer);
      this.#diagnostics.drop(this.#target.exposures.signal, 'shutdown', this.#exposures.abandon());
      this.#diagnostics.drop(this.#target.events.signal, 'shutdown', this.#events.abandon());
    };
    // At the deadline the hook shuts its exporters down, so the drops must be counted before that.
    deadline.addEventListener('abort', close, { once: true });
    await this.flush(deadline);
    close();
  }

  #admit(signal: DroppedSignal): boolean {
    if (!this.#timer) this.#schedule(this.#batchMs);
    if (this.#exposures.size + this.#events.size < this.#maxQueued) return true;
    this.#diagnostics.drop(signal, 'queue_full');
    this.#diagnostics.limitReached('queue', `what waits for the ${this.#target.name} is dropped`);
    return false;
  }

  #schedule(delayMs: number): void {
    clearTimeout(this.#timer);
    this.#timer = inBackground(() => {
      void this.#send().then(() => {
        this.#timer = undefined;
        const isBehind = this.#exposures.size >= BATCH_SIZE && !this.breaker.isOpen;
        if (this.#exposures.size + this.#events.size) this.#schedule(isBehind ? 0 : this.#batchMs);
      });
    }, delayMs);
  }

  /** One round at a time, so a store that hangs has one call open and no more. */
  #send(): Promise<void> {
    return (this.#sending ??= this.#round().finally(() => (this.#sending = undefined)));
  }

  async #round(): Promise<void> {
    const startedAt = performance.now();
    // Resharding does not use up the retry time: a large slot takes minutes, and a refused batch was not applied.
    for (const queue of [this.#exposures, this.#events])
      queue.extend(startedAt - (this.#reshardingAt ?? startedAt));
    this.#reshardingAt = undefined;
    try {
      if (this.breaker.isOpen) {
        await this.breaker.call(() => this.#exposures.probe());
        this.#recoveredAt = performance.now();
        // The store may have come back empty.
        this.#target.clearCache();
      }
      await this.breaker.call(async () => {
        const now = performance.now();
        await this.#exposures.sendUpTo(now);
        // After an outage the other instances have exposures to catch up on as well.
        if (now - this.#recoveredAt >= this.#settleMs) await this.#events.sendUpTo(now - this.#settleMs);
      });
    } catch (error) {
      if (isResharding(error)) this.#reshardingAt = startedAt;
    }
  }
}
