// Files are written in place. A new file that is moved over one would lose its owner, its hard links and its ACL.
import {
  accessSync,
  closeSync,
  constants,
  ftruncateSync,
  mkdtempSync,
  openSync,
  readFileSync,
  statSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { causeOf, CommandError } from '../command-error.js';
import { bytesOf, type TextFile } from '../text-file.js';

export interface Change {
  readonly path: string;
  readonly before: TextFile;
  readonly text: string;
}

interface Write {
  readonly path: string;
  readonly before: Buffer;
  readonly after: Buffer;
  /** How many bytes of `after` the file has taken. */
  written: number;
  isTruncated: boolean;
}

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT', 'SIGBREAK'] as const;

function checkUnchanged(path: string, bytes: Buffer): void {
  if (!readFileSync(path).equals(bytes)) throw new Error(`${path} has changed since it was read`);
}

/** One for each file, however many names it has. */
function writesOf(changes: readonly Change[]): Write[] {
  const byFile = new Map<string, Write>();
  for (const change of changes) {
    const { path, text } = change;
    const [before, after] = [bytesOf(change.before), bytesOf({ ...change.before, text })];
    checkUnchanged(path, before);
    const { mode, dev, ino, nlink } = statSync(path, { bigint: true });
    if (!(mode & 0o222n)) throw new Error(`${path} is read-only`);
    accessSync(path, constants.W_OK);
    const file = nlink > 1 ? `${dev}:${ino}` : path;
    const link = byFile.get(file);
    if (link && !link.after.equals(after))
      throw new Error(`${link.path} and ${path} are hard links to one file, and need different changes`);
    byFile.set(file, { path, before, after, written: 0, isTruncated: false });
  }
  // Files that grow come first, so that a full disk shows before any file has given up space that it needs back.
  const growth = ({ before, after }: Write): number => after.length - before.length;
  return [...byFile.values()].sort((a, b) => growth(b) - growth(a));
}

function inPlace(path: string, edit: (descriptor: number) => void): void {
  const descriptor = openSync(path, 'r+');
  try {
    edit(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

function apply(write: Write): void {
  const { path, before, after } = write;
  checkUnchanged(path, before);
  try {
    inPlace(path, (descriptor) => {
      while (write.written < after.length) write.written += writeSync(descriptor, after, write.written);
      ftruncateSync(descriptor, after.length);
      write.isTruncated = true;
    });
  } catch (error) {
    throw new Error(`cannot write ${path}: ${causeOf(error)}`); // eslint-disable-line preserve-caught-error -- causeOf() would drop the path.
  }
}

/** Writes only what was overwritten, since the rest may be what the disk refuses. */
function undo({ path, before, after, written, isTruncated }: Write): void {
  if (!written && !isTruncated) return;
  if (isTruncated) checkUnchanged(path, after);
  inPlace(path, (descriptor) => {
    writeFileSync(descriptor, isTruncated ? before : before.subarray(0, written));
    ftruncateSync(descriptor, before.length);
  });
}

/** Gives a sentence on each file that could not be put back. */
function undoAll(writes: readonly Write[]): string[] {
  return writes.flatMap((write) => {
    try {
      undo(write);
      return [];
    } catch (error) {
      return `${write.path} could not be put back (${causeOf(error)}). ${saveCopy(write)}`;
    }
  });
}

function saveCopy({ path, before }: Write): string {
  try {
    const copy = join(mkdtempSync(join(tmpdir(), 'flagscope-')), basename(path));
    writeFileSync(copy, before);
    return `Its old text is in ${copy}.`;
  } catch {
    return 'Restore it from version control.';
  }
}

/** Writes all of them or none. A failure, or a signal such as Ctrl-C, puts back what was written. */
export async function writeAll(changes: readonly Change[]): Promise<void> {
  let signal: string | undefined;
  const onSignal = (name: string): void => void (signal = name);
  const checkSignal = async (): Promise<void> => {
    await nextTurn();
    if (signal) throw new Error(`interrupted by ${signal}`);
  };
  let writes: Write[] = [];
  for (const name of SIGNALS) process.on(name, onSignal);
  try {
    writes = writesOf(changes);
    for (const write of writes) {
      await checkSignal();
      apply(write);
    }
    await checkSignal();
  } catch (error) {
    const left = undoAll(writes);
    throw new CommandError(
      left.length
        ? `${causeOf(error)}. ${left.join(' ')} No other file was changed`
        : `no file was changed: ${causeOf(error)}`,
    );
  } finally {
    for (const name of SIGNALS) process.off(name, onSignal);
  }
}
