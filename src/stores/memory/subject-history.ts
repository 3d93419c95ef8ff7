import type { ExposureResult } from '../assignment-store.js';
import type { Variant } from '../../telemetry/metrics/flag-index.js';

/** Up to here a list is quicker to search than a set, and a third of its size. */
const SHORT_LIST = 64;

/** What one subject was served and has sent. It is also a link in a least-recently-used ring. */
export class SubjectHistory {
  older: SubjectHistory = this;
  newer: SubjectHistory = this;
  /** In the order of first sight. */
  #seen: Variant[] | Set<Variant> = [];
  /** Those of `seen` that have given way to another variant of their flag. */
  #superseded: Set<Variant> | undefined = undefined;
  /** For each name of event, how many of `seen` it has converted. */
  #converted: Map<string, number> | undefined = undefined;

  constructor(readonly key: string) {}

  /** What it counts for towards the limit on assignments. */
  get size(): number {
    return (Array.isArray(this.#seen) ? this.#seen.length : this.#seen.size) + (this.#converted?.size ?? 0);
  }

  isCurrent(variant: Variant): boolean {
    return this.#hasSeen(variant) && !this.#superseded?.has(variant);
  }

  expose(variant: Variant): ExposureResult {
    let previous: string | undefined;
    for (const other of variant.flag.variants.values()) {
      if (other === variant || !this.isCurrent(other)) continue;
      (this.#superseded ??= new Set()).add(other);
      previous = other.name;
    }
    const first = !this.#superseded?.delete(variant);
    if (first) this.#add(variant);
    return { first, previous };
  }

  credit(event: string): [Variant, boolean][] {
    const converted = this.#converted?.get(event) ?? 0;
    const credits = Array.from(this.#seen, (variant, i): [Variant, boolean] => [variant, i >= converted]);
    (this.#converted ??= new Map()).set(event, credits.length);
    return credits;
  }

  unlink(): void {
    this.older.newer = this.newer;
    this.newer.older = this.older;
  }

  #hasSeen(variant: Variant): boolean {
    return Array.isArray(this.#seen) ? this.#seen.includes(variant) : this.#seen.has(variant);
  }

  #add(variant: Variant): void {
    if (!Array.isArray(this.#seen)) this.#seen.add(variant);
    else if (this.#seen.push(variant) > SHORT_LIST) this.#seen = new Set(this.#seen);
  }
}
