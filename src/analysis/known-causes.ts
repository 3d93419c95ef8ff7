import type { Signal } from '../statistics/regression.js';
import type { Arm } from './split.js';

/** A variant that has been named side by side. Its bad requests stay in the logs, also once it is mended or rolled back. */
export interface KnownCause {
  readonly arm: Arm;
  readonly signal: Signal;
  /** When its harm ended, or `Infinity`. */
  until: number;
  /** The variants of other flags whose harm was found to be this one's. */
  readonly explains: Set<Arm>;
}

/** Keeps one flag's harm from being put on another that shares its subjects, on any route and for the whole window. */
export class KnownCauses {
  #list: KnownCause[] = [];

  of(signal: Signal): KnownCause[] {
    return this.#list.filter((one) => one.signal === signal);
  }

  add(arm: Arm, signal: Signal): void {
    const known = this.of(signal).find((one) => one.arm === arm);
    if (known) known.until = Infinity;
    else this.#list.push({ arm, signal, until: Infinity, explains: new Set() });
  }

  remove(arm: Arm, signal: Signal): void {
    this.#list = this.#list.filter((one) => one.arm !== arm || one.signal !== signal);
  }

  /** Notes whose harm has ended, and forgets those whose requests have left the window. */
  review(standing: readonly Pick<KnownCause, 'arm' | 'signal'>[], now: number, windowMs: number): void {
    for (const cause of this.#list)
      if (!standing.some(({ arm, signal }) => arm === cause.arm && signal === cause.signal))
        cause.until = Math.min(cause.until, now);
    this.#list = this.#list.filter(({ until }) => now - until < windowMs);
  }
}
