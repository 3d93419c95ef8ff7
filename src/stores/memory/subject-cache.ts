import { boundedSubject } from '../../telemetry/events/privacy.js';
import { detached } from '../../telemetry/text.js';

/** A link in the ring of subjects, which is in the order of their last use. */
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

/** A value for each of a bounded number of subjects. The least recently used is forgotten first. */
export class SubjectCache<Value> {
  readonly #entries = new Map<string, Entry<Value>>();
  /** Closes the ring: its `older` is the newest, and its `newer` the oldest. */
  readonly #ring = new Entry<Value>('', undefined as Value);
  readonly #limit: number;

  constructor(limit: number) {
    this.#limit = limit;
  }

  get(subject: string): Value | undefined {
    return this.#use(boundedSubject(subject)!)?.value;
  }

  /** Gives the value of the subject that had to be forgotten, if one had. */
  set(subject: string, value: Value): Value | undefined {
    const key = boundedSubject(subject)!;
    const known = this.#use(key);
    if (known) return void (known.value = value);
    const entry = new Entry(detached(key), value);
    this.#entries.set(entry.key, entry);
    this.#makeNewest(entry);
    return this.#entries.size > this.#limit ? this.forgetOldest() : undefined;
  }

  forgetOldest(): Value | undefined {
    const oldest = this.#ring.newer;
    oldest.unlink();
    this.#entries.delete(oldest.key);
    return oldest.value;
  }

  clear(): void {
    this.#entries.clear();
    this.#ring.older = this.#ring.newer = this.#ring;
  }

  #use(key: string): Entry<Value> | undefined {
    // The evaluations of one request come together.
    if (key && this.#ring.older.key === key) return this.#ring.older;
    const entry = this.#entries.get(key);
    if (entry) {
      entry.unlink();
      this.#makeNewest(entry);
    }
    return entry;
  }

  #makeNewest(entry: Entry<Value>): void {
    entry.older = this.#ring.older;
    entry.newer = this.#ring;
    entry.older.newer = this.#ring.older = entry;
  }
}
