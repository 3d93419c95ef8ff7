import type { SharedStore } from './shared-store.js';

/** What a store has of one subject, in the order of the names and segments that it was asked for. */
export interface StickyRecord {
  /** As they were written, or `undefined` for none. */
  readonly assignments: readonly (string | undefined)[];
  /** Whether the subject is in each, or `undefined` for a segment that was never set. */
  readonly segments: readonly (boolean | undefined)[];
}

/** A subject's variant under one name. The store keeps `assignment` as it is. */
export interface StickyWrite {
  readonly subject: string;
  readonly name: string;
  readonly assignment: string;
  /** A stored assignment that this one may overwrite, since its variant is no longer in `variants`. */
  readonly replaces?: string;
}

/** Keeps the variants and segments of a `StickyProvider`. */
export interface StickyStore extends Pick<SharedStore, 'retentionMs' | 'check'> {
  /** Changes when this process has set a segment, so that caches start afresh. */
  readonly revision?: number;
  /** While its client is still connecting, a promise that resolves when that has ended or has taken too long. */
  connecting?(): Promise<void> | undefined;
  /** If a segment exists, yet the last read gave `undefined` for it: the cause, as a phrase that follows its name. */
  whyUnreadable?(segment: string): string | undefined;
  /** Gives a record for each subject. */
  read(
    subjects: readonly string[],
    names: readonly string[],
    segments: readonly string[],
  ): Promise<StickyRecord[]>;
  /** The first write for a subject and name wins. Gives the winning assignment for each. */
  write(writes: readonly StickyWrite[]): Promise<string[]>;
}

/** Targeting keys. */
export type Subjects = Iterable<string | number> | AsyncIterable<string | number>;

/** A store whose segments can be set. */
export interface SegmentStore extends StickyStore {
  /** Replaces a segment at once, when all its subjects have been loaded. If that fails, the old one stays. */
  setSegment(name: string, subjects: Subjects): Promise<void>;
}

const SEGMENT_BATCH = 2000;

/** Checks the arguments of `setSegment`, and gives the subjects as text, a batch at a time. */
export async function* segmentBatches(name: string, subjects: Subjects): AsyncGenerator<string[]> {
  if (typeof name !== 'string' || !name)
    throw new TypeError('setSegment: the name must be a non-empty string');
  if (
    typeof subjects !== 'object' ||
    !subjects ||
    !(Symbol.iterator in subjects || Symbol.asyncIterator in subjects)
  )
    throw new TypeError('setSegment: the subjects must be a list or another iterable of targeting keys');
  let batch: string[] = [];
  let position = 0;
  for await (const subject of subjects) {
    position++;
    if (typeof subject !== 'string' && !Number.isFinite(subject))
      throw new TypeError(
        `setSegment: subject ${position} of ${JSON.stringify(name)} is no string or number`,
      );
    if (/[\r\n]/.test(String(subject)))
      throw new TypeError(
        `setSegment: subject ${position} of ${JSON.stringify(name)} has a line break. Read a file through readline.createInterface()`,
      );
    if (batch.push(String(subject)) < SEGMENT_BATCH) continue;
    yield batch;
    batch = [];
  }
  yield batch;
}
