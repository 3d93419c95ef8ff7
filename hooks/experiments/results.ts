import type {
  Decision,
  ExperimentRow,
  JudgedResult,
  JudgedRow,
  Verdict,
} from '../../src/analysis/experiment-results.js';
import {
  compareRates,
  compareValues,
  sequentialWidth,
  TUNED_FOR,
  type Arm,
  type Comparison,
  type Direction,
} from '../../src/statistics/lift.js';
import { subjectsToFind } from '../../src/statistics/power.js';
import { isSplitWrong, sampleRatioP } from '../../src/statistics/sample-ratio.js';
import type { ExperimentTotals } from '../../src/stores/experiment-store.js';
import type { PlannedGoal } from './goals.js';
import type { Plan } from './plan.js';

/** The false positive rate for one goal. It is divided among the comparisons with the control (Bonferroni). */
const ALPHA = 0.05;
/** For `moreSubjects`, in a plan with no `minLift`. */
export const DEFAULT_MIN_LIFT = 0.1;

/** One goal of a plan, with the totals of each variant. */
class GoalAnalysis {
  readonly #plan: Plan;
  readonly #totals: ExperimentTotals;
  readonly #goal: PlannedGoal;
  readonly #alpha: number;

  constructor(plan: Plan, totals: ExperimentTotals, goal: PlannedGoal) {
    this.#plan = plan;
    this.#totals = totals;
    this.#goal = goal;
    this.#alpha = ALPHA / (plan.variants.size - 1);
  }

  row(variant: string, isInvalid: boolean): JudgedRow {
    const { control, minLift } = this.#plan;
    const { name, measure, better } = this.#goal;
    const arm = this.#armOf(variant);
    const { subjects, converted, sum } = arm;
    const needed = minLift && this.#neededBy(variant);
    const figures = {
      goal: name,
      variant,
      subjects,
      converted,
      rate: subjects && converted / subjects,
      valuePerSubject: subjects && sum / subjects,
      ...(needed && { subjectsNeeded: Math.ceil(needed) }),
    };
    if (variant === control) return { ...figures, verdict: 'control', valueVerdict: 'control' };

    const base = this.#armOf(control);
    const tunedFor = (minLift && this.#neededByPair(variant)) || TUNED_FOR;
    const width = sequentialWidth(base.subjects + subjects, this.#alpha, tunedFor);
    const rates = compareRates(base, arm, width);
    // Losses that are tracked as negative amounts would turn `lower` upside down.
    const values: Comparison =
      better === 'lower' && Math.min(base.sum, sum) < 0
        ? { direction: 'undecided' }
        : compareValues(base, arm, width);
    const verdictOf = (direction: Direction): Verdict =>
      isInvalid
        ? 'invalid'
        : direction === 'undecided'
          ? direction
          : direction === better
            ? 'better'
            : 'worse';
    return {
      ...figures,
      ...(rates.lift && { lift: rates.lift }),
      ...(values.lift && { valueLift: values.lift }),
      verdict: verdictOf((measure === 'rate' ? rates : values).direction),
      valueVerdict: verdictOf(values.direction),
    };
  }

  /** The further subjects needed, over all variants, for each of `undecided` to reach its sample size. */
  moreSubjects(undecided: readonly string[]): number | undefined {
    const totalWeight = [...this.#plan.variants.values()].reduce((sum, { weight }) => sum + weight, 0);
    const more = undecided.map(
      (variant) =>
        (((this.#neededBy(variant) ?? NaN) - this.#armOf(variant).subjects) * totalWeight) /
        this.#weightOf(variant),
    );
    return more.length && more.every(Number.isFinite) ? Math.ceil(Math.max(...more, 0)) : undefined;
  }

  #weightOf(variant: string): number {
    return this.#plan.variants.get(variant)!.weight;
  }

  #armOf(variant: string): Arm {
    const { subjects: enrolled, goals } = this.#totals.variants[this.#plan.variants.get(variant)!.number]!;
    const { subjects = enrolled, converted, sum, sumOfSquares } = goals[this.#goal.number]!;
    // Taking back an excluded subject's values can leave a rounding error behind.
    return converted
      ? { subjects, converted, sum, sumOfSquares }
      : { subjects, converted, sum: 0, sumOfSquares: 0 };
  }

  /** The control needs what the most demanding variant needs of it. */
  #neededBy(variant: string): number | undefined {
    const { control, variants } = this.#plan;
    const others = variant === control ? [...variants.keys()].filter((one) => one !== control) : [variant];
    const needed = others.map(
      (other) =>
        ((this.#neededByPair(other) ?? NaN) * this.#weightOf(variant)) /
        (this.#weightOf(control) + this.#weightOf(other)),
    );
    return Math.max(...needed) || undefined;
  }

  #neededByPair(variant: string): number | undefined {
    const { control, minLift } = this.#plan;
    return subjectsToFind(this.#armOf(control), {
      controlShare: this.#weightOf(control) / (this.#weightOf(control) + this.#weightOf(variant)),
      isOnRate: this.#goal.measure === 'rate',
      lift: (minLift ?? DEFAULT_MIN_LIFT) * (this.#goal.better === 'higher' ? 1 : -1),
      alpha: this.#alpha,
      tunedFor: minLift ? undefined : TUNED_FOR,
    });
  }
}

/** @param rows One variant's, with the first goal first. */
function decisionOf(rows: readonly ExperimentRow[]): Decision {
  const { verdict } = rows[0]!;
  if (!rows.some((row) => row.verdict === 'worse' || row.valueVerdict === 'worse')) return verdict;
  return verdict === 'better' ? 'mixed' : 'worse';
}

export function resultOf(plan: Plan, totals: ExperimentTotals, now: number): JudgedResult {
  const { name, flag, variants, stored } = plan;
  const names = [...variants.keys()];
  const counts = Array.from(variants.values(), ({ number }) => totals.variants[number]!.subjects);
  const weights = Array.from(variants.values(), ({ weight }) => weight);
  const isInvalid = !!totals.imbalance?.isForced || isSplitWrong(counts, weights);

  const goals = plan.goals.map((goal) => new GoalAnalysis(plan, totals, goal));
  const rows = goals.flatMap((goal) => names.map((variant) => goal.row(variant, isInvalid)));
  const decisions = Object.fromEntries(
    names.map((variant) => [variant, decisionOf(rows.filter((row) => row.variant === variant))]),
  );
  const endedAt = Math.min(
    totals.endedAt ?? Infinity,
    (stored.endsAt ?? Infinity) <= now ? stored.endsAt! : Infinity,
  );
  const moreSubjects =
    endedAt < Infinity
      ? undefined
      : goals[0]!.moreSubjects(names.filter((variant) => decisions[variant] === 'undecided'));
  return {
    name,
    flag,
    decisions,
    ...(moreSubjects !== undefined && { moreSubjects }),
    enrolled: Object.fromEntries(names.map((variant, i) => [variant, counts[i]!])),
    excluded: totals.excluded,
    unmatched: totals.unmatched ?? 0,
    sampleRatioP: sampleRatioP(counts, weights),
    ...(totals.imbalance && { unbalancedOn: totals.imbalance.field }),
    ...(endedAt < Infinity && { endedAt }),
    rows,
  };
}
