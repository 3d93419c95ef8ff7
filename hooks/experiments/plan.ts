import type {
  EvaluationContext,
  EvaluationDetails,
  FlagValue,
  TrackingEventDetails,
} from '../../src/core/flag-types.js';
import type { StoredPlan } from '../../src/stores/experiment-store.js';
import {
  aFunction,
  anObject,
  aString,
  checkOptions,
  listOf,
  type Rule,
} from '../../src/telemetry/check-options.js';
import { readProperty } from '../../src/telemetry/text.js';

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
  /** Names of tracked events. */
  goals: readonly string[];
  /** Whether a result in the split enrols its subject. By default, all do but those with the reason `STATIC` or `DEFAULT`. */
  enrolls?: (details: EvaluationDetails<FlagValue>, context: Readonly<EvaluationContext>) => boolean;
  /** The default is the targeting key. */
  subject?: (context: Readonly<EvaluationContext>, domain: string | undefined) => string | undefined;
  /** The default is the event's `value`. For converting currencies or capping outliers. */
  value?: (details: TrackingEventDetails) => number | undefined;
}

/** An experiment that has been checked, with its variants and goals numbered. */
export interface Plan extends Readonly<Omit<Experiment, 'split' | 'goals'>> {
  readonly stored: StoredPlan;
  /** In the order of the declaration. The numbers do not depend on that order. */
  readonly variants: ReadonlyMap<string, { readonly number: number; readonly weight: number }>;
  readonly goals: ReadonlyMap<string, number>;
}

const experimentRules: Record<keyof Experiment, Rule> = {
  name: aString,
  flag: aString,
  domain: aString,
  split: anObject,
  control: aString,
  goals: listOf(aString),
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
  if (!goals.length) return '"goals" must name a tracked event';
  const repeated = goals.find((goal, i) => goals.indexOf(goal) < i);
  return repeated && `"goals" has "${repeated}" twice`;
}

function planOf(experiment: Experiment): Plan {
  const { name, flag, domain, split, control } = experiment;
  const [variants, goals] = [Object.keys(split).sort(), [...experiment.goals].sort()];
  const total = variants.reduce((sum, variant) => sum + split[variant]!, 0);
  const shares = variants.map((variant) => [variant, (split[variant]! / total).toPrecision(9)]);
  return {
    ...experiment,
    stored: {
      name,
      fingerprint: JSON.stringify([flag, domain, shares, control, goals]),
      variants: variants.length,
      goals: goals.length,
    },
    variants: new Map(
      Object.entries(split).map(([variant, weight]) => [
        variant,
        { number: variants.indexOf(variant), weight },
      ]),
    ),
    goals: new Map(experiment.goals.map((goal) => [goal, goals.indexOf(goal)])),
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
    return planOf(experiment);
  });
}
