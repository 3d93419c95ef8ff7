import { boundedSubject } from '../../telemetry/events/privacy.js';
import { detached } from '../../telemetry/text.js';

/** A node of a circular doubly linked list, in order of last use. */
class Entry<Value> {
  older: Entry<Value> = this;
  newer: Entry<Value> = this;

  constructor(
    readonly key: string,
    public value: Value,
  ) {}

  unlink(): void {
    this.older.newer = this.newer;
    this.newer.older = this.older;
  }
}

/** An LRU cache by subject. */
export class SubjectCache<Value> {
  readonly #entries = new Map<string, Entry<Value>>();
  /** The list's sentinel: its `older` is the newest, and its `newer` the oldest. */
  readonly #sentinel = new Entry<Value>('', undefined as Value);
  readonly #limit: number;

  constructor(limit: number) {
    this.#limit = limit;
  }

  get(subject: string): Value | undefined {
    return this.#use(boundedSubject(subject)!)?.value;
  }

  /** Gives the evicted value, if there was one. */
  set(subject: string, value: Value): Value | undefined {
    const key = boundedSubject(subject)!;
    const known = this.#use(key);
    if (known) return void (known.value = value);
    const entry = new Entry(detached(key), value);
    this.#entries.set(entry.key, entry);
    this.#makeNewest(entry);
    return this.#entries.size > this.#limit ? this.evictOldest() : undefined;
  }

  evictOldest(): Value | undefined {
    const oldest = this.#sentinel.newer;
    oldest.unlink();
    this.#entries.delete(oldest.key);
    return oldest.value;
  }

  clear(): void {
    this.#entries.clear();
    this.#sentinel.older = this.#sentinel.newer = this.#sentinel;
  }

  #use(key: string): Entry<Value> | undefined {
    // A fast path, since one request evaluates many flags for the same subject.
    if (key && this.#sentinel.older.key === key) return this.#sentinel.older;
    const entry = this.#entries.get(key);
    if (entry) {
      entry.unlink();
      this.#makeNewest(entry);
    }
    return entry;
  }

  #makeNewest(entry: Entry<Value>): void {
    entry.older = this.#sentinel.older;
    entry.newer = this.#sentinel;
    entry.older.newer = this.#sentinel.older = entry;
  }
}
