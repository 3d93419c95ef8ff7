// Which of several flags is to blame, when they share subjects.
import type { Contrast, Finding } from './contrast.js';

/** Two suspects whose requests overlap by this much cannot be told apart by them. */
const TWINS = 0.9;
/** Evidence that is this close does not rank two suspects. */
const CLOSE = 3;

/** A variant that looks worse in one signal. */
export interface Suspect {
  readonly flag: string;
  readonly contrast: Contrast;
  readonly finding: Finding;
  /** A switch for everyone has all requests, so it would explain any other suspect away. */
  readonly isSideBySide: boolean;
  /** These are request ids. */
  readonly arrivedAt: number;
  /** When it was last compared and found no worse. */
  readonly clearUntil: number | undefined;
  readonly namedAt: number | undefined;
}

export interface Blame<S> {
  /** Each with the flags that the data cannot tell from it. */
  readonly named: Map<S, string[]>;
  /** Those whose harm is another's, each with that other. */
  readonly explained: Map<S, S>;
}

/** A suspect, with the evidence that is left once stronger ones' requests are left out. */
interface Remainder<S> {
  readonly suspect: S;
  readonly contrast: Contrast;
  readonly evidence: number;
}

function has({ contrast, finding }: Suspect, position: number): boolean {
  return contrast.sides[position] === finding.own;
}

function areTwins(a: Suspect, b: Suspect): boolean {
  const { weights } = a.contrast.sample;
  let [both, either] = [0, 0];
  for (let i = 0; i < weights.length; i++) {
    if (has(a, i) || has(b, i)) either += weights[i]!;
    if (has(a, i) && has(b, i)) both += weights[i]!;
  }
  return both >= TWINS * either;
}

/** Whether the past points to `a`: it was named before `b` came, or `b` has long been seen to be harmless. */
function isLikelier(a: Suspect, b: Suspect): boolean {
  const record = ({ clearUntil = -Infinity, arrivedAt }: Suspect): number =>
    Math.max(clearUntil - arrivedAt, 0);
  if ((b.namedAt ?? Infinity) < a.arrivedAt) return false;
  return (a.namedAt ?? Infinity) < b.arrivedAt || (b.arrivedAt < a.arrivedAt && record(b) > 2 * record(a));
}

function strongestOf<S extends Suspect>(left: Remainder<S>[]): Remainder<S> {
  left.sort(
    (a, b) => Number(b.suspect.isSideBySide) - Number(a.suspect.isSideBySide) || b.evidence - a.evidence,
  );
  const first = left[0]!;
  const isPreferred = ({ suspect, evidence }: Remainder<S>): boolean =>
    suspect.isSideBySide === first.suspect.isSideBySide &&
    isLikelier(suspect, first.suspect) &&
    (evidence >= first.evidence - CLOSE || areTwins(suspect, first.suspect));
  return left.find(isPreferred) ?? first;
}

function without<S extends Suspect>(top: S, { suspect, contrast: whole }: Remainder<S>): Remainder<S> {
  const { test, own, control } = suspect.finding;
  const contrast = whole.without((position) => has(top, position));
  return { suspect, contrast, evidence: contrast.find(test, own, control)?.evidence ?? 0 };
}

/** Takes the strongest suspect, leaves out its requests, and tests the others again. All are of one sample and signal. */
export function blame<S extends Suspect>(suspects: readonly S[], minEvidence: number): Blame<S> {
  const result: Blame<S> = { named: new Map(), explained: new Map() };
  let left = suspects.map((suspect) => ({
    suspect,
    contrast: suspect.contrast,
    evidence: suspect.finding.evidence,
  }));
  while (left.some(({ evidence }) => evidence >= minEvidence)) {
    left = left.filter(({ evidence }) => evidence >= minEvidence - CLOSE);
    const top = strongestOf(left);
    const inseparable = [top.suspect];
    const explained: S[] = [];
    let mayYetSeparate = false;
    left = left.flatMap((other) => {
      if (other === top) return [];
      // The variants of one flag share no request, and are compared with a third.
      if (other.suspect.flag === top.suspect.flag) return other;
      const rest = without(top.suspect, other);
      if (rest.evidence >= CLOSE) return rest;
      const isOutranked =
        isLikelier(top.suspect, other.suspect) || top.suspect.isSideBySide !== other.suspect.isSideBySide;
      const isTwin = areTwins(top.suspect, other.suspect);
      const isClose = !isOutranked && (isTwin || other.evidence > top.evidence - CLOSE);
      mayYetSeparate ||= isClose && !isTwin;
      (isClose ? inseparable : explained).push(other.suspect);
      return [];
    });
    if (top.evidence < (mayYetSeparate ? 2 : 1) * minEvidence) continue;
    for (const suspect of explained) result.explained.set(suspect, top.suspect);
    const flags = [...new Set(inseparable.map(({ flag }) => flag))].sort();
    for (const suspect of inseparable)
      result.named.set(
        suspect,
        flags.filter((flag) => flag !== suspect.flag),
      );
  }
  return result;
}
