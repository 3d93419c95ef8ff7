import { open, type FileHandle } from 'node:fs/promises';
import type { Writable } from 'node:stream';

/** Takes whole lines. When it rejects, `onWritten` has been told how many bytes of them were kept. */
export type Sink = (lines: Buffer, onWritten: (bytes: number) => void) => Promise<void>;

const NEWLINE = Buffer.from('\n');

/** Waits for each write to be handled before the next, so a slow reader slows us and not the other way. */
export function streamSink(stream: Writable): Sink {
  return (lines) =>
    new Promise((resolve, reject) => {
      if (!lines.length) return resolve();
      stream.write(lines, (error) => (error ? reject(error) : resolve()));
    });
}

async function endsMidLine(file: FileHandle, size: number): Promise<boolean> {
  return size > 0 && !(await file.read(Buffer.alloc(1), 0, 1, size - 1)).buffer.equals(NEWLINE);
}

/** Opens the file for each batch, so that it follows rotation and recovers from any fault by itself. */
export function fileSink(path: string): Sink {
  return async (lines, onWritten) => {
    const file = await open(path, 'a+');
    let written = 0;
    let start = 0;
    try {
      start = (await file.stat()).size;
      // A writer that crashed may have left half a line, which must not spoil our first.
      if (lines.length && (await endsMidLine(file, start))) start += (await file.write(NEWLINE)).bytesWritten;
      while (written < lines.length) written += (await file.write(lines, written)).bytesWritten;
    } catch (error) {
      const whole = lines.subarray(0, written).lastIndexOf(NEWLINE) + 1;
      onWritten(whole);
      // Takes back half a line, unless another process has appended since.
      if (whole < written && (await file.stat()).size === start + written) await file.truncate(start + whole);
      throw error;
    } finally {
      await file.close();
    }
  };
}
