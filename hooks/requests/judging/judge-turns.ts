import type { Judge } from '../../../src/analysis/judge.js';
import type { Batch } from '../../../src/analysis/record.js';

/** In the background a scope is judged, and the flags are reviewed, at most this often. */
const EVERY_MS = 1000;

/** Takes the cost of a step, and gives the part of the turn that has been used. */
export type Meter = (cost: number) => number;

/** Takes a judge through its work in turns. It has no clock or timer. */
export class JudgeTurns {
  readonly #reviewSteps: (now: number) => Generator<number>;
  /** The review that is under way. */
  #review: Generator<number> | undefined;
  #reviewedAt = -Infinity;
  #needsReview = false;

  constructor(
    readonly judge: Judge,
    reviewSteps = (now: number): Generator<number> => judge.review(now),
  ) {
    this.#reviewSteps = reviewSteps;
  }

  get isReviewed(): boolean {
    return !this.#needsReview && !this.#review;
  }

  get hasWork(): boolean {
    return !this.isReviewed || this.judge.hasWork;
  }

  add(batch: Batch): void {
    this.#needsReview ||= !!batch.records?.length;
    this.judge.add(batch);
  }

  /** Uses up to half of the turn, since reviewing very many flags must not take all the time from judging. */
  review(now: number, isThorough: boolean, meter: Meter): void {
    if (isThorough || (!this.#review && now - this.#reviewedAt >= EVERY_MS))
      [this.#review, this.#reviewedAt, this.#needsReview] = [this.#reviewSteps(now), now, false];
    while (this.#review) {
      const step = this.#review.next();
      if (step.done) this.#review = undefined;
      else if (meter(step.value) >= 0.5) break;
    }
  }

  /** @param isThorough Also takes up what has been looked at within the last second. With no meter, all is judged. */
  take(now: number, isThorough = true, meter: Meter = () => 0): void {
    this.review(now, isThorough, meter);
    for (let cost; (cost = this.judge.step(now, isThorough ? Infinity : now - EVERY_MS)) !== undefined;)
      if (meter(cost) >= 1) break;
    this.judge.conclude(now);
  }
}
