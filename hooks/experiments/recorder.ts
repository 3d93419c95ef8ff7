import type { EvaluationContext } from '../../src/core/flag-types.js';
import type { Balance } from '../../src/statistics/balance.js';
import type { ExperimentTotals, Imbalance, StoredGoal } from '../../src/stores/experiment-store.js';
import { fieldOf } from '../../src/telemetry/context-sample.js';
import type { Plan } from './plan.js';

/** A subject's ids. There are several only in a plan with aliases. */
export type Ids = readonly [subject: string, ...aliases: string[]];

/** Where enrolments and goals are added up. Times are those of the wall clock. */
export interface Recorder {
  /** Links the ids too. */
  enroll(plan: Plan, ids: Ids, variant: number, time: number, context: Readonly<EvaluationContext>): void;
  link(plan: Plan, ids: Ids, time: number): void;
  /** For an event with no subject, `subject` is empty. */
  convert(plan: Plan, goal: Omit<StoredGoal, 'plan'>): void;
  /** When the experiment ended, as far as this process knows. */
  endedAt(plan: Plan): number | undefined;
  /** For a recorder that judges only after a change. */
  judgeSoon?(): void;
}

/** An imbalance that this process has found in its subjects' contexts, unless the totals record one as severe. */
export function newImbalance(
  balance: Balance | undefined,
  { imbalance, superseded = 0 }: ExperimentTotals,
): Imbalance | undefined {
  const found = imbalance?.isForced ? undefined : balance?.find(superseded);
  return found && (found.isForced || !imbalance)
    ? { field: fieldOf(found.trait), isForced: found.isForced }
    : undefined;
}

/** Warns of what the totals show to be wrong with a plan. */
export function warnOfTotals(
  { title, stored }: Plan,
  totals: ExperimentTotals & { readonly planChanged?: boolean },
  warn: (topic: string, message: string) => void,
): void {
  const say = (topic: string, message: string): void => warn(`${title} ${topic}`, `${title}: ${message}`);
  if (totals.planChanged)
    say(
      'plan',
      'the store has another flag, split, domain, control, goals, aliases or secret under this name. The totals of this plan start afresh, and its subjects may have seen the other. Undo the change, or give it a new name',
    );
  if (totals.refusedLinks)
    say(
      'aliases',
      'one subject has too many ids, so further ones are not linked. Check that "aliases" gives no id that people share, such as "anonymous"',
    );
  if (totals.imbalance?.isForced)
    say(
      'forced',
      `it is invalid, since some subjects were put in a variant by their ${JSON.stringify(totals.imbalance.field)}, and not by the split. Leave them out with "enrolls", under a new name`,
    );
  if ((totals.latestAt ?? 0) > (stored.endsAt ?? Infinity) + 60_000)
    say(
      'late end',
      `"endsAt" was set after it had passed, so the result includes what came until ${new Date(totals.latestAt!).toISOString()}`,
    );
}
