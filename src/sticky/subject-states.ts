import { CircuitBreaker, type Warn } from '../stores/circuit-breaker.js';
import { SubjectCache } from '../stores/memory/subject-cache.js';
import type { StickyRecord, StickyStore, StickyWrite } from '../stores/sticky-store.js';
import { flagsOf, type StickyOptions } from './options.js';
import { batchPerTick } from './tick-batch.js';

/** The subject that is read to see whether the store is back. */
const PROBE = 'flagscope probe';

/** What this process knows of one subject. */
export interface SubjectState {
  /** In the order of the sticky flags. */
  readonly assignments: (string | undefined)[];
  /** The names of the segments that it is in. */
  readonly segments: readonly string[];
  /** The store has lost a segment, so what the provider says of the subject may be wrong. */
  readonly lacksSegment: boolean;
  readonly readAt: number;
  readonly revision: number | undefined;
}

/** The store, behind a cache and batches. */
export class SubjectStates {
  readonly #store: StickyStore;
  readonly #names: readonly string[];
  readonly #segments: readonly string[];
  /** The segments that a read has ever found. If one is missing later, the store has lost it. */
  readonly #loaded = new Set<string>();
  readonly #cache: SubjectCache<SubjectState>;
  readonly #cacheMs: number;
  /** There are two, since a store that refuses writes can still be read. */
  readonly #readBreaker: CircuitBreaker;
  readonly #writeBreaker: CircuitBreaker;
  readonly #warn: Warn;
  readonly #reading = new Map<string, Promise<SubjectState | undefined>>();
  readonly #read: (subject: string) => Promise<SubjectState | undefined>;
  readonly #write: (write: StickyWrite) => Promise<string | undefined>;
  /** The write breaker repeats it as its probe. */
  #latestWrite: StickyWrite | undefined;

  constructor(options: StickyOptions, warn: Warn) {
    const { store, segments = [], timeoutMs = 50, cacheMs = 10_000, maxCachedSubjects = 50_000 } = options;
    this.#store = store;
    this.#names = flagsOf(options).map(([, { name }]) => name);
    this.#segments = [...new Set(segments)];
    this.#cache = new SubjectCache(maxCachedSubjects);
    // Only a read from the store renews a subject's expiry, so the cache must expire well before that.
    this.#cacheMs = Math.min(cacheMs, (store.retentionMs ?? Infinity) / 2);
    this.#warn = warn;
    const timeout = { ms: timeoutMs, message: `it took over timeoutMs (${timeoutMs})` };
    const common = { store, warn, timeout };
    this.#readBreaker = new CircuitBreaker({
      ...common,
      consequence: () => 'the store failed, so subjects may change variant until it is back',
      probe: () => this.#fetch(PROBE),
    });
    this.#writeBreaker = new CircuitBreaker({
      ...common,
      consequence: () => 'the store failed to write, so new subjects may change variant until it does',
      probe: () => this.#write(this.#latestWrite!),
      sharesWarningsWith: this.#readBreaker,
    });
    this.#read = batchPerTick(this.#readBreaker, async (subjects: string[]) => {
      const { revision } = store;
      const records = await store.read(subjects, this.#names, this.#segments);
      return records.map((record, i) => this.#cacheRecord(subjects[i]!, record, revision));
    });
    this.#write = batchPerTick(this.#writeBreaker, async (writes: StickyWrite[]) => {
      const winners = await store.write(writes);
      if (winners.some((one) => typeof one !== 'string'))
        throw new TypeError('write() must give a list of texts');
      return winners;
    });
  }

  /** What was last read, however old. */
  last(subject: string): SubjectState | undefined {
    return this.#cache.get(subject);
  }

  /** From the cache at once, or else from the store. Gives nothing if that is unavailable. */
  current(subject: string): SubjectState | Promise<SubjectState | undefined> | undefined {
    const state = this.#cache.get(subject);
    if (state && state.revision === this.#store.revision && performance.now() - state.readAt < this.#cacheMs)
      return state;
    return this.#readBreaker.isOpen ? undefined : this.#fetch(subject);
  }

  /** Gives the winning assignment, which may be another instance's, or nothing if the store is unavailable. */
  async assign(
    subject: string,
    state: SubjectState,
    flag: number,
    assignment: string,
  ): Promise<string | undefined> {
    const replaces = state.assignments[flag];
    this.#latestWrite = { subject, name: this.#names[flag]!, assignment, ...(replaces && { replaces }) };
    const winner = this.#writeBreaker.isOpen ? undefined : await this.#write(this.#latestWrite);
    if (winner) state.assignments[flag] = winner;
    return winner;
  }

  clear(): void {
    this.#cache.clear();
    this.#readBreaker.stop();
    this.#writeBreaker.stop();
  }

  #fetch(subject: string): Promise<SubjectState | undefined> {
    let reading = this.#reading.get(subject);
    if (!reading) {
      reading = this.#read(subject).then((state) => (this.#reading.delete(subject), state));
      this.#reading.set(subject, reading);
    }
    return reading;
  }

  #cacheRecord(subject: string, record: StickyRecord, revision: number | undefined): SubjectState {
    const missing = this.#segments.filter((_, i) => record.segments[i] === undefined);
    for (const name of this.#segments) if (!missing.includes(name)) this.#loaded.add(name);
    for (const name of missing) {
      const newSubjects = this.#loaded.has(name)
        ? 'no new variant is stored'
        : 'new subjects keep the variant of a non-member';
      const why = this.#store.whyUnreadable?.(name);
      const quoted = JSON.stringify(name);
      const cause = why ? `segment ${quoted} ${why}` : `the store has no segment ${quoted}`;
      this.#warn(
        `${why ? 'unreadable' : 'missing'} segment ${name}`,
        `${cause}, so no one is in it, and ${newSubjects}. Load it with setSegment()`,
      );
    }
    const state = {
      assignments: [...record.assignments],
      segments: this.#segments.filter((_, i) => record.segments[i]),
      lacksSegment: missing.some((name) => this.#loaded.has(name)),
      readAt: performance.now(),
      revision,
    };
    this.#cache.set(subject, state);
    return state;
  }
}
