import type { Judge } from '../../../src/analysis/judge.js';
import type { Batch, RequestRecord } from '../../../src/analysis/record.js';
import type { Targeting } from '../capture/targeting.js';

/** Records wait for the judge's turn, unless there are this many. */
const MAX_WAITING = 200;
/** In the background a scope is judged, and the flags are reviewed, at most this often. */
const EVERY_MS = 1000;

/** Takes the cost of a step, and gives the part of the turn that has been used. */
export type Meter = (cost: number) => number;

/** Feeds this instance's records and targeting to a judge, and takes it through a turn. It has no clock or timer. */
export class LocalJudge {
  readonly #targeting: Targeting;
  readonly #renamed: () => Batch['renamed'];
  #waiting: RequestRecord[] = [];
  /** The review that is under way. */
  #review: Generator<number> | undefined;
  #reviewedAt = -Infinity;
  #needsReview = false;

  /** @param renamed Gives the routes whose names have changed. */
  constructor(
    readonly judge: Judge,
    targeting: Targeting,
    renamed: () => Batch['renamed'] = () => [],
  ) {
    this.#targeting = targeting;
    this.#renamed = renamed;
  }

  get hasWork(): boolean {
    return this.#needsReview || !!this.#review || this.judge.hasWork;
  }

  add(record: RequestRecord): void {
    this.#needsReview = true;
    if (this.#waiting.push(record) >= MAX_WAITING) this.handOver();
  }

  handOver(): void {
    const records = this.#waiting;
    if (!records.length) return;
    this.#waiting = [];
    this.judge.add({ records });
    this.#targeting.dropStaleContexts(this.judge);
  }

  /** @param isThorough Also takes up what has been looked at within the last second. With no meter, all is judged. */
  takeTurn(now: number, isThorough = true, meter: Meter = () => 0): void {
    this.handOver();
    if (isThorough || (!this.#review && now - this.#reviewedAt >= EVERY_MS)) {
      [this.#review, this.#reviewedAt, this.#needsReview] = [this.#reviewSteps(now), now, false];
    }
    // Reviewing very many flags must not take all the time from judging.
    while (this.#review) {
      const step = this.#review.next();
      if (step.done) this.#review = undefined;
      else if (meter(step.value) >= 0.5) break;
    }
    for (let cost; (cost = this.judge.step(now, isThorough ? Infinity : now - EVERY_MS)) !== undefined;)
      if (meter(cost) >= 1) break;
    this.judge.conclude(now);
  }

  *#reviewSteps(now: number): Generator<number> {
    const { judge } = this;
    judge.add({ renamed: this.#renamed() });
    yield* judge.review(now);
    yield* this.#targeting.review(judge, (report) => judge.add({ targeting: [report] }));
  }
}
