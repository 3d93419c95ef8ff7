import { constants, open, type FileHandle } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';

const NEWLINE = Buffer.from('\n');
/** Write-only and non-blocking, so that opening a pipe with no reader fails. Opened read-write, it would accept lines and lose them. */
const APPEND = constants.O_WRONLY | constants.O_APPEND | constants.O_CREAT | (constants.O_NONBLOCK ?? 0);
/** Up to this size, a write to a pipe is not mixed with another process's. */
const ATOMIC_PIPE_BYTES = 4096;
const FULL_PIPE_PAUSE_MS = 5;
const SETTLE_MS = 100;

async function lastByte(path: string, size: number): Promise<Buffer | undefined> {
  // Without read permission, a partial last line goes undetected.
  const file = await open(path, 'r').catch(() => undefined);
  try {
    return (await file?.read(Buffer.alloc(1), 0, 1, size - 1))?.buffer;
  } finally {
    await file?.close();
  }
}

/** Opens a file for each batch, so that it follows rotation and recovers from any fault by itself. */
export class FileSink {
  readonly #path: string;
  /** A pipe stays open, since closing it tells its reader that nothing more will come. */
  #pipe: FileHandle | undefined;
  #closed = false;

  constructor(path: string) {
    this.#path = path;
  }

  /** Implements `Sink`. */
  async write(lines: Buffer, onWritten: (bytes: number) => void): Promise<void> {
    const file = this.#pipe ?? (await this.#open());
    try {
      const stats = await file.stat();
      if (stats.isFile()) return await this.#append(file, stats.size, lines, onWritten);
      this.#pipe = file;
      await this.#writeToPipe(file, lines, onWritten);
    } catch (error) {
      this.#pipe = undefined;
      throw error;
    } finally {
      if (!this.#pipe || this.#closed) await file.close();
    }
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#pipe?.close();
  }

  #open(): Promise<FileHandle> {
    return open(this.#path, APPEND).catch((cause: NodeJS.ErrnoException) => {
      throw cause.code === 'ENXIO' ? new Error('nothing is reading from it (ENXIO)', { cause }) : cause;
    });
  }

  async #append(
    file: FileHandle,
    size: number,
    lines: Buffer,
    onWritten: (bytes: number) => void,
  ): Promise<void> {
    let start = size;
    let written = 0;
    try {
      if (lines.length && (await this.#endsInPartialLine(file, size)))
        start += (await file.write(NEWLINE)).bytesWritten;
      while (written < lines.length) written += (await file.write(lines, written)).bytesWritten;
    } catch (error) {
      const whole = lines.subarray(0, written).lastIndexOf(NEWLINE) + 1;
      onWritten(whole);
      // Removes the partial line, unless another process has appended since.
      if (whole < written && (await file.stat()).size === start + written) await file.truncate(start + whole);
      throw error;
    }
  }

  /** A writer that crashed may have left half a line. One that is still writing looks the same, but the file then grows. */
  async #endsInPartialLine(file: FileHandle, size: number): Promise<boolean> {
    if (!size || ((await lastByte(this.#path, size)) ?? NEWLINE).equals(NEWLINE)) return false;
    // The wait has jitter, so that only one process adds the missing newline.
    await sleep(SETTLE_MS * (1 + Math.random()));
    return (await file.stat()).size === size;
  }

  async #writeToPipe(pipe: FileHandle, lines: Buffer, onWritten: (bytes: number) => void): Promise<void> {
    for (let written = 0; written < lines.length;) {
      const whole = lines.lastIndexOf(NEWLINE, written + ATOMIC_PIPE_BYTES - 1) + 1;
      const end = whole > written ? whole : lines.indexOf(NEWLINE, written) + 1;
      try {
        written += (await pipe.write(lines, written, end - written)).bytesWritten;
        onWritten(lines.subarray(0, written).lastIndexOf(NEWLINE) + 1);
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== 'EAGAIN' || this.#closed) throw error;
        await sleep(FULL_PIPE_PAUSE_MS, undefined, { ref: false });
      }
    }
  }
}
