import type {
  AssignmentStore,
  Credit,
  ExposureResult,
  StoredEvent,
  StoredExposure,
} from '../../src/telemetry/assignment-store.js';
import { inBackground, until, withDeadline } from '../../src/telemetry/deadline.js';
import type { MetricTable } from '../../src/telemetry/metric-table.js';
import { messageOf } from '../../src/telemetry/text.js';
import { Lane, newBatchId } from './lane.js';
import type { AttributionOptions } from './options.js';

const MAX_TRUST_MS = 30_000;
const DRAIN_POLL_MS = 20;

/** Carries exposures and events to a store in batches, off the evaluation path. */
export class StoreQueue {
  readonly exposures: Lane<StoredExposure, ExposureResult>;
  readonly events: Lane<StoredEvent, Credit[]>;
  private readonly batchMs: number;
  private settleMs: number;
  private timer: ReturnType<typeof setTimeout> | undefined;
  private sending: Promise<void> | undefined;
  private failing = false;
  private recoveredAt = -Infinity;
  private trustedSince = performance.now();

  /** @param resend Makes this instance send again the assignments that it has sent before. */
  constructor(
    private readonly store: AssignmentStore,
    { batchMs = 100, settleMs = 10 * batchMs }: AttributionOptions,
    private readonly table: MetricTable,
    private readonly resend: () => void,
  ) {
    this.batchMs = batchMs;
    this.settleMs = settleMs;
    this.exposures = new Lane(
      (items, id) => store.expose(items, id),
      (count) => table.drop('exposure', 'export_failed', count),
    );
    this.events = new Lane(
      (items, id) => store.credit(items, id),
      (count) => table.drop('conversion', 'export_failed', count),
    );
  }

  /** What was sent long ago may have expired, or another instance may have served another variant since. */
  expireTrust(): void {
    const now = performance.now();
    if (now - this.trustedSince < Math.min(MAX_TRUST_MS, (this.store.retentionMs ?? Infinity) / 2)) return;
    this.trustedSince = now;
    this.resend();
  }

  /** Whether one more item may be pushed. If not, it is counted as dropped. */
  admit(signal: 'exposure' | 'conversion'): boolean {
    this.schedule();
    if (this.exposures.size + this.events.size < this.table.limits.queue) return true;
    this.table.drop(signal, 'queue_full');
    this.table.warnings.limitReached('queue', 'what waits for the assignment store is dropped');
    return false;
  }

  /** Waits until what is queued now has been answered. The last drain counts the rest as dropped. */
  async drain(milliseconds: number, last: boolean): Promise<void> {
    // An event that is sent early is better than one that is dropped.
    if (last) this.settleMs = Math.min(this.settleMs, milliseconds / 2);
    const goals = [this.exposures, this.events].map((lane) => ({ lane, count: lane.pushed }));
    const isDone = (): boolean => goals.every(({ lane, count }) => lane.done >= count);
    await withDeadline(milliseconds, async (deadline) => {
      while (!isDone() && !deadline.aborted) {
        await until(deadline, this.send());
        const pause = this.failing ? this.batchMs : DRAIN_POLL_MS;
        if (!isDone()) await until(deadline, new Promise<void>((resolve) => inBackground(resolve, pause)));
      }
    });
    if (!last) return;
    clearTimeout(this.timer);
    this.table.drop('exposure', 'shutdown', this.exposures.abandon());
    this.table.drop('conversion', 'shutdown', this.events.abandon());
  }

  private schedule(): void {
    this.timer ??= inBackground(() => {
      void this.send().then(() => {
        this.timer = undefined;
        if (this.exposures.size + this.events.size) this.schedule();
      });
    }, this.batchMs);
  }

  /** One round at a time, so a store that hangs has one call open and no more. */
  private send(): Promise<void> {
    return (this.sending ??= this.round().finally(() => (this.sending = undefined)));
  }

  private async round(): Promise<void> {
    try {
      if (this.failing) {
        await this.store.expose([], newBatchId());
        this.failing = false;
        this.recoveredAt = performance.now();
        // The store may have come back empty.
        this.resend();
      }
      const now = performance.now();
      await this.exposures.sendUpTo(now);
      // After an outage the other instances have exposures to catch up on as well.
      if (now - this.recoveredAt >= this.settleMs) await this.events.sendUpTo(now - this.settleMs);
    } catch (error) {
      this.failing = true;
      this.table.warnings.once(
        'store',
        `the assignment store failed, and will be tried again: ${messageOf(error)}`,
      );
    }
  }
}
