// A rollout's stages, and the rule by which it moves between them.
import type { Evidence } from '../telemetry/delivery/rollout-watch.js';
import type { StoredRollout } from '../stores/rollout-store.js';
import type { Plan } from './plan.js';

/** At an earlier step, an inconclusive result makes the hold this many times as long. More subjects will then settle it. */
const INCONCLUSIVE_HOLDS = 3;

export function rankOf({ stage, share }: Pick<StoredRollout, 'stage' | 'share'>): number {
  return stage === 'rolled-back' ? 1000 : stage === 'complete' ? 101 : share;
}

function stateOf(
  { digest }: Plan,
  stage: StoredRollout['stage'],
  share: number,
  reason: string,
): StoredRollout {
  return { stage, share, rank: rankOf({ stage, share }), plan: digest, reason };
}

export function started(plan: Plan): StoredRollout {
  const [share] = plan.steps;
  return share
    ? stateOf(plan, 'running', share, `It began at ${share}%.`)
    : stateOf(plan, 'running', 100, 'The provider keeps its own split.');
}

export function completed(plan: Plan, reason: string): StoredRollout {
  return stateOf(plan, 'complete', 100, reason);
}

export function rolledBack(plan: Plan, reason: string, regression?: object): StoredRollout {
  return { ...stateOf(plan, 'rolled-back', 0, reason), ...(regression && { regression }) };
}

/** What one instance makes of a rollout that is running. */
export interface Decision {
  /** It cannot advance until something changes. */
  readonly waitsFor?: 'subjects' | 'something else';
  /** A sentence on what is missing. */
  readonly note?: string;
  /** Where it should go now. */
  readonly next?: StoredRollout;
}

/** @param isOff The provider's latest result was a failure, or the flag was disabled. */
export function decide(
  plan: Plan,
  { share }: StoredRollout,
  evidence: Omit<Evidence, 'evaluations'> | undefined,
  isOff: boolean,
): Decision {
  const waiting = (note: string): Decision => ({ waitsFor: 'something else', note });
  if (!evidence) return waiting('Nothing is judged, since its "requests" is in no hook.');
  const { harm, inconclusive, comparison, subjects, heldMs, judgedBy } = evidence;
  const { steps, holdMs, minSubjects } = plan;
  if (harm) {
    const reason = `The new value did harm${steps.length ? ` at ${share}%` : ''}. ${harm.reason}`;
    return { next: rolledBack(plan, reason, harm.regression) };
  }
  if (judgedBy === 'fallback')
    return waiting(
      "The fleet's findings cannot be had, so this instance judges its own requests. It can roll back, but not advance.",
    );
  if (!steps.length) {
    if (!comparison)
      return waiting(
        'No requests have been compared: the provider must serve two variants, each with a name.',
      );
    if (comparison.status === 'too-little-data') return waiting(comparison.reason);
    const isUnsure = comparison.status === 'worse';
    return {
      note: `${comparison.reason}${isUnsure ? ' That does not show it to be the cause, so it stays.' : ''}`,
    };
  }

  const nextShare = steps.find((step) => step > share);
  if (Math.min(subjects.to, subjects.from) < minSubjects) {
    const note = `${judgedBy === 'fleet' ? 'The fleet' : 'This instance'} has judged ${subjects.to} subjects with the new value and ${subjects.from} without, and each side needs ${minSubjects} at this step.`;
    return { waitsFor: 'subjects', note: inconclusive ? `${note} ${inconclusive}` : note };
  }
  if (heldMs < holdMs) return { note: `The hold ends in ${Math.ceil((holdMs - heldMs) / 1000)} s.` };
  if (inconclusive && (!nextShare || heldMs < INCONCLUSIVE_HOLDS * holdMs)) return waiting(inconclusive);
  if (isOff) return waiting('The flag is disabled, or its provider is failing.');
  const reason = `No harm showed at ${share}%.`;
  return { next: nextShare ? stateOf(plan, 'running', nextShare, reason) : completed(plan, reason) };
}
