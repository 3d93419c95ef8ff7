import type { GoalRule } from '../../src/stores/experiment-store.js';
import { aCount, aString, checkOptions, oneOf, type Rule } from '../../src/telemetry/check-options.js';

/** What an experiment measures. */
export interface Goal {
  /** The name of a tracked event. */
  event: string;
  /** The `goal` of its rows. The default is the event's name. */
  name?: string;
  /** What the verdict is on, for each subject: whether it sent the event, the sum of its values, or how often it did. The default is `rate`. */
  measure?: 'rate' | 'value' | 'count';
  /** `lower` is for churn, refunds and errors. The default is `higher`. */
  better?: 'higher' | 'lower';
  /** The most that one subject's total can be. */
  cap?: number;
  /** Only events this soon after enrolment count, and only subjects whose window has closed. */
  windowMs?: number;
}

/** A goal that has been checked. */
export interface PlannedGoal extends Readonly<Required<Pick<Goal, 'event' | 'name' | 'measure' | 'better'>>> {
  /** The index of its totals. Goals that add up the same thing share one. */
  readonly number: number;
}

const goalRules: Record<keyof Goal, Rule> = {
  event: aString,
  name: aString,
  measure: oneOf('rate', 'value', 'count'),
  better: oneOf('higher', 'lower'),
  cap: [(value) => Number.isFinite(value) && (value as number) > 0, 'a number above 0'],
  windowMs: aCount,
};

/** A key for what a goal adds up. For a plain goal it must stay the event's name, which stored totals use. */
function identityOf({ event, measure, cap, windowMs }: Goal): string {
  return measure === 'count' || cap || windowMs
    ? JSON.stringify([event, measure === 'count', cap, windowMs])
    : event;
}

/** Throws for a wrong goal. The numbers do not depend on the order of the list. */
export function goalsOf(
  owner: string,
  list: readonly (string | Goal)[],
): { goals: PlannedGoal[]; identities: string[]; rules: GoalRule[] } {
  const declared = Array.from(list, (goal, i) => {
    const long = typeof goal === 'string' ? { event: goal } : goal;
    checkOptions(`${owner}: goal ${i + 1}`, long, goalRules, ['event']);
    return long;
  });
  const identities = [...new Set(declared.map(identityOf))].sort();
  const stored = identities.map((identity) => declared.find((goal) => identityOf(goal) === identity)!);
  const goals = declared.map((goal): PlannedGoal => {
    const { event, name = event, measure = 'rate', better = 'higher' } = goal;
    return { event, name, measure, better, number: identities.indexOf(identityOf(goal)) };
  });
  const repeated = goals.find(({ name }, i) => goals.findIndex((other) => other.name === name) < i);
  if (repeated)
    throw new TypeError(`${owner}: "goals" has "${repeated.name}" twice. Give one a "name" of its own`);
  const rules = stored.map(({ event, cap, windowMs }, i) => ({
    cap,
    windowMs,
    sharesEvent: stored.findIndex((other) => other.event === event) < i,
  }));
  return { goals, identities, rules };
}
