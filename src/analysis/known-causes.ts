import type { Arm, HarmKind } from './split.js';

/** A variant that has been named side by side. Its bad requests stay in the logs, also once it is mended or rolled back. */
export interface KnownCause {
  readonly arm: Arm;
  readonly kind: HarmKind;
  /** When its harm ended, or `Infinity`. */
  until: number;
  /** The variants of other flags whose harm was found to be this one's. */
  readonly explains: Set<Arm>;
}

/** Keeps one flag's harm from being put on another that shares its subjects, on any route and for the whole window. */
export class KnownCauses {
  list: KnownCause[] = [];

  of(kind: HarmKind): KnownCause[] {
    return this.list.filter((one) => one.kind === kind);
  }

  add(arm: Arm, kind: HarmKind): void {
    const known = this.of(kind).find((one) => one.arm === arm);
    if (known) known.until = Infinity;
    else this.list.push({ arm, kind, until: Infinity, explains: new Set() });
  }

  remove(arm: Arm, kind: HarmKind): void {
    this.list = this.list.filter((one) => one.arm !== arm || one.kind !== kind);
  }

  /** Notes whose harm has ended, and forgets those whose requests have left the window. */
  review(now: number, windowMs: number): void {
    for (const cause of this.list)
      if (cause.until > now && ![...cause.arm.statuses.values()].some(({ harms }) => harms.has(cause.kind)))
        cause.until = now;
    this.list = this.list.filter(({ until }) => now - until < windowMs);
  }
}
