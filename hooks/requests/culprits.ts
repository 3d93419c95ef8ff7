import type { Signal } from '../../src/statistics/regression.js';
import type { VariantTraffic } from './flag-traffic.js';

/** A variant that has been named side by side. Its bad requests stay in the logs, also once it is mended or rolled back. */
export interface Culprit {
  readonly variant: VariantTraffic;
  readonly signal: Signal;
  /** The id of the next request as its harm ended, or `Infinity`; and when it last stood. */
  until: number;
  at: number;
  /** The variants of other flags whose harm was found to be this one's. */
  readonly explains: Set<VariantTraffic>;
}

/** Keeps one flag's harm from being put on another that shares its subjects, on any route and for the whole window. */
export class Culprits {
  #list: Culprit[] = [];

  of(signal: Signal): Culprit[] {
    return this.#list.filter((one) => one.signal === signal);
  }

  note(variant: VariantTraffic, signal: Signal, now: number): void {
    const known = this.of(signal).find((one) => one.variant === variant);
    if (known) known.until = Infinity;
    else this.#list.push({ variant, signal, until: Infinity, at: now, explains: new Set() });
  }

  acquit(variant: VariantTraffic, signal: Signal): void {
    this.#list = this.#list.filter((one) => one.variant !== variant || one.signal !== signal);
  }

  /** Notes whose harm has ended, and forgets those whose requests have left the window. */
  review(
    standing: readonly Pick<Culprit, 'variant' | 'signal'>[],
    nextId: number,
    now: number,
    windowMs: number,
  ): void {
    for (const culprit of this.#list) {
      if (standing.some(({ variant, signal }) => variant === culprit.variant && signal === culprit.signal))
        culprit.at = now;
      else culprit.until = Math.min(culprit.until, nextId);
    }
    this.#list = this.#list.filter(({ at }) => now - at < windowMs);
  }
}
