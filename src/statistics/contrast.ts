import { chernoffEvidence } from './evidence.js';
import { REGRESSION_RULE, secondsOf, type Test } from './regression.js';
import { IS_BAD, KINDS, TAKES_PART, type RequestSample, type SampledRoute } from './request-sample.js';

/** For each request of a sample, the number of its variant from 1, or 0 if it takes no part. */
export type Sides = Uint8Array;

/** Groups of requests that are alike but for their variant. Only requests of one stratum are compared. */
export interface Strata {
  readonly of: Int32Array;
  readonly count: number;
}

/** How a variant is worse than its control in one test. */
export interface Finding {
  readonly test: Test;
  /** The two sides. */
  readonly own: number;
  readonly control: number;
  readonly evidence: number;
  /** The shares of bad requests. */
  readonly rate: number;
  readonly controlRate: number;
}

export interface Figures {
  /** A failure rate, or seconds. */
  readonly value: number;
  readonly baseline: number;
  /** The variant's requests that took part in the test. */
  readonly requests: number;
}

/** Where each sum stands in a cell. */
const WEIGHT: Record<Test, number> = { errors: 0, typical: 1, tail: 1 };
const BAD: Record<Test, number> = { errors: 2, typical: 3, tail: 4 };
const LOG_DURATION = 5;
const CELL = 6;
const KIND_OF = Uint8Array.from({ length: Math.max(...KINDS) + 1 }, (_, marks) => KINDS.indexOf(marks));
/** Where a variant has more bad requests than this share, its good ones are evidence too. */
const COMMON = 0.15;

let scratch = new Float64Array();

/** A buffer of zeros, which the next call overwrites. */
function zeros(length: number): Float64Array {
  return scratch.length < length ? (scratch = new Float64Array(length)) : scratch.fill(0, 0, length);
}

/** Blocks of a route's neighbouring requests, divided at each time when the flag's split changed. */
export function sideBySide(sample: RequestSample, changePoints: readonly number[]): Strata {
  const { blocks, blockCount, routes, columns } = sample;
  if (!changePoints.length) return { of: blocks, count: blockCount };
  const of = new Int32Array(sample.size);
  for (const [route, { from, to }] of routes.entries()) {
    for (let i = from, period = 0; i < to; i++) {
      const at = columns.startedAt[i]!;
      while (period < changePoints.length && changePoints[period]! <= at) period++;
      while (period && changePoints[period - 1]! > at) period--;
      // Block and period both rise with time, so their sum tells each pair apart.
      of[i] = blocks[i]! + period + route * changePoints.length;
    }
  }
  return { of, count: blockCount + routes.length * changePoints.length };
}

export function byRoute({ size, routes }: RequestSample): Strata {
  const of = new Int32Array(size);
  for (const [route, { from, to }] of routes.entries()) of.fill(route, from, to);
  return { of, count: routes.length };
}

/** The sides of one flag in a sample, added up by stratum. */
export class Contrast {
  readonly #cells: Float64Array;
  /** The length of a stratum's cells. */
  readonly #stride: number;

  /** @param sideCount The highest number of a side. */
  constructor(
    readonly sample: RequestSample,
    readonly sides: Sides,
    readonly sideCount: number,
    readonly strata: Strata,
  ) {
    const { weights, marks, size } = sample;
    const { logDurations } = sample.columns;
    const { of } = strata;
    const sidesInAll = sideCount + 1;
    // By kind first, with no branch: this loop is most of the work of judging.
    const byKind = zeros(strata.count * sidesInAll * KINDS.length * 2);
    for (let i = 0; i < size; i++) {
      const at = ((of[i]! * sidesInAll + sides[i]!) * KINDS.length + KIND_OF[marks[i]!]!) * 2;
      byKind[at]! += weights[i]!;
      byKind[at + 1]! += weights[i]! * logDurations[i]!;
    }

    this.#stride = sidesInAll * CELL;
    const cells = (this.#cells = new Float64Array(strata.count * this.#stride));
    for (let at = 0, from = 0; at < cells.length; at += CELL) {
      for (let kind = 0; kind < KINDS.length; kind++, from += 2) {
        const mark = KINDS[kind]!;
        const weight = byKind[from]!;
        if (!weight) continue;
        if (mark & TAKES_PART.errors) cells[at + WEIGHT.errors]! += weight;
        if (mark & IS_BAD.errors) cells[at + BAD.errors]! += weight;
        if (mark & TAKES_PART.typical) cells[at + WEIGHT.typical]! += weight;
        if (mark & TAKES_PART.typical) cells[at + LOG_DURATION]! += byKind[from + 1]!;
        if (mark & IS_BAD.typical) cells[at + BAD.typical]! += weight;
        if (mark & IS_BAD.tail) cells[at + BAD.tail]! += weight;
      }
    }
  }

  /** The same, without the requests that `isLeftOut` picks. */
  without(isLeftOut: (position: number) => boolean): Contrast {
    const sides = this.sides.slice();
    for (let i = 0; i < sides.length; i++) if (sides[i] && isLeftOut(i)) sides[i] = 0;
    return new Contrast(this.sample, sides, this.sideCount, this.strata);
  }

  /** How many subjects each side has in the strata that have both sides. */
  subjects(own: number, control: number, test: Test = 'errors'): [own: number, control: number] {
    const cells = this.#cells;
    let [a, b] = [0, 0];
    for (let at = WEIGHT[test]; at < cells.length; at += this.#stride) {
      if (!cells[at + own * CELL] || !cells[at + control * CELL]) continue;
      a += cells[at + own * CELL]!;
      b += cells[at + control * CELL]!;
    }
    return [a, b];
  }

  /** Gives a finding if `own` is worse by a size that matters, however little evidence there is. */
  find(test: Test, own: number, control: number): Finding | undefined {
    const { errorRatio, latencyRatio, latencyFloorSeconds, tailRatio, minTailShare } = REGRESSION_RULE;
    const [rate, controlRate] = this.#means(BAD[test], WEIGHT[test], own, control);
    if (!(rate > controlRate)) return undefined;
    if (test === 'errors' && rate < errorRatio * controlRate) return undefined;
    if (test === 'tail' && (rate < tailRatio * controlRate || rate - controlRate < minTailShare))
      return undefined;
    if (test === 'typical') {
      const [value, baseline] = this.#typical(own, control);
      if (value < latencyRatio * baseline || value - baseline <= latencyFloorSeconds) return undefined;
    }
    return {
      test,
      own,
      control,
      rate,
      controlRate,
      evidence: this.#evidence(test, own, control, rate > COMMON),
    };
  }

  figures({ test, own, control, rate, controlRate }: Finding): Figures {
    const [value, baseline] =
      test === 'errors'
        ? [Math.min(rate, 1), controlRate]
        : test === 'typical'
          ? this.#typical(own, control)
          : this.#tails(own, control, rate);
    return { value, baseline, requests: this.positionsOf(own, TAKES_PART[test]).length };
  }

  /** Those of a side's requests that have a mark. */
  positionsOf(side: number, mark: number): number[] {
    return this.sample.positionsWith(mark).filter((i) => this.sides[i] === side);
  }

  /** The route on which the variant has most bad requests beyond what the control's rate there would give. */
  worstRoute({ test, own, control }: Finding): SampledRoute {
    const { routes, marks, weights } = this.sample;
    const excesses = routes.map(({ from, to }) => {
      const [all, bad] = [new Float64Array(this.sideCount + 1), new Float64Array(this.sideCount + 1)];
      for (let i = from; i < to; i++) {
        if (marks[i]! & TAKES_PART[test]) all[this.sides[i]!]! += weights[i]!;
        if (marks[i]! & IS_BAD[test]) bad[this.sides[i]!]! += weights[i]!;
      }
      return all[control] ? bad[own]! - (all[own]! * bad[control]!) / all[control] : -Infinity;
    });
    return routes[excesses.indexOf(Math.max(...excesses))]!;
  }

  #typical(own: number, control: number): [number, number] {
    return this.#means(LOG_DURATION, WEIGHT.typical, own, control).map(secondsOf) as [number, number];
  }

  /** Both sides' means over the strata that they share, weighted alike, as Mantel and Haenszel do. */
  #means(sum: number, weight: number, own: number, control: number): [number, number] {
    const cells = this.#cells;
    let [a, b, total] = [0, 0, 0];
    for (let at = 0; at < cells.length; at += this.#stride) {
      const ownWeight = cells[at + own * CELL + weight]!;
      const controlWeight = cells[at + control * CELL + weight]!;
      if (!ownWeight || !controlWeight) continue;
      const both = (ownWeight * controlWeight) / (ownWeight + controlWeight);
      a += (both * cells[at + own * CELL + sum]!) / ownWeight;
      b += (both * cells[at + control * CELL + sum]!) / controlWeight;
      total += both;
    }
    return [a / total, b / total];
  }

  /**
   * The evidence against chance, with one vote for each subject and side.
   * @param isCentred Subtracts the stratum's rate from each request. That doubles the evidence where half are bad, but must look at every request.
   */
  #evidence(test: Test, own: number, control: number, isCentred: boolean): number {
    const { sides, sample, strata } = this;
    const { subjects, weights, marks } = sample;
    const cells = this.#cells;
    const votes = new Map<number, { weight: number; share: number; size: number }>();
    for (const i of sample.positionsWith(isCentred ? TAKES_PART[test] : IS_BAD[test])) {
      if (sides[i] !== own && sides[i] !== control) continue;
      const [a, b] = [
        strata.of[i]! * this.#stride + own * CELL,
        strata.of[i]! * this.#stride + control * CELL,
      ];
      const ownWeight = cells[a + WEIGHT[test]]!;
      const controlWeight = cells[b + WEIGHT[test]]!;
      if (!ownWeight || !controlWeight) continue;
      const share = ownWeight / (ownWeight + controlWeight);
      const expected = isCentred
        ? (cells[a + BAD[test]]! + cells[b + BAD[test]]!) / (ownWeight + controlWeight)
        : 0;
      const weight = weights[i]! * ((marks[i]! & IS_BAD[test] ? 1 : 0) - expected);
      const key = 2 * subjects[i]! + Number(sides[i] === own);
      let vote = votes.get(key);
      if (!vote) votes.set(key, (vote = { weight: 0, share: 0, size: 0 }));
      vote.weight += weight;
      if (weight) vote.share += ((share - vote.share) * Math.abs(weight)) / (vote.size += Math.abs(weight));
    }
    // The bound holds only if the excess is taken with the very shares that the bound is.
    let excess = 0;
    for (const [key, { weight, share }] of votes) excess += weight * ((key & 1) - share);
    return chernoffEvidence(excess, [...votes.values()]);
  }

  /** The seconds of each side at the percentile where the middle of the variant's tail is. */
  #tails(own: number, control: number, rate: number): [number, number] {
    const { routes, marks, weights, columns } = this.sample;
    const timed = (side: number): { excess: number; weight: number; typical: number }[] =>
      routes.flatMap(({ from, to, typical }) =>
        Array.from({ length: to - from }, (_, i) => from + i)
          .filter((i) => this.sides[i] === side && marks[i]! & TAKES_PART.tail)
          .map((i) => ({ excess: columns.logDurations[i]! - typical, weight: weights[i]!, typical })),
      );
    const sides = [timed(own), timed(control)];
    // Over several routes, it is the excess over each one's median that is compared.
    const typical = sides[0]!.reduce((sum, one) => sum + one.typical, 0) / sides[0]!.length;
    return sides.map((requests) => {
      let left = (rate / 2) * requests.reduce((sum, { weight }) => sum + weight, 0);
      const found = requests.sort((a, b) => b.excess - a.excess).find(({ weight }) => (left -= weight) <= 0);
      return secondsOf(Math.max(typical + found!.excess, 0));
    }) as [number, number];
  }
}
