/** 20 changes of a static result within 1,000 results are too many to be edits of the flag. */
const CHANGES = 20;
const RESULTS = 1000;

/** Detects a provider that splits a flag but gives the reason STATIC, so that no variant is ever stored. */
export class StaticSplitDetector {
  #last: unknown;
  #changes = 0;
  #results = 0;

  /** Takes a static result's variant, or its value if it has none. Gives `true` when the changes have become too many. */
  record(served: unknown): boolean {
    if (++this.#results % RESULTS === 0) this.#changes = 0;
    if (typeof served === 'object' || served === this.#last) return false;
    this.#last = served;
    return ++this.#changes === CHANGES;
  }
}
