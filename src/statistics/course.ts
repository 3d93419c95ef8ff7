// When a harm began, and whether it may be over, by Page's cumulative sum of log-likelihood ratios.
import type { Contrast, Finding } from './contrast.js';
import { IS_BAD, TAKES_PART } from './request-sample.js';

export interface Course {
  /** The starts of its first and latest bad requests. */
  readonly since: number;
  readonly lastBadAt: number;
  /** The evidence that the variant's latest requests are as good as the control's. */
  readonly endEvidence: number;
}

export function courseOf({ sample, sides }: Contrast, { test, own, rate, controlRate }: Finding): Course {
  const { marks, weights, columns } = sample;
  // Neither rate is taken as certain, so that one request cannot settle it.
  const [harmed, usual] = [Math.min(rate, 0.99), Math.min(Math.max(controlRate, rate / 100), 0.98)];
  const [ifBad, ifGood] = [Math.log(harmed / usual), Math.log((1 - harmed) / (1 - usual))];
  let [forHarm, forEnd, runStart, lastBadAt] = [0, 0, 0, 0];
  let best = { evidence: 0, since: sample.firstStart };
  for (const i of sample.order) {
    if (sides[i] !== own || !(marks[i]! & TAKES_PART[test])) continue;
    const isBad = marks[i]! & IS_BAD[test];
    const step = weights[i]! * (isBad ? ifBad : ifGood);
    if (isBad) lastBadAt = columns.startedAt[i]!;
    if (!forHarm) runStart = columns.startedAt[i]!;
    forHarm = Math.max(forHarm + step, 0);
    forEnd = Math.max(forEnd - step, 0);
    if (forHarm > best.evidence) best = { evidence: forHarm, since: runStart };
  }
  return { since: best.since, lastBadAt, endEvidence: forEnd };
}
