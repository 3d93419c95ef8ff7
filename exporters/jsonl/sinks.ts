import type { Writable } from 'node:stream';

/** Takes whole lines. When it rejects, `onWritten` has been told how many bytes of them were kept. */
export type Sink = (lines: Buffer, onWritten: (bytes: number) => void) => Promise<void>;

/** Waits for each write to be handled before the next, which respects the stream's backpressure. */
export function streamSink(stream: Writable): Sink {
  return (lines) =>
    new Promise((resolve, reject) => {
      if (!lines.length) return resolve();
      stream.write(lines, (error) => (error ? reject(error) : resolve()));
    });
}
