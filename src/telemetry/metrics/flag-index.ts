import type { Limits } from '../limits.js';
import type { Warnings } from '../warnings.js';
import type { Series } from './series.js';

/** One variant of one flag. There is one such object for each, so identity is equality. */
export interface Variant {
  readonly flag: Flag;
  readonly name: string;
  /** Counts from 0 across all flags, for use as an array index. */
  readonly number: number;
  /** Set at its first exposure. */
  exposures: Series | undefined;
}

export interface Flag {
  readonly key: string;
  resolved: boolean;
  readonly variants: Map<string, Variant>;
}

/** The flags and variants that are known by name. */
export class FlagIndex {
  readonly #flags = new Map<string, Flag>();
  #unresolved = 0;
  #variants = 0;
  readonly #limits: Readonly<Limits>;
  readonly #warnings: Warnings;

  constructor(limits: Readonly<Limits>, warnings: Warnings) {
    this.#limits = limits;
    this.#warnings = warnings;
  }

  get(key: string): Flag | undefined {
    return this.#flags.get(key);
  }

  /** Keys that have never resolved have a budget of their own, so typos cannot crowd out real flags. */
  admit(key: string, resolved: boolean): Flag | undefined {
    const limits = this.#limits;
    let flag = this.#flags.get(key);
    const roomForResolved = this.#flags.size - this.#unresolved < limits.series;
    if (!flag) {
      if (resolved ? !roomForResolved : this.#unresolved >= limits.unresolvedFlags) {
        this.#warnings.limitReached(resolved ? 'series' : 'unresolvedFlags');
        return undefined;
      }
      flag = { key, resolved, variants: new Map() };
      this.#flags.set(key, flag);
      if (!resolved) this.#unresolved++;
    } else if (resolved && !flag.resolved && roomForResolved) {
      flag.resolved = true;
      this.#unresolved--;
    }
    return flag;
  }

  admitVariant(flag: Flag, name: string): Variant | undefined {
    const limits = this.#limits;
    let variant = flag.variants.get(name);
    if (variant) return variant;
    // Each variant needs a series, so the limit on series bounds them all together.
    if (flag.variants.size >= limits.variants || this.#variants >= limits.series) {
      this.#warnings.limitReached(flag.variants.size >= limits.variants ? 'variants' : 'series');
      return undefined;
    }
    variant = { flag, name, number: this.#variants++, exposures: undefined };
    flag.variants.set(name, variant);
    return variant;
  }
}
