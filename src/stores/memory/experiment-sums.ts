import { emptyTotals, type ExperimentTotals, type GoalRule, type StoredPlan } from '../experiment-store.js';
import type { Subject } from './experiment-subject.js';

/** Neumaier's compensated sum: adding a huge term and subtracting it again does not lose the small ones. */
class CompensatedSum {
  #sum = 0;
  #error = 0;

  /** Gives the new total. */
  add(term: number): number {
    const sum = this.#sum + term;
    this.#error += Math.abs(this.#sum) >= Math.abs(term) ? this.#sum - sum + term : term - sum + this.#sum;
    this.#sum = sum;
    return sum + this.#error;
  }
}

/** An experiment's totals. A subject that changes is taken out of them, and put in again. */
export class ExperimentSums {
  readonly totals: ExperimentTotals;
  readonly #rules: readonly GoalRule[];
  readonly #sums: (readonly [values: CompensatedSum, squares: CompensatedSum])[][];

  constructor(plan: StoredPlan) {
    this.totals = emptyTotals(plan);
    this.#rules = plan.rules ?? [];
    this.#sums = this.totals.variants.map(({ goals }) =>
      goals.map(() => [new CompensatedSum(), new CompensatedSum()]),
    );
  }

  count(subject: Subject, sign: 1 | -1): void {
    const { totals } = this;
    const { values, unmatched } = subject.tally(this.#rules);
    totals.unmatched! += sign * unmatched;
    if (!subject.isEnrolled) return;
    if (subject.isExcluded) return void (totals.excluded += sign);
    const variant = totals.variants[subject.variant]!;
    variant.subjects += sign;
    for (const [number, goal] of variant.goals.entries()) {
      const { windowMs = 0, cap = Infinity } = this.#rules[number] ?? {};
      if (subject.closedMs < windowMs) continue;
      if (windowMs) goal.subjects! += sign;
      if (values[number] === undefined) continue;
      const value = Math.min(values[number], cap);
      const [sum, squares] = this.#sums[subject.variant]![number]!;
      goal.converted += sign;
      goal.sum = sum.add(sign * value);
      goal.sumOfSquares = squares.add(sign * value * value);
    }
  }
}
