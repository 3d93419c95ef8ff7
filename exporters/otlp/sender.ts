import { context, ROOT_CONTEXT } from '@opentelemetry/api';
import { inBackground } from '../../src/telemetry/delivery/deadline.js';
import type { TelemetrySource } from '../../src/telemetry/delivery/exporter.js';
import type { DropReason } from '../../src/telemetry/metrics/diagnostics.js';
import { messageOf } from '../../src/telemetry/text.js';
import type { Destination } from './destination.js';
import { encodingOf, type Encoding } from './encoding.js';
import type { Sdk } from './peers.cjs';
import { MAX_MESSAGE_BYTES, type Failure, type Transport } from './transport.js';

const FIRST_BACKOFF_MS = 500;
const MAX_BACKOFF_MS = 5000;
/** A batch that the server keeps throttling must not block the queue for ever. */
const MAX_THROTTLED_MS = 600_000;
const SIGNALS = { traces: 'span', metrics: 'metric', logs: 'log' } as const;

/** When a collector's `Retry-After` or `RetryInfo` ends, by `performance.now()`. All signals share it. */
export interface Throttle {
  until: number;
}

/** Items that are neither delivered nor counted as dropped. */
interface Batch {
  pending: number;
}

/** Sends one signal's batches, one at a time, with the retries that OTLP asks for. It counts each item that does not arrive. */
export class Sender {
  readonly signal: 'span' | 'metric' | 'log';
  readonly #destination: Destination;
  readonly #encoding: Encoding;
  readonly #transport: Transport;
  readonly #throttle: Throttle;
  readonly #source: TelemetrySource;
  readonly #untraced: typeof ROOT_CONTEXT;
  readonly #batches = new Set<Batch>();
  #last: Promise<void> = Promise.resolve();
  #endsAt = Infinity;
  #request: AbortController | undefined;
  #wake: (() => void) | undefined;

  constructor(sdk: Sdk, { destination, transport, throttle }: Route, source: TelemetrySource) {
    this.signal = SIGNALS[destination.signal];
    this.#destination = destination;
    this.#encoding = encodingOf(sdk, destination);
    this.#transport = transport;
    this.#throttle = throttle;
    this.#source = source;
    this.#untraced = sdk.core.suppressTracing(ROOT_CONTEXT);
  }

  /** Never rejects. */
  send(items: unknown[]): Promise<void> {
    const batch = { pending: items.length };
    this.#batches.add(batch);
    return (this.#last = this.#last
      .then(() => this.#deliver(items, batch))
      .catch((error: unknown) => this.#fail(batch, batch.pending, messageOf(error)))
      .then(() => void this.#batches.delete(batch)));
  }

  /** From now on no retry is planned for after this time, and one that is waiting goes at once. */
  endBy(time: number): void {
    this.#endsAt = time;
    this.#wake?.();
  }

  /** Ends what is under way, and counts it as dropped. */
  close(): void {
    for (const batch of this.#batches) this.#settle(batch, batch.pending, 'shutdown');
    this.endBy(-Infinity);
    this.#request?.abort();
    this.#transport.disconnect();
  }

  async #deliver(items: unknown[], batch: Batch): Promise<void> {
    if (!batch.pending) return;
    const body = this.#encoding.encode(items);
    if (body.length > MAX_MESSAGE_BYTES && items.length > 1) {
      await this.#deliver(items.slice(0, items.length >> 1), batch);
      return this.#deliver(items.slice(items.length >> 1), batch);
    }

    const answer = await this.#sendWithRetries(body);
    if (!answer) return this.#settle(batch, items.length, 'shutdown');
    if ('cause' in answer) return this.#fail(batch, items.length, answer.cause);
    const rejected = Math.min(Math.max(this.#encoding.rejected(answer), 0), items.length);
    this.#settle(batch, rejected, 'rejected');
    this.#settle(batch, items.length - rejected);
    if (rejected)
      this.#source.warn(
        'otlp rejected',
        `the collector at ${this.#destination.address} rejected part of an export, which is counted as dropped`,
      );
  }

  /** Gives nothing if there was no time to try. A wait that the server asks for does not count towards the timeout. */
  async #sendWithRetries(body: Uint8Array): Promise<Uint8Array | Failure | undefined> {
    const startedAt = performance.now();
    let timeLeft = this.#destination.timeoutMs;
    let failure: Failure | undefined;
    for (let backoff = FIRST_BACKOFF_MS; ; backoff = Math.min(2 * backoff, MAX_BACKOFF_MS)) {
      while (this.#throttle.until > performance.now() && this.#throttle.until < this.#endsAt)
        await this.#sleep(this.#throttle.until - performance.now());
      const triedAt = performance.now();
      if (Math.max(triedAt, this.#throttle.until) >= this.#endsAt) return failure;

      const answer = await this.#sendOnce(body, Math.min(timeLeft, this.#endsAt - triedAt));
      if (!('cause' in answer)) return answer;
      // If the server keeps asking for short waits, exponential backoff still applies.
      const throttledMs = answer.retryAfterMs && Math.max(answer.retryAfterMs, failure ? backoff : 0);
      failure = answer;
      this.#transport.disconnect();
      const now = performance.now();
      if (throttledMs) {
        this.#throttle.until = Math.max(this.#throttle.until, now + Math.min(throttledMs, MAX_THROTTLED_MS));
        if (this.#throttle.until - startedAt > MAX_THROTTLED_MS) return failure;
        continue;
      }
      const pause = backoff * (0.75 + Math.random() / 2);
      timeLeft -= now - triedAt + pause;
      if (!answer.retryable || timeLeft <= 0 || now + pause >= this.#endsAt) return failure;
      await this.#sleep(pause);
    }
  }

  async #sendOnce(body: Uint8Array, timeoutMs: number): Promise<Uint8Array | Failure> {
    const request = (this.#request = new AbortController());
    const timer = inBackground(() => request.abort(), timeoutMs);
    try {
      const answer = await context.with(this.#untraced, () =>
        this.#transport.send(body, request.signal, timeoutMs),
      );
      return 'cause' in answer && request.signal.aborted
        ? { cause: 'no answer in time', retryable: false }
        : answer;
    } finally {
      clearTimeout(timer);
      this.#request = undefined;
    }
  }

  #sleep(milliseconds: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = inBackground(resolve, Math.ceil(milliseconds));
      this.#wake = () => resolve(clearTimeout(timer));
    });
  }

  #fail(batch: Batch, count: number, cause: string): void {
    this.#settle(batch, count, 'export_failed');
    this.#source.warn(
      'otlp export',
      `cannot export to the collector at ${this.#destination.address} (${cause}); what is lost is counted as dropped`,
    );
  }

  /** Marks `count` items as delivered, or as dropped if `lostTo` is set. None is counted twice after `close()`. */
  #settle(batch: Batch, count: number, lostTo?: DropReason): void {
    const settled = Math.min(count, batch.pending);
    batch.pending -= settled;
    if (lostTo) this.#source.drop(this.signal, lostTo, settled);
  }
}

/** All that a sender needs to reach a collector. */
export interface Route {
  readonly destination: Destination;
  readonly transport: Transport;
  readonly throttle: Throttle;
}
