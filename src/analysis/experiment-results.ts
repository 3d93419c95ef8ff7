// What an experiment finds. All of it is plain data, which survives `JSON.stringify`.
import type { Lift } from '../statistics/lift.js';

export type Verdict = 'control' | 'undecided' | 'better' | 'worse' | 'invalid';
export type Decision = Verdict | 'mixed';

/** One goal of one variant. */
export interface ExperimentRow {
  readonly goal: string;
  readonly variant: string;
  /** For a goal with a window, those whose window has closed. */
  readonly subjects: number;
  /** The subjects that sent the goal after their enrolment. */
  readonly converted: number;
  readonly rate: number;
  /** For the measure `count`, events per subject. */
  readonly valuePerSubject: number;
  /** Of the rate. Unset for the control, and where there are too few conversions for a sound interval. */
  readonly lift?: Lift;
  readonly valueLift?: Lift;
  /** On the goal's measure. `invalid` when the subjects are not split as planned, or some were forced in. */
  readonly verdict: Verdict;
  /** The same, on the value per subject. */
  readonly valueVerdict?: Verdict;
  /** How many subjects this variant needs in all, for a lift of `minLift` to be found in 8 runs of 10. */
  readonly subjectsNeeded?: number;
}

export interface ExperimentResult {
  readonly name: string;
  readonly flag: string;
  /** By variant, the first goal's verdict. If any goal or its value is worse, it is `worse`, or `mixed` where the first is better. */
  readonly decisions?: Readonly<Record<string, Decision>>;
  /** While a variant is undecided: the further subjects, in all variants, that it takes to find `minLift`, or else 10%, in the first goal. */
  readonly moreSubjects?: number;
  /** By variant, the subjects that are enrolled. */
  readonly enrolled?: Readonly<Record<string, number>>;
  /** Subjects that were enrolled in two variants. They are in no row. */
  readonly excluded: number;
  /** Events of a goal that came from no one who was enrolled. */
  readonly unmatched?: number;
  /** The chance that the planned split gives counts this uneven, at one look. */
  readonly sampleRatioP: number;
  /** A context field with a value that only one variant's subjects have. If they are a minority of it, the verdicts are `invalid`. */
  readonly unbalancedOn?: string;
  /** When the result was frozen, in milliseconds since 1970. */
  readonly endedAt?: number;
  readonly rows: readonly ExperimentRow[];
}

/** The row whose verdict has changed, or whose value has become worse or ceased to be. */
export interface VerdictChange extends ExperimentRow, Pick<ExperimentResult, 'name' | 'flag'> {
  /** The row's `verdict` before. */
  readonly previous: Verdict;
  /** The variant's, over all goals. */
  readonly decision?: Decision;
}

type With<Fields, Name extends keyof Fields> = Fields & Required<Pick<Fields, Name>>;

/** A row as `experiments()` gives it, which always has its value verdict. */
export type JudgedRow = With<ExperimentRow, 'valueVerdict'>;

/** A result as `experiments()` gives it, which always has these fields. */
export type JudgedResult = Omit<With<ExperimentResult, 'decisions' | 'enrolled' | 'unmatched'>, 'rows'> & {
  readonly rows: readonly JudgedRow[];
};

/** A result, with the parts of its plan that a display needs. */
export interface ExperimentReport extends JudgedResult {
  /** The lift that `moreSubjects` is computed for. */
  readonly minLift: number;
  readonly goals: readonly { readonly name: string; readonly measure: 'rate' | 'value' | 'count' }[];
}
