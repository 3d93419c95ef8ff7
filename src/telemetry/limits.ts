/** The bounds on what telemetry keeps in memory. Past one, totals stay exact and detail is lost. */
export interface Limits {
  /** Series of one metric, besides its overflow series. Also the flags that are known by name. */
  series: number;
  /** Flag keys that have never resolved. */
  unresolvedFlags: number;
  /** Variants of one flag. */
  variants: number;
  /** Reasons beyond the standard ones, and as many error codes. */
  reasons: number;
  domains: number;
  /** Names of tracked events. */
  trackingNames: number;
  /** Subjects that attribution remembers in memory. */
  subjects: number;
  /** Attribution's entries for all subjects together: one for each variant served, and one for each name of event sent. */
  assignments: number;
  /** Characters of a label value. */
  labelLength: number;
  /** Characters of a value, message or stack on an event. */
  valueLength: number;
  /** Records that wait for one exporter, or for the assignment store. */
  queue: number;
  /** Milliseconds that `flush()` and `shutdown()` wait. */
  shutdownMs: number;
}

export const DEFAULT_LIMITS: Readonly<Limits> = {
  series: 20_000,
  unresolvedFlags: 200,
  variants: 50,
  reasons: 20,
  domains: 100,
  trackingNames: 500,
  subjects: 100_000,
  assignments: 1_000_000,
  labelLength: 256,
  valueLength: 1024,
  queue: 10_000,
  shutdownMs: 5000,
};

/** A label value. The empty string is an absent label, and `null` is one that is over a limit. */
export type Label = string | null;

/** A cardinality limit: admits the first `limit` distinct values, and those in `free`. */
export class Budget {
  readonly #admitted = new Map<string, string>();
  readonly #capacity: number;
  readonly #onFull: () => void;

  constructor(limit: number, onFull: () => void, free: readonly string[] = []) {
    this.#onFull = onFull;
    for (const value of ['', ...free]) this.#admitted.set(value, value);
    this.#capacity = this.#admitted.size + limit;
  }

  values(): Iterable<string> {
    return this.#admitted.keys();
  }

  admit(value: string): Label {
    const known = this.#admitted.get(value);
    if (known !== undefined) return known;
    if (this.#admitted.size >= this.#capacity) {
      this.#onFull();
      return null;
    }
    this.#admitted.set(value, value);
    return value;
  }
}
