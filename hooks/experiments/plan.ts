import type {
  EvaluationContext,
  EvaluationDetails,
  FlagValue,
  TrackingEventDetails,
} from '../../src/core/flag-types.js';
import type { StoredPlan } from '../../src/stores/experiment-store.js';
import { aFunction, anObject, aString, checkOptions, type Rule } from '../../src/telemetry/check-options.js';
import { readProperty } from '../../src/telemetry/text.js';
import { goalsOf, type Goal, type PlannedGoal } from './goals.js';

/** An experiment, as it is declared. */
export interface Experiment {
  /** Its identity. A new name starts afresh. */
  name: string;
  flag: string;
  /** Only evaluations in this domain enrol. The default is any. */
  domain?: string;
  /** The planned weight of each variant. */
  split: Readonly<Record<string, number>>;
  /** The variant that the others are compared with. */
  control: string;
  /** Names of tracked events, or goals with more to them. The first decides, and the others are guardrails. */
  goals: readonly (string | Goal)[];
  /** Whether a result in the split enrols its subject. By default, all do but those with the reason `STATIC` or `DEFAULT`. */
  enrolls?: (details: EvaluationDetails<FlagValue>, context: Readonly<EvaluationContext>) => boolean;
  /** The default is the targeting key. */
  subject?: (context: Readonly<EvaluationContext>, domain: string | undefined) => string | undefined;
  /** Other ids of the same person. An evaluation or a tracked event that carries two ids links them, and the first enrolment stands. */
  aliases?: (context: Readonly<EvaluationContext>) => unknown;
  /** When the result is frozen: a date, an ISO text, or milliseconds since 1970. */
  endsAt?: Date | string | number;
  /** The smallest lift worth finding, where 0.05 is 5%. It tunes the intervals, and gives `subjectsNeeded`. */
  minLift?: number;
  /** The default is the event's `value`. For converting currencies. */
  value?: (details: TrackingEventDetails) => number | undefined;
}

/** An experiment that has been checked, with its variants and goals numbered. */
export interface Plan extends Readonly<Omit<Experiment, 'split' | 'goals' | 'endsAt'>> {
  readonly stored: StoredPlan;
  /** In the order of the declaration. The numbers do not depend on that order. */
  readonly variants: ReadonlyMap<string, { readonly number: number; readonly weight: number }>;
  readonly goals: readonly PlannedGoal[];
  /** For messages. */
  readonly title: string;
}

/** A smaller number was probably given in seconds, and is refused. */
const YEAR_2000 = 946_684_800_000;
/** A text with a time and no zone would mean another moment on each instance. */
const ISO_TIME = /^\d{4}-\d\d-\d\d(T.*(Z|[+-]\d\d:\d\d))?$/;

function timeOf(value: unknown): number {
  const isTime =
    value instanceof Date || typeof value === 'number' || (typeof value === 'string' && ISO_TIME.test(value));
  return isTime ? new Date(value).getTime() : NaN;
}

const experimentRules: Record<keyof Experiment, Rule> = {
  name: aString,
  flag: aString,
  domain: aString,
  split: anObject,
  control: aString,
  goals: [Array.isArray, 'a list of event names or goals'],
  aliases: aFunction,
  endsAt: [
    (value) => timeOf(value) > YEAR_2000,
    'a date, an ISO text with a time zone, or milliseconds since 1970',
  ],
  minLift: [
    (value) => typeof value === 'number' && value > 0 && value < 1,
    'a number between 0 and 1, such as 0.05 for 5%',
  ],
  enrolls: aFunction,
  subject: aFunction,
  value: aFunction,
};

function problemOf({ split, control, goals }: Experiment): string | undefined {
  const variants = Object.keys(split);
  const weightless = variants.find((variant) => !(Number.isFinite(split[variant]) && split[variant]! > 0));
  if (weightless !== undefined) return `the weight of "${weightless}" in "split" must be a number above 0`;
  if (variants.length < 2 || variants.includes('')) return '"split" must name two variants or more';
  if (!variants.includes(control))
    return `the control "${control}" is not in "split", which has: ${variants.join(', ')}`;
  return goals.length ? undefined : '"goals" must name a tracked event';
}

function planOf(experiment: Experiment, title: string): Plan {
  const { name, flag, domain, split, control, aliases, endsAt } = experiment;
  const variants = Object.keys(split).sort();
  const { goals, identities, rules } = goalsOf(title, experiment.goals);
  const total = variants.reduce((sum, variant) => sum + split[variant]!, 0);
  const shares = variants.map((variant) => [variant, (split[variant]! / total).toPrecision(9)]);
  return {
    ...experiment,
    stored: {
      name,
      fingerprint: JSON.stringify([
        flag,
        domain,
        shares,
        control,
        identities,
        ...(aliases ? ['aliases'] : []),
      ]),
      variants: variants.length,
      goals: identities.length,
      rules,
      hasAliases: !!aliases,
      endsAt: endsAt === undefined ? undefined : timeOf(endsAt),
    },
    variants: new Map(
      Object.entries(split).map(([variant, weight]) => [
        variant,
        { number: variants.indexOf(variant), weight },
      ]),
    ),
    goals,
    title,
  };
}

/** Throws for a wrong plan, and names it. */
export function plansOf(list: readonly Experiment[]): Plan[] {
  const isList: boolean = Array.isArray(list);
  if (!isList) throw new TypeError('experiments: the first argument must be a list of experiments');
  return list.map((experiment, i) => {
    const name = readProperty(experiment, 'name');
    const owner = `experiment ${typeof name === 'string' ? JSON.stringify(name) : i + 1}`;
    checkOptions(owner, experiment, experimentRules, ['name', 'flag', 'split', 'control', 'goals']);
    const problem =
      list.findIndex((other) => other.name === name) < i ? 'its name is used twice' : problemOf(experiment);
    if (problem) throw new TypeError(`${owner}: ${problem}`);
    return planOf(experiment, owner);
  });
}
