// Change-point detection by likelihood ratio: when harm began, for a switch that leaves no control to compare with.
import { differenceOf } from './evidence.js';
import { REGRESSION_RULE, type Test } from './regression.js';
import { IS_BAD, TAKES_PART, type RequestSample } from './request-sample.js';

/** By chance, some moment fits better than the true onset. It does so by this much evidence about once in 200 times. */
const SLACK = 6;
/** The switch must fit better, by this margin, than any moment that is this far from it. */
const FAR = { milliseconds: 90_000, margin: 2 };

/** The evidence that a sample's bad requests became more frequent, at each moment when one began. */
export class Onset {
  readonly #moments: { readonly at: number; readonly evidence: number }[] = [];
  readonly #sample: RequestSample;
  readonly #test: Test;
  readonly #total: [bad: number, good: number];

  /** @param minRatio A smaller rise counts as none. */
  constructor(sample: RequestSample, test: Test, minRatio = 1) {
    this.#sample = sample;
    this.#test = test;
    this.#total = this.#before(Infinity);
    const { marks, weights, columns } = sample;
    const before: [number, number] = [0, 0];
    for (const i of sample.order) {
      if (!(marks[i]! & TAKES_PART[test])) continue;
      const isBad = marks[i]! & IS_BAD[test];
      const evidence = isBad && this.#evidence(before, minRatio);
      if (evidence) this.#moments.push({ at: columns.startedAt[i]!, evidence });
      before[isBad ? 0 : 1] += weights[i]!;
    }
  }

  /** Whether the harm began at that moment: not earlier, and not minutes later. */
  isAt(at: number): boolean {
    const own = this.#evidence(this.#before(at), 1);
    return this.#moments.every(({ at: other, evidence }) =>
      Math.abs(other - at) > FAR.milliseconds ? evidence <= own - FAR.margin : evidence <= own + SLACK,
    );
  }

  /** Whether harm surely began at another moment. */
  isElsewhere(at: number): boolean {
    const own = this.#evidence(this.#before(at), 1);
    return this.#moments.some(({ evidence }) => evidence > own + REGRESSION_RULE.minEvidence);
  }

  #before(at: number): [bad: number, good: number] {
    const { marks, weights, columns, size } = this.#sample;
    const [takesPart, isBad] = [TAKES_PART[this.#test], IS_BAD[this.#test]];
    const sums: [number, number] = [0, 0];
    for (let i = 0; i < size; i++)
      if (marks[i]! & takesPart && columns.startedAt[i]! < at) sums[marks[i]! & isBad ? 0 : 1] += weights[i]!;
    return sums;
  }

  #evidence(before: [number, number], minRatio: number): number {
    const after = [this.#total[0] - before[0], this.#total[1] - before[1]] as const;
    const rises = after[0] / (after[0] + after[1]) > (minRatio * before[0]) / (before[0] + before[1]);
    return rises ? differenceOf(before, after) : 0;
  }
}
