import type { StepTotals } from './findings.js';
import type { RequestRecord, RolloutSide } from './record.js';
import { Arm, type Split } from './split.js';

/** A longer pause in the new value's requests adds no more to the time at a step. */
const LONGEST_PAUSE_MS = 60_000;
const MAX_PENDING = 100;

export const NOTHING_JUDGED: StepTotals = { subjects: { to: 0, from: 0 }, heldMs: 0 };

/** The requests at one share. */
class Step {
  readonly subjects = { to: new Set<number>(), from: new Set<number>() };
  /** The totals whose requests have all been judged. */
  judged = NOTHING_JUDGED;
  /** Later totals, oldest first. Each counts once the judge has reached its record. */
  pending: { readonly totals: StepTotals; readonly record: number }[] = [];
  heldMs = 0;
  servedAt: number | undefined;

  constructor(readonly share: number) {}

  noteServed(at: number): void {
    this.heldMs = this.#heldAt(at);
    this.servedAt = Math.max(at, this.servedAt ?? at);
  }

  totalsAt(at: number): StepTotals {
    const { to, from } = this.subjects;
    // Starts are exact only to a millisecond or so.
    return { subjects: { to: to.size, from: from.size }, heldMs: 10 * Math.ceil(this.#heldAt(at) / 10) };
  }

  #heldAt(at: number): number {
    return this.heldMs + Math.min(Math.max(at - (this.servedAt ?? at), 0), LONGEST_PAUSE_MS);
  }
}

export interface SavedRolloutSplit {
  readonly flag: string;
  readonly variants: readonly string[];
  readonly changePoints: readonly number[];
  readonly share: number;
  readonly subjects: Readonly<Record<'to' | 'from', readonly number[]>>;
  readonly heldMs: number;
  readonly servedAt?: number;
}

/** The two sides that a guard draws at random. Their control and their changes are known, and no targeting divides them. */
export class RolloutSplit implements Split {
  readonly control: Arm = new Arm(this, 'from', 1);
  readonly treatment: Arm = new Arm(this, 'to', 2);
  readonly arms = [this.control, this.treatment];
  readonly isCompared = true;
  readonly changePoints: number[] = [];
  #step: Step | undefined;
  #latestStart = 0;

  constructor(readonly flag: string) {}

  /** That of its latest step. */
  get share(): number {
    return this.#step?.share ?? 0;
  }

  save(): SavedRolloutSplit {
    const { share, subjects, heldMs, servedAt } = this.#step ?? new Step(0);
    return {
      flag: this.flag,
      variants: this.arms.map(({ name }) => name),
      changePoints: [...this.changePoints],
      share,
      subjects: { to: [...subjects.to], from: [...subjects.from] },
      heldMs,
      servedAt,
    };
  }

  restore({ variants, changePoints, share, subjects, heldMs, servedAt }: SavedRolloutSplit): void {
    for (const [i, arm] of this.arms.entries()) arm.name = variants[i]!;
    this.changePoints.push(...changePoints);
    const sets = { to: new Set(subjects.to), from: new Set(subjects.from) };
    this.#step = Object.assign(new Step(share), { subjects: sets, heldMs, servedAt });
  }

  referencesOf(arm: Arm): Arm[] {
    return arm === this.control ? [] : [this.control];
  }

  /** Counts a request, and gives its arm. */
  observe(
    { step, isNew, variant, subject }: RolloutSide,
    { startedAt, durationMs, outcome }: RequestRecord,
  ): Arm {
    if (!this.#step || step.share > this.#step.share) {
      if (this.#step) this.changePoints.push(Math.max(startedAt, this.#latestStart));
      this.#step = new Step(step.share);
    }
    this.#latestStart = Math.max(startedAt, this.#latestStart);
    // Where both sides fail, as in an outage, nothing has been learnt.
    if (step.share === this.#step.share && (outcome === 'ok' || outcome === 'streamed')) {
      const subjects = this.#step.subjects[isNew ? 'to' : 'from'];
      if (subjects.size < step.minSubjects) subjects.add(subject);
      if (isNew) this.#step.noteServed(startedAt + durationMs);
    }
    const arm = isNew ? this.treatment : this.control;
    arm.name = variant;
    return arm;
  }

  /**
   * The totals of the step at that share, as far as its requests have been judged.
   * @param records How many records there have been, and how many of those have been judged on every route.
   */
  totals(share: number, now: number, records: { readonly all: number; readonly judged: number }): StepTotals {
    const step = this.#step;
    if (step?.share !== share) return NOTHING_JUDGED;
    if (step.pending.length >= MAX_PENDING) step.pending = step.pending.filter((_, i) => i % 2 === 0);
    step.pending.push({ totals: step.totalsAt(now), record: records.all });
    while (records.judged >= (step.pending[0]?.record ?? Infinity))
      step.judged = step.pending.shift()!.totals;
    return step.judged;
  }
}
