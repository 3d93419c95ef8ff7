import { compareArms, type Arm, type Lift } from '../../src/statistics/lift.js';
import { sampleRatioP } from '../../src/statistics/sample-ratio.js';
import type { ExperimentTotals } from '../../src/stores/experiment-store.js';
import type { Plan } from './plan.js';

/** The chance of a false verdict for a goal, shared among the variants. */
const ALPHA = 0.05;
const INVALID_BELOW = 0.001;

export const VERDICTS = ['control', 'undecided', 'better', 'worse', 'invalid'] as const;
export type Verdict = (typeof VERDICTS)[number];

/** One goal of one variant. */
export interface ExperimentRow {
  readonly goal: string;
  readonly variant: string;
  readonly subjects: number;
  /** The subjects that sent the goal after their enrolment. */
  readonly converted: number;
  readonly rate: number;
  readonly valuePerSubject: number;
  /** Of the rate. Unset for the control, and where there are too few conversions for a sound interval. */
  readonly lift?: Lift;
  readonly valueLift?: Lift;
  /** On the rate. `invalid` when the subjects are not split as planned. */
  readonly verdict: Verdict;
}

export interface ExperimentResult {
  readonly name: string;
  readonly flag: string;
  /** Subjects that were enrolled in two variants. They are in no row. */
  readonly excluded: number;
  /** The chance that the planned split gives counts this uneven. */
  readonly sampleRatioP: number;
  readonly rows: readonly ExperimentRow[];
}

/** The row whose verdict has changed, with its experiment's name and flag. */
export interface VerdictChange extends ExperimentRow, Pick<ExperimentResult, 'name' | 'flag'> {
  readonly previous: Verdict;
}

export function resultOf(
  { name, flag, control, variants, goals }: Plan,
  totals: ExperimentTotals,
): ExperimentResult {
  const planned = [...variants.values()];
  const p = sampleRatioP(
    planned.map(({ number }) => totals.variants[number]!.subjects),
    planned.map(({ weight }) => weight),
  );

  function armOf(variant: string, goal: number): Arm {
    const { subjects, goals: ofGoals } = totals.variants[variants.get(variant)!.number]!;
    // Taking back an excluded subject's values can leave a rounding error behind.
    return ofGoals[goal]!.converted
      ? { subjects, ...ofGoals[goal]! }
      : { subjects, converted: 0, sum: 0, sumOfSquares: 0 };
  }

  const rows = [...goals].flatMap(([goal, number]) =>
    Array.from(variants.keys(), (variant): ExperimentRow => {
      const arm = armOf(variant, number);
      const { subjects, converted, sum } = arm;
      const figures = {
        goal,
        variant,
        subjects,
        converted,
        rate: subjects && converted / subjects,
        valuePerSubject: subjects && sum / subjects,
      };
      if (variant === control) return { ...figures, verdict: 'control' };
      const comparison = compareArms(armOf(control, number), arm, ALPHA / (variants.size - 1));
      return { ...figures, ...comparison, verdict: p < INVALID_BELOW ? 'invalid' : comparison.verdict };
    }),
  );
  return { name, flag, excluded: totals.excluded, sampleRatioP: p, rows };
}
