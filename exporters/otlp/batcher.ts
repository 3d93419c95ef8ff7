import { inBackground } from '../../src/telemetry/delivery/deadline.js';
import type { TelemetrySource } from '../../src/telemetry/delivery/exporter.js';
import type { Sender } from './sender.js';

const BATCH_SIZE = 512;
const DELAY_MS = 1000;

/** Queues spans or logs for a sender. The SDK's batch processors will not do: they do not tell what they drop. */
export class Batcher {
  #items: unknown[] = [];
  #unanswered = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #sent: Promise<void> = Promise.resolve();
  #closed = false;
  readonly #signal: 'span' | 'log';
  readonly #source: TelemetrySource;

  constructor(
    readonly sender: Sender,
    signal: 'span' | 'log',
    source: TelemetrySource,
  ) {
    this.#signal = signal;
    this.#source = source;
  }

  add(item: unknown): void {
    const source = this.#source;
    if (this.#closed) return source.drop(this.#signal, 'shutdown');
    if (this.#items.length + this.#unanswered >= source.limits.queue) {
      source.drop(this.#signal, 'queue_full');
      return source.warn(
        'queue',
        `limits.queue (${source.limits.queue}) is reached; spans and logs for the collector are dropped`,
      );
    }
    const waiting = this.#items.push(item);
    if (waiting !== 1 && waiting !== BATCH_SIZE) return;
    // Even a full batch waits for a timer, so that no evaluation pays for encoding it.
    clearTimeout(this.#timer);
    this.#timer = inBackground(() => void this.flush(), waiting === 1 ? DELAY_MS : 0);
  }

  /** Settles once all that has been added is answered. */
  flush(): Promise<void> {
    clearTimeout(this.#timer);
    while (this.#items.length) {
      const batch = this.#items.splice(0, BATCH_SIZE);
      this.#unanswered += batch.length;
      this.#sent = this.sender.send(batch, batch.length).then(() => void (this.#unanswered -= batch.length));
    }
    return this.#sent;
  }

  close(): void {
    void this.flush();
    this.#closed = true;
    this.sender.close();
  }
}
