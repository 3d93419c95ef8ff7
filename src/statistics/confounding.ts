// Which of several flags causes a harm, when they share subjects and so all look worse.
import type { Contrast, Finding } from './contrast.js';
import { TAKES_PART } from './request-sample.js';

/** Two candidates whose requests overlap by this much cannot be told apart by them. */
const COLLINEAR = 0.9;
/** Evidence that is this close does not rank two candidates. */
const CLOSE = 3;
/** Strong evidence varies more. Of two candidates with the same subjects, one may have only this part of the other's. */
const COMPARABLE = 0.7;

/** A variant that looks worse in one signal. */
export interface Candidate {
  readonly flag: string;
  readonly contrast: Contrast;
  readonly finding: Finding;
  /** A switch for everyone has all requests, so it would explain any other candidate away. */
  readonly isSideBySide: boolean;
  /** When the variant came into service. */
  readonly arrivedAt: number;
  /** When it was last compared and found no worse. */
  readonly clearUntil: number | undefined;
  /** When it was first found worse. */
  readonly namedAt: number | undefined;
}

export interface Causes<S> {
  /** Each with the flags that the data cannot tell from it. */
  readonly named: Map<S, string[]>;
  /** Those whose harm is another's, each with that other. */
  readonly explained: Map<S, S>;
}

/** A candidate, with the evidence that is left once stronger ones' requests are left out. */
interface Remainder<S> {
  readonly candidate: S;
  readonly contrast: Contrast;
  readonly evidence: number;
}

function has({ contrast, finding }: Candidate, position: number): boolean {
  return contrast.sides[position] === finding.own;
}

function areCollinear(a: Candidate, b: Candidate): boolean {
  const { weights } = a.contrast.sample;
  let [both, either] = [0, 0];
  for (let i = 0; i < weights.length; i++) {
    if (has(a, i) || has(b, i)) either += weights[i]!;
    if (has(a, i) && has(b, i)) both += weights[i]!;
  }
  return both >= COLLINEAR * either;
}

/** Whether the past points to `a`: it was named before `b` came, or `b` has long been seen to be harmless. */
function isLikelier(a: Candidate, b: Candidate): boolean {
  const timeClear = ({ clearUntil = -Infinity, arrivedAt }: Candidate): number =>
    Math.max(clearUntil - arrivedAt, 0);
  if ((b.namedAt ?? Infinity) < a.arrivedAt) return false;
  return (
    (a.namedAt ?? Infinity) < b.arrivedAt || (b.arrivedAt < a.arrivedAt && timeClear(b) > 2 * timeClear(a))
  );
}

function strongestOf<S extends Candidate>(left: Remainder<S>[]): Remainder<S> {
  left.sort(
    (a, b) => Number(b.candidate.isSideBySide) - Number(a.candidate.isSideBySide) || b.evidence - a.evidence,
  );
  const first = left[0]!;
  const isPreferred = ({ candidate, evidence }: Remainder<S>): boolean =>
    candidate.isSideBySide === first.candidate.isSideBySide &&
    isLikelier(candidate, first.candidate) &&
    (evidence >= first.evidence - CLOSE ||
      areCollinear(candidate, first.candidate) ||
      (evidence >= COMPARABLE * first.evidence && without(candidate, first).evidence < CLOSE));
  return left.find(isPreferred) ?? first;
}

function without<S extends Candidate>(top: S, { candidate, contrast: whole }: Remainder<S>): Remainder<S> {
  const { test, own, control } = candidate.finding;
  const contrast = whole.without((position) => has(top, position));
  return { candidate, contrast, evidence: contrast.find(test, own, control)?.evidence ?? 0 };
}

/**
 * Takes the strongest candidate, leaves out its requests, and tests the others again. All are of one sample and signal.
 * It yields after each pass over the sample.
 */
export function* findCauses<S extends Candidate>(
  candidates: readonly S[],
  minEvidence: number,
): Generator<void, Causes<S>> {
  const result: Causes<S> = { named: new Map(), explained: new Map() };
  let left = candidates.map((candidate) => ({
    candidate,
    contrast: candidate.contrast,
    evidence: candidate.finding.evidence,
  }));
  while (left.some(({ evidence }) => evidence >= minEvidence)) {
    left = left.filter(({ evidence }) => evidence >= minEvidence - CLOSE);
    const top = strongestOf(left);
    const inseparable = [top.candidate];
    const explained: S[] = [];
    let mayYetSeparate = false;
    const others = left.filter((other) => other !== top);
    const ofTop = top.candidate.contrast.positionsOf(
      top.candidate.finding.own,
      TAKES_PART[top.candidate.finding.test],
    );
    left = [];
    for (const other of others) {
      // The variants of one flag share no request, and are compared with a third. Flags of different routes share none either.
      const overlaps =
        other.candidate.flag !== top.candidate.flag && ofTop.some((i) => other.contrast.sides[i]);
      const rest = overlaps ? without(top.candidate, other) : other;
      if (overlaps) yield;
      if (rest.evidence >= CLOSE) {
        left.push(rest);
        continue;
      }
      const isOutranked =
        isLikelier(top.candidate, other.candidate) ||
        top.candidate.isSideBySide !== other.candidate.isSideBySide;
      const isCollinear = areCollinear(top.candidate, other.candidate);
      const isClose = !isOutranked && (isCollinear || other.evidence > top.evidence - CLOSE);
      mayYetSeparate ||= isClose && !isCollinear;
      (isClose ? inseparable : explained).push(other.candidate);
    }
    if (top.evidence < (mayYetSeparate ? 2 : 1) * minEvidence) continue;
    for (const candidate of explained) result.explained.set(candidate, top.candidate);
    const flags = [...new Set(inseparable.map(({ flag }) => flag))].sort();
    for (const candidate of inseparable)
      result.named.set(
        candidate,
        flags.filter((flag) => flag !== candidate.flag),
      );
  }
  return result;
}
