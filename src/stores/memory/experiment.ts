import { detached } from '../../telemetry/text.js';
import { CANCELLED, emptyTotals, type ExperimentTotals, type StoredPlan } from '../experiment-store.js';

const EXCLUDED = -1;

/** A subject's variant, alone until it sends a goal, and then with its total value for each goal that it has sent. */
type Enrolled = number | { readonly variant: number; readonly values: (number | undefined)[] };

/** A sum that keeps its rounding errors, so that a huge term which is taken back leaves the small ones whole (Neumaier). */
class CompensatedSum {
  #sum = 0;
  #error = 0;

  /** Gives the new total. */
  replace(from: number, to: number): number {
    for (const term of [-from, to]) {
      const sum = this.#sum + term;
      this.#error += Math.abs(this.#sum) >= Math.abs(term) ? this.#sum - sum + term : term - sum + this.#sum;
      this.#sum = sum;
    }
    return this.#sum + this.#error;
  }
}

/** One experiment's subjects and totals, in this process. */
export class MemoryExperiment {
  readonly totals: ExperimentTotals;
  readonly #subjects = new Map<string, Enrolled>();
  readonly #sums: (readonly [values: CompensatedSum, squares: CompensatedSum])[][];
  readonly #maxSubjects: number;

  constructor(plan: StoredPlan, maxSubjects: number) {
    this.totals = emptyTotals(plan);
    this.#sums = this.totals.variants.map(({ goals }) =>
      goals.map(() => [new CompensatedSum(), new CompensatedSum()]),
    );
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
    const after = (before ?? 0) + value;
    enrolled.values[goal] = Math.abs(after) < CANCELLED * Math.abs(value) ? 0 : after;
    this.#move(enrolled.variant, goal, before, enrolled.values[goal]);
  }

  /** Replaces one subject's part of a goal's totals. An unset value is a goal that was not sent. */
  #move(variant: number, goal: number, from: number | undefined, to: number | undefined): void {
    const totals = this.totals.variants[variant]!.goals[goal]!;
    totals.converted += Number(to !== undefined) - Number(from !== undefined);
    const [values, squares] = this.#sums[variant]![goal]!;
    totals.sum = values.replace(from ?? 0, to ?? 0);
    totals.sumOfSquares = squares.replace((from ?? 0) ** 2, (to ?? 0) ** 2);
  }
}
