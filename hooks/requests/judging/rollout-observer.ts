import type { Regression } from '../../../src/analysis/findings.js';
import type { RolloutStep } from '../../../src/analysis/record.js';
import { NOTHING_JUDGED } from '../../../src/analysis/rollout-split.js';
import { sentenceOf } from '../../../src/analysis/sentences.js';
import type { Evidence, WatchedRollout } from '../../../src/telemetry/delivery/rollout-watch.js';
import type { FinishedEvaluation } from '../../../src/telemetry/events/finished.js';
import type { OpenRequest } from '../capture/open-request.js';
import type { Monitor } from './monitor.js';

/** In the provider's own split, only this shows that the variant is the cause. */
function showsCause({ comparison, targetedOn, alongside }: Regression): boolean {
  return comparison === 'side-by-side' && !targetedOn && !alongside?.length;
}

function harmOf(regression: Regression | undefined): Evidence['harm'] {
  return regression && { regression, reason: sentenceOf(regression) };
}

/** Notes each request's side of one rollout, and gives its guard what the judge has found. */
export class RolloutObserver {
  readonly #evaluations = { seen: 0, compared: 0 };
  /** The hook's name for the new value. */
  #to: string | undefined;
  #step: RolloutStep | undefined;
  /** The start of the latest request that has a side. */
  #lastRequest = 0;

  constructor(readonly rollout: WatchedRollout) {}

  /** @param request Unset outside an open request. */
  onEvaluation(evaluation: FinishedEvaluation, request: OpenRequest | undefined): void {
    const side = this.rollout.sideOf(evaluation);
    if (!side) return;
    const { isNew, share, subject } = side;
    this.#evaluations.seen++;
    const { variant } = evaluation.outcome;
    if (isNew) this.#to = variant;
    if (!request || (subject === undefined && this.rollout.hasOwnSplit)) return;
    this.#evaluations.compared++;
    if (subject === undefined) return;
    const step = this.#stepAt(share);
    // Only a request's first side counts. The list is searched only where requests overlap.
    const mayHaveIt = this.#lastRequest >= request.startedAt || request.isCarried;
    this.#lastRequest = Math.max(this.#lastRequest, request.startedAt);
    if (mayHaveIt && request.sides.some((other) => other.step.rollout === step.rollout)) return;
    request.sides.push({ step, isNew, variant, subject: subject | 0 });
  }

  evidence(monitor: Monitor, share: number): Evidence {
    const { flag, hasOwnSplit } = this.rollout;
    const [evaluations, { judgedBy }] = [{ ...this.#evaluations }, monitor];
    if (hasOwnSplit) {
      const { regression, ...found } = monitor.rollout(this.#stepAt(share));
      return { ...found, evaluations, judgedBy, harm: harmOf(regression) };
    }
    const isOwn = (one: { flag: string; variant: string }): boolean =>
      one.flag === flag && one.variant === this.#to;
    return {
      ...NOTHING_JUDGED,
      evaluations,
      judgedBy,
      harm: harmOf(monitor.regressions().filter(isOwn).find(showsCause)),
      comparison: monitor.comparisons(flag).find(isOwn),
    };
  }

  #stepAt(share: number): RolloutStep {
    const { name, flag, minSubjects } = this.rollout;
    if (this.#step?.share !== share) this.#step = { rollout: name, flag, share, minSubjects };
    return this.#step;
  }
}
