import { deepEqual } from '../core/deep-equal.js';
import type { FlagValue } from '../core/flag-types.js';
import { aCount, aString, checkOptions, isRecord, type Rule } from '../telemetry/check-options.js';
import { nameOfValue } from '../telemetry/metrics/variant-name.js';

/** A change of one flag's value, to be made step by step. */
export interface Rollout {
  /** Its identity. A new name starts afresh. */
  name: string;
  flag: string;
  /** The value that subjects get while they are held back, and after a rollback. */
  from: FlagValue;
  /** The new value. */
  to: FlagValue;
  /** Percentages, after which it is complete. With none, the guard only rolls back. The default is `[5, 25, 50]`. */
  steps?: readonly number[];
  /** The least time at a step. The default is 10 minutes. */
  holdMs?: number;
  /** The least subjects that have been judged on each side at a step: by the fleet with a request log, or else by one instance. The default is 200. */
  minSubjects?: number;
}

/** A rollout that has been checked. */
export interface Plan extends Readonly<Required<Rollout>> {
  /** For messages. */
  readonly title: string;
  /** Of what must not change under one name. */
  readonly digest: string;
}

function isJson(value: unknown): boolean {
  try {
    return deepEqual(value, JSON.parse(JSON.stringify(value)));
  } catch {
    return false;
  }
}

const aValue: Rule = [
  (value) => value !== null && isJson(value),
  'a boolean, a string, a number or a JSON structure',
];

const RULES: Record<keyof Rollout, Rule> = {
  name: aString,
  flag: aString,
  from: aValue,
  to: aValue,
  steps: [
    (steps) =>
      Array.isArray(steps) &&
      [...(steps as unknown[])].every(
        (step, i) => typeof step === 'number' && step > (i ? (steps[i - 1] as number) : 0) && step < 100,
      ),
    'a list of rising percentages, above 0 and below 100. The rollout goes to 100 after the last',
  ],
  holdMs: [(value) => value === 0 || aCount[0](value), 'a whole number of milliseconds'],
  minSubjects: aCount,
};

function planOf(rollout: Rollout, position: number): Plan {
  const isNamed = isRecord(rollout) && aString[0](rollout.name);
  const title = `GuardedProvider: rollout ${isNamed ? JSON.stringify(rollout.name) : position + 1}`;
  checkOptions(title, rollout, RULES, ['name', 'flag', 'from', 'to']);
  const { name, flag, from, to, steps = [5, 25, 50], holdMs = 600_000, minSubjects = 200 } = rollout;
  if (typeof from !== typeof to) throw new TypeError(`${title}: "from" and "to" must be of one type`);
  if (deepEqual(from, to)) throw new TypeError(`${title}: "from" and "to" must differ`);
  if (steps.length > 1 && steps.at(-1)! < 1)
    throw new TypeError(`${title}: "steps" are percentages, so write a quarter as 25`);
  const digest = nameOfValue([flag, from, to, steps.length > 0], 0);
  return {
    name,
    flag,
    ...structuredClone({ from, to }),
    steps: [...steps],
    holdMs,
    minSubjects,
    title,
    digest,
  };
}

/** Throws for a wrong rollout, and names it. */
export function plansOf(rollouts: readonly Rollout[]): Plan[] {
  const plans = Array.from(rollouts, planOf);
  for (const field of ['name', 'flag'] as const) {
    const repeated = plans.find((plan) => plans.find((other) => other[field] === plan[field]) !== plan);
    if (repeated) throw new TypeError(`${repeated.title}: an earlier rollout has the same ${field}`);
  }
  return plans;
}
