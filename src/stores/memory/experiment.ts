import { detached } from '../../telemetry/text.js';
import { emptyTotals, type ExperimentTotals, type StoredPlan } from '../experiment-store.js';

const EXCLUDED = -1;

/** A subject's variant, alone until it sends a goal, and then with its total value for each goal that it has sent. */
type Enrolled = number | { readonly variant: number; readonly values: (number | undefined)[] };

/** One experiment's subjects and totals, in this process. */
export class MemoryExperiment {
  readonly totals: ExperimentTotals;
  readonly #subjects = new Map<string, Enrolled>();
  readonly #maxSubjects: number;

  constructor(plan: StoredPlan, maxSubjects: number) {
    this.totals = emptyTotals(plan);
    this.#maxSubjects = maxSubjects;
  }

  enroll(subject: string, variant: number): 'changed' | 'known' | 'full' {
    const enrolled = this.#subjects.get(subject);
    if (enrolled === undefined) {
      if (this.#subjects.size >= this.#maxSubjects) return 'full';
      this.#subjects.set(detached(subject), variant);
      this.totals.variants[variant]!.subjects++;
      return 'changed';
    }
    const first = typeof enrolled === 'number' ? enrolled : enrolled.variant;
    if (first === variant || first === EXCLUDED) return 'known';

    this.#subjects.set(subject, EXCLUDED);
    this.totals.excluded++;
    this.totals.variants[first]!.subjects--;
    if (typeof enrolled !== 'number')
      enrolled.values.forEach((value, goal) => this.#move(first, goal, value, undefined));
    return 'changed';
  }

  convert(subject: string, goal: number, value: number): void {
    let enrolled = this.#subjects.get(subject);
    if (enrolled === undefined || enrolled === EXCLUDED) return;
    if (typeof enrolled === 'number')
      this.#subjects.set(subject, (enrolled = { variant: enrolled, values: [] }));
    const before = enrolled.values[goal];
    this.#move(enrolled.variant, goal, before, (enrolled.values[goal] = (before ?? 0) + value));
  }

  /** Replaces one subject's part of a goal's totals. An unset value is a goal that was not sent. */
  #move(variant: number, goal: number, from: number | undefined, to: number | undefined): void {
    const totals = this.totals.variants[variant]!.goals[goal]!;
    totals.converted += Number(to !== undefined) - Number(from !== undefined);
    totals.sum += (to ?? 0) - (from ?? 0);
    totals.sumOfSquares += (to ?? 0) ** 2 - (from ?? 0) ** 2;
  }
}
