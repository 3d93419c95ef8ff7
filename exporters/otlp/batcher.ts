import { inBackground } from '../../src/telemetry/delivery/deadline.js';
import type { TelemetrySource } from '../../src/telemetry/delivery/exporter.js';
import { integer, type Environment } from './environment.js';
import type { Sender } from './sender.js';

/** Queues spans or logs for a sender. The SDK's batch processors will not do: they do not tell what they drop. */
export class Batcher {
  readonly #sender: Sender;
  readonly #source: TelemetrySource;
  readonly #delayMs: number;
  readonly #queueSize: number;
  readonly #batchSize: number;
  readonly #limitName: string;
  #items: unknown[] = [];
  #inFlight = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #sent: Promise<void> = Promise.resolve();
  #closed = false;

  constructor(sender: Sender, source: TelemetrySource, env: Environment) {
    const processor = sender.signal === 'span' ? 'BSP' : 'BLRP';
    const queueSize = env.read(integer(1), `${processor}_MAX_QUEUE_SIZE`);
    this.#sender = sender;
    this.#source = source;
    this.#delayMs = env.read(integer(0), `${processor}_SCHEDULE_DELAY`) ?? 1000;
    this.#queueSize = queueSize ?? source.limits.queue;
    this.#batchSize = Math.min(
      env.read(integer(1), `${processor}_MAX_EXPORT_BATCH_SIZE`) ?? 512,
      this.#queueSize,
    );
    this.#limitName = queueSize ? `OTEL_${processor}_MAX_QUEUE_SIZE` : 'limits.queue';
  }

  add(item: unknown): void {
    if (this.#closed) return this.#source.drop(this.#sender.signal, 'shutdown');
    if (this.#items.length + this.#inFlight >= this.#queueSize) {
      this.#source.drop(this.#sender.signal, 'queue_full');
      return this.#source.warn(
        'queue',
        `${this.#limitName} (${this.#queueSize}) is reached; ${this.#sender.signal}s for the collector are dropped`,
      );
    }
    const waiting = this.#items.push(item);
    if (waiting !== 1 && waiting !== this.#batchSize) return;
    // Even a full batch waits for a timer, so that no evaluation pays for encoding it.
    clearTimeout(this.#timer);
    this.#timer = inBackground(() => void this.flush(), waiting === this.#batchSize ? 0 : this.#delayMs);
  }

  /** Settles once every item added so far is delivered or dropped. */
  flush(): Promise<void> {
    clearTimeout(this.#timer);
    while (this.#items.length) {
      const batch = this.#items.splice(0, this.#batchSize);
      this.#inFlight += batch.length;
      this.#sent = this.#sender.send(batch).then(() => void (this.#inFlight -= batch.length));
    }
    return this.#sent;
  }

  endBy(time: number): void {
    this.#sender.endBy(time);
  }

  close(): void {
    void this.flush();
    this.#closed = true;
    this.#sender.close();
  }
}
