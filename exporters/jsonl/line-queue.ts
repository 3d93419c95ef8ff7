import type { Sink } from './sinks.js';

const BATCH_BYTES = 256 * 1024;

interface Line {
  readonly bytes: Buffer;
  readonly resolve: () => void;
  readonly reject: (error: unknown) => void;
}

/** Writes lines in order, a batch at a time. It needs no limit of its own, since the hook caps an exporter's pending promises. */
export class LineQueue {
  #lines: Line[] = [];
  #writing = false;
  readonly #sink: Sink;
  readonly #explain: (cause: unknown) => Error;

  constructor(sink: Sink, explain: (cause: unknown) => Error) {
    this.#sink = sink;
    this.#explain = explain;
  }

  write(text: string): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#lines.push({ bytes: Buffer.from(text), resolve, reject });
      if (!this.#writing) void this.#writeAll();
    });
  }

  /** Forgets what has not been handed to the sink. */
  discard(): void {
    this.#lines = [];
  }

  async #writeAll(): Promise<void> {
    this.#writing = true;
    // Leaves the caller's stack, which is the request path.
    await Promise.resolve();
    while (this.#lines.length) await this.#writeBatch(this.#takeBatch());
    this.#writing = false;
  }

  #takeBatch(): Line[] {
    let count = 0;
    for (let size = 0; size < BATCH_BYTES && count < this.#lines.length; count++)
      size += this.#lines[count]!.bytes.length;
    return this.#lines.splice(0, count);
  }

  async #writeBatch(batch: Line[]): Promise<void> {
    let kept = 0;
    try {
      await this.#sink(Buffer.concat(batch.map(({ bytes }) => bytes)), (bytes) => (kept = bytes));
      for (const { resolve } of batch) resolve();
    } catch (cause) {
      const error = this.#explain(cause);
      for (const { bytes, resolve, reject } of batch) {
        if (kept > 0) resolve();
        else reject(error);
        kept -= bytes.length;
      }
    }
  }
}
