import type { ExposureResult } from '../assignment-store.js';
import type { Variant } from '../../telemetry/metrics/flag-index.js';

/** Up to here a list is quicker to search than a set, and a third of its size. */
const SHORT_LIST = 64;

const FIRST: ExposureResult = { first: true, previous: undefined };

/** A set of variants as bits, 16 to an entry. Neighbours are mostly seen together, so it stays small. */
class VariantBits {
  readonly #words = new Map<number, number>();

  constructor(variants: readonly Variant[]) {
    for (const variant of variants) this.add(variant);
  }

  add({ number }: Variant): void {
    this.#words.set(number >> 4, (this.#words.get(number >> 4) ?? 0) | (1 << (number & 15)));
  }

  has({ number }: Variant): boolean {
    return ((this.#words.get(number >> 4) ?? 0) & (1 << (number & 15))) !== 0;
  }
}

/** What few subjects need. */
interface Rare {
  /** The variants seen, once there are many. */
  index?: VariantBits;
  /** Those that have given way to another variant of their flag. */
  superseded?: Set<Variant>;
}

/** What one subject was served and has sent. It is also a link in a least-recently-used ring. */
export class SubjectHistory {
  older: SubjectHistory = this;
  newer: SubjectHistory = this;
  /** The bits of the flags that it has seen, so that most first sights need no search. */
  #flags = 0;
  /** In the order of first sight. Past `#count` it holds what an earlier subject left. */
  #seen: Variant[] = [];
  #count = 0;
  #lastFound = -1;
  #rare: Rare | undefined = undefined;
  /** For each name of event, how many of the variants it has converted. */
  #converted: Map<string, number> | undefined = undefined;

  constructor(public key: string) {}

  /** What it counts for towards the limit on assignments. */
  get size(): number {
    return this.#count + (this.#converted?.size ?? 0);
  }

  /** Starts afresh for another subject. A new visitor then makes no long-lived garbage. */
  reuse(key: string): this {
    if (this.#rare?.index || this.#seen.length > 2 * this.#count) this.#seen = [];
    this.key = key;
    this.#flags = this.#count = 0;
    this.#rare = this.#converted = undefined;
    return this;
  }

  isCurrent(variant: Variant): boolean {
    return (
      (this.#flags & variant.bit) !== 0 && this.#hasSeen(variant) && !this.#rare?.superseded?.has(variant)
    );
  }

  /** Notes a variant that is not the current one. */
  expose(variant: Variant): ExposureResult {
    const result = this.#flags & variant.bit ? this.#replaceWith(variant) : FIRST;
    if (!result.first) return result;
    this.#flags |= variant.bit;
    this.#seen[this.#count++] = variant;
    if (this.#count > SHORT_LIST) ((this.#rare ??= {}).index ??= new VariantBits(this.#seen)).add(variant);
    return result;
  }

  credit(event: string): [Variant, boolean][] {
    const converted = this.#converted?.get(event) ?? 0;
    (this.#converted ??= new Map()).set(event, this.#count);
    return this.#seen.slice(0, this.#count).map((variant, i) => [variant, i >= converted]);
  }

  unlink(): void {
    this.older.newer = this.newer;
    this.newer.older = this.older;
  }

  #replaceWith(variant: Variant): ExposureResult {
    let previous: string | undefined;
    for (let other = variant.sibling; other !== variant; other = other.sibling) {
      if (!this.isCurrent(other)) continue;
      ((this.#rare ??= {}).superseded ??= new Set()).add(other);
      previous = other.name;
    }
    return { first: !this.#rare?.superseded?.delete(variant), previous };
  }

  #hasSeen(variant: Variant): boolean {
    // Code asks for its flags in the same order each time.
    const next = this.#lastFound + 1 < this.#count ? this.#lastFound + 1 : 0;
    if (this.#seen[next] !== variant) return this.#search(variant);
    this.#lastFound = next;
    return true;
  }

  #search(variant: Variant): boolean {
    const index = this.#rare?.index;
    if (index) return index.has(variant);
    const at = this.#seen.indexOf(variant);
    if (at < 0 || at >= this.#count) return false;
    this.#lastFound = at;
    return true;
  }
}
