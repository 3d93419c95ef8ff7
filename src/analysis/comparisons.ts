// What a variant's statuses in all scopes come to.
import { REGRESSION_RULE } from '../statistics/regression.js';
import type { Comparison, Regression, TargetedComparison } from './findings.js';
import type { FlagSplit } from './flag-split.js';
import type { Scope } from './scope.js';
import { differenceSentence, quoted, sentenceOf, symptomOf } from './sentences.js';
import type { Arm, NamedHarm, VariantStatus } from './split.js';

const ROUTES_NAMED = 3;

type Verdict = [status: Comparison['status'], reason: string];

function listed(routes: readonly string[]): string {
  const more = routes.length - ROUTES_NAMED;
  return routes.slice(0, ROUTES_NAMED).join(', ') + (more > 0 ? ` and ${more} more` : '');
}

/** A scope in which the test holds, and a named route if it does on any. */
function where(arm: Arm, holds: (status: VariantStatus) => unknown): [Scope, VariantStatus] | undefined {
  const found = [...arm.statuses].filter(([, status]) => holds(status));
  return found.findLast(([{ name }]) => name) ?? found[0];
}

/** Why an arm that looks worse is not named, with the symptom. A targeted arm's durations say nothing. */
export function inconclusiveOf(arm: Arm): { why: string; symptom: string } | undefined {
  const [scope, status] =
    where(arm, ({ inconclusive }) => inconclusive && (inconclusive.test === 'errors' || !arm.targetedOn)) ??
    [];
  return (
    status?.inconclusive && {
      why: status.inconclusive.why,
      symptom: symptomOf(status.inconclusive, scope!.name),
    }
  );
}

/** For a variant in service that has no regression. */
function verdictOf(arm: Arm, control: string, difference: NamedHarm | undefined): Verdict {
  if (difference) return ['differs', differenceSentence(difference, control)];
  const { why, symptom } = inconclusiveOf(arm) ?? {};
  if (why === 'onset')
    return [
      'not-comparable',
      `Requests ${symptom} than before the switch, but that did not clearly begin with it.`,
    ];
  if (why === 'other flag')
    return [
      'not-comparable',
      `Its requests ${symptom}, but only those that have another flag's bad variant.`,
    ];
  if (why)
    return ['too-little-data', `Its requests ${symptom}, but those of too few subjects to rule out chance.`];

  const { minSubjects } = REGRESSION_RULE;
  const [own, others] = [...arm.statuses.values()]
    .map(({ subjects }) => subjects)
    .reduce((most, one) => (Math.min(...one) > Math.min(...most) ? one : most), [0, 0])
    .map(Math.round) as [number, number];
  const counted = `${own} of its subjects and ${others} of ${control}`;
  const hasEnough = Math.min(own, others) >= minSubjects;
  if (arm.targetedOn) {
    const errors = hasEnough
      ? `It does not fail more than ${control}.`
      : 'Too few subjects have had it to compare its failures.';
    return [
      'not-comparable',
      `It is targeted on ${JSON.stringify(arm.targetedOn)}, so its subjects may be slower or faster anyway. ${errors}`,
    ];
  }
  const [better] = where(arm, ({ isBetter }) => isBetter) ?? [];
  if (better && (arm.isTargetingKnown || arm.split.switch))
    return ['better', `It fails less or is faster than ${control}${better.name && ` on ${better.name}`}.`];
  if (!hasEnough)
    return [
      'too-little-data',
      `So far ${counted} have used the same routes at about the same time, and each side needs ${minSubjects}.`,
    ];
  if (!where(arm, ({ timedSubjects }) => timedSubjects >= minSubjects / 2))
    return [
      'not-comparable',
      `It does not fail more among ${counted}, but too few of their requests have a duration to compare.`,
    ];
  const quiet = [...arm.statuses].flatMap(([{ name }, { subjects, timedSubjects }]) =>
    name && Math.min(...subjects, 2 * timedSubjects) < minSubjects ? name : [],
  );
  return [
    'no-difference',
    `No harm shows among ${counted}.${quiet.length ? ` There are still too few on ${listed(quiet)}.` : ''}`,
  ];
}

/**
 * Each variant of a flag that has been served since `oldest`, unless there is only one and no harm.
 * @param regressions Those of this flag.
 */
export function comparisonsOf(
  split: FlagSplit,
  regressions: readonly Regression[],
  differenceOf: (arm: Arm) => NamedHarm | undefined,
  oldest: number,
): TargetedComparison[] {
  const { flag, arms } = split;
  if (!regressions.length && arms.filter(({ lastAt }) => lastAt > oldest).length < 2) return [];
  const control =
    split.control ??
    arms.find(({ name }) => name === regressions[0]?.control) ??
    arms.reduce((commonest, one) => (one.requests > commonest.requests ? one : commonest));
  const ofControl = split.control
    ? 'The other variants are compared with it.'
    : 'No variant has the value of the default in the code, so whichever does worse is named.';
  return arms
    .filter((arm) => arm.lastAt > oldest || arm === control)
    .map((arm) => {
      const { name: variant, targetedOn } = arm;
      const regression = regressions.find((one) => one.variant === variant);
      const [status, reason]: Verdict = regression
        ? ['worse', sentenceOf(regression)]
        : arm === control
          ? ['control', ofControl]
          : arm.service === 'retired'
            ? ['not-comparable', 'It is no longer served.']
            : verdictOf(arm, quoted(control.name), differenceOf(arm));
      return { flag, variant, status, reason, ...(targetedOn && { targetedOn }) };
    });
}
