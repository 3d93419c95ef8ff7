import { differenceOf, sumOf } from './evidence.js';

const RECENT = 128;
const CHECK_EVERY = 64;
/** A first pass tries every 16th observation as the change point. All are tried only if one of those has half the evidence. */
const FIRST_STEP = 16;
/** It is low, since a false change point costs little, and a missed one lets an outage pass for a variant's harm. */
const CHANGE_POINT_EVIDENCE = 10;
/** Only a change that is this sure makes another variant the control. */
const NEW_CONTROL_EVIDENCE = 13;
const MAX_PERIODS = 24;
/** A variant with this share was the one in service. */
const IN_SERVICE = 0.9;
/** A switch for everyone takes the control from the first share to the second, as seen in so many subjects. */
const SWITCH = { from: 0.3, to: 0.02, subjects: 100 };

/** A time in which the split stayed the same. */
interface Period {
  readonly at: number;
  /** By the number of the variant. */
  readonly counts: number[];
}

/** The latest observations of a period, in a ring. */
class Observations {
  readonly variants = new Uint8Array(RECENT);
  readonly times = new Float64Array(RECENT);
  size = 0;
  #next = 0;

  add(variant: number, at: number): void {
    const slot = this.#next;
    this.variants[slot] = variant;
    this.times[slot] = at;
    this.#next = (slot + 1) % RECENT;
    if (this.size < RECENT) this.size++;
  }

  /** @param age 1 for the latest. */
  slotOf(age: number): number {
    return (this.#next - age + RECENT) % RECENT;
  }
}

function plus(a: readonly number[], b: readonly number[]): number[] {
  return Array.from({ length: Math.max(a.length, b.length) }, (_, i) => (a[i] ?? 0) + (b[i] ?? 0));
}

function shareIn(counts: readonly number[], variant: number): number {
  return (counts[variant] ?? 0) / sumOf(counts);
}

/** The control after a change of the split. A return to the control is a rollback, and leaves it the control. */
function controlAfter(
  before: readonly number[],
  after: readonly number[],
  control: number | undefined,
): number | undefined {
  const main = before.indexOf(Math.max(...before));
  if (shareIn(before, main) < IN_SERVICE || shareIn(after, main) >= shareIn(before, main)) return control;
  return control !== undefined && shareIn(after, control) > shareIn(before, control) ? control : main;
}

export interface SavedHistory {
  readonly periods: readonly Period[];
  readonly earlierControl?: number;
}

/** How a flag's split has changed, as seen in who was served what. */
export class SplitHistory {
  readonly #periods: Period[] = [{ at: 0, counts: [] }];
  /** Set once there is a second variant. */
  #recent: Observations | undefined;
  #unchecked = 0;
  /** The control as the oldest period that is kept began, if earlier ones had made one. */
  #earlierControl: number | undefined;

  /** The times at which the split changed. */
  get changePoints(): number[] {
    return this.#periods.slice(1).map(({ at }) => at);
  }

  /** The latest of those, or 0. */
  get steadySince(): number {
    return this.#periods.at(-1)!.at;
  }

  /** @param isNew The variant has not been served before, or not for a long time. */
  add(variant: number, at: number, isNew: boolean): void {
    if (isNew && sumOf(this.#periods.at(-1)!.counts)) {
      this.check();
      this.#beginPeriod({ at: Math.max(at, this.steadySince), counts: [] }, 0);
    }
    // A slow request may have begun before the latest change.
    const isLate = !isNew && at < this.steadySince;
    const { counts } =
      (isLate && this.#periods.findLast((period) => period.at <= at)) || this.#periods.at(-1)!;
    while (counts.length <= variant) counts.push(0);
    counts[variant]!++;
    if (!this.#recent || isLate) return;
    this.#recent.add(variant, at);
    if (++this.#unchecked >= CHECK_EVERY) this.check();
  }

  save(): SavedHistory {
    return { periods: structuredClone(this.#periods), earlierControl: this.#earlierControl };
  }

  restore({ periods, earlierControl }: SavedHistory): void {
    this.#periods.splice(0, Infinity, ...periods);
    this.#earlierControl = earlierControl;
    if (periods.length > 1) this.#recent = new Observations();
  }

  /** Looks for a change among the latest observations. */
  check(): void {
    const recent = this.#recent;
    if (!recent || !this.#unchecked) return;
    this.#unchecked = 0;
    if (this.#likeliestChange(recent, FIRST_STEP).evidence < CHANGE_POINT_EVIDENCE / 2) return;
    const { evidence, age } = this.#likeliestChange(recent, 1);
    if (evidence < CHANGE_POINT_EVIDENCE) return;

    const { counts } = this.#periods.at(-1)!;
    const moved = counts.map(() => 0);
    for (let i = 1; i <= age; i++) {
      counts[recent.variants[recent.slotOf(i)]!]!--;
      moved[recent.variants[recent.slotOf(i)]!]!++;
    }
    this.#beginPeriod(
      { at: Math.max(recent.times[recent.slotOf(age)]!, this.steadySince), counts: moved },
      age,
    );
  }

  /**
   * The variant that was in service before a change.
   * @param fallback The control where no change was seen, if it was served from the start.
   */
  control(fallback: number | undefined): number | undefined {
    const [first, ...later] = this.#changes();
    let control =
      this.#earlierControl ?? (fallback !== undefined && first!.counts[fallback] ? fallback : undefined);
    let before = first!;
    for (const after of later)
      [control, before] = [controlAfter(before.counts, after.counts, control), after];
    return control ?? fallback;
  }

  /** When the control was taken from everyone, if it still is. */
  switchFrom(control: number): number | undefined {
    let after: number[] = [];
    let start: Period | undefined;
    for (const period of this.#periods.toReversed()) {
      if (shareIn(period.counts, control) > SWITCH.to) {
        const wasInService = shareIn(period.counts, control) >= SWITCH.from;
        return wasInService && sumOf(after) >= SWITCH.subjects ? start!.at : undefined;
      }
      [after, start] = [plus(after, period.counts), period];
    }
    return undefined;
  }

  #likeliestChange(recent: Observations, step: number): { evidence: number; age: number } {
    const before = [...this.#periods.at(-1)!.counts];
    const after = before.map(() => 0);
    const best = { evidence: 0, age: 0 };
    for (let age = 1; age <= recent.size; age++) {
      const variant = recent.variants[recent.slotOf(age)]!;
      before[variant]!--;
      after[variant]!++;
      const evidence = age % step ? 0 : differenceOf(before, after);
      if (evidence > best.evidence) Object.assign(best, { evidence, age });
    }
    return best;
  }

  /** The periods, joined wherever the split did not surely change. */
  #changes(): Period[] {
    const joined: Period[] = [];
    for (const period of this.#periods) {
      const last = joined.at(-1);
      if (!last || differenceOf(last.counts, period.counts) >= NEW_CONTROL_EVIDENCE) joined.push(period);
      else joined[joined.length - 1] = { ...last, counts: plus(last.counts, period.counts) };
    }
    return joined;
  }

  /** @param kept The observations that are of the new period. */
  #beginPeriod(period: Period, kept: number): void {
    (this.#recent ??= new Observations()).size = kept;
    if (this.#periods.push(period) <= MAX_PERIODS) return;
    const [oldest, next] = this.#periods.splice(0, 2) as [Period, Period];
    const isChange = differenceOf(oldest.counts, next.counts) >= NEW_CONTROL_EVIDENCE;
    if (isChange) this.#earlierControl = controlAfter(oldest.counts, next.counts, this.#earlierControl);
    this.#periods.unshift(isChange ? next : { ...oldest, counts: plus(oldest.counts, next.counts) });
  }
}
