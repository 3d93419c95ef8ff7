/** So many changes of a static result within so many results are no edits of the flag. */
const CHANGES = 20;
const RESULTS = 1000;

/** Notices a provider that splits a flag and calls each result static, of which nothing is kept. */
export class StaticSplit {
  #last: unknown;
  #changes = 0;
  #results = 0;

  /** Takes a static result's variant, or its value if it has none. Gives `true` when the changes have become too many. */
  note(served: unknown): boolean {
    if (++this.#results % RESULTS === 0) this.#changes = 0;
    if (typeof served === 'object' || served === this.#last) return false;
    this.#last = served;
    return ++this.#changes === CHANGES;
  }
}
