import type { Comparison } from '../../src/analysis/findings.js';
import type { FinishedEvaluation } from '../../src/telemetry/events/finished.js';
import type { RequestsHost } from './metrics.js';
import type { OpenRequest } from './open-request.js';
import type { Regression } from '../../src/analysis/findings.js';
import { RandomSplit } from './random-split.js';
import type { Evidence, WatchedRollout } from './rollout-types.js';
import { sentenceOf } from './verdicts.js';

/** The parts of a `requests()` that is in a hook. */
export interface Judging {
  readonly host: RequestsHost;
  readonly windowMs: number;
  readonly watch: {
    regressions(): Regression[];
    lastRegressions(): Regression[];
    lastComparisons(flag: string): Comparison[];
  };
  /** Logs the requests that have been open for long. */
  sweep(): void;
}

/** In the provider's own split, only this shows that the variant is the cause. */
function showsCause({ comparison, targetedOn, alongside }: Regression): boolean {
  return comparison === 'side-by-side' && !targetedOn && !alongside?.length;
}

function harmOf(regression: Regression | undefined): Evidence['harm'] {
  return regression && { regression, reason: sentenceOf(regression) };
}

/** Gathers the evidence on one rollout. */
export class RolloutJudge {
  readonly #evaluations = { seen: 0, compared: 0 };
  /** The hook's names for the two values. */
  readonly #variants: { to?: string; from?: string } = {};
  #split: RandomSplit | undefined;

  constructor(readonly rollout: WatchedRollout) {}

  beginStep(): void {
    this.#split?.beginStep();
  }

  forget(): void {
    this.#split = undefined;
  }

  onEvaluation(judging: Judging, evaluation: FinishedEvaluation, request: OpenRequest | undefined): void {
    const side = this.rollout.sideOf(evaluation);
    if (!side) return;
    this.#evaluations.seen++;
    this.#variants[side.isNew ? 'to' : 'from'] = evaluation.outcome.variant;
    if (!request) return;
    if (side.subject !== undefined) this.#splitIn(judging).place(request, side.isNew, side.subject);
    else if (this.rollout.hasOwnSplit) return;
    this.#evaluations.compared++;
  }

  review(judging: Judging, isThorough: boolean): Evidence {
    const { flag, hasOwnSplit } = this.rollout;
    const { to, from } = this.#variants;
    const evaluations = { ...this.#evaluations };
    if (hasOwnSplit) {
      judging.sweep();
      const { regression, ...found } = this.#splitIn(judging).review(isThorough);
      const named = regression && { ...regression, variant: to ?? '', control: from ?? '' };
      return { ...found, evaluations, harm: harmOf(named) };
    }
    const { watch } = judging;
    const isOwn = (one: { flag: string; variant: string }): boolean =>
      one.flag === flag && one.variant === to;
    const regressions = isThorough ? watch.regressions() : watch.lastRegressions();
    return {
      subjects: { to: 0, from: 0 },
      heldMs: 0,
      evaluations,
      harm: harmOf(regressions.filter(isOwn).find(showsCause)),
      comparison: watch.lastComparisons(flag).find(isOwn),
    };
  }

  #splitIn({ windowMs, host }: Judging): RandomSplit {
    return (this.#split ??= new RandomSplit(this.rollout.flag, this.rollout.minSubjects, windowMs, host));
  }
}
