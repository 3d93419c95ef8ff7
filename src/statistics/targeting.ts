// Whether a field of the context decides who gets a variant. Providers' reasons do not say.
import { differenceOf } from './evidence.js';
import { REGRESSION_RULE } from './regression.js';

/** The least gap between the sides' shares of the deciding values. */
const MIN_GAP = 0.25;
/** With this much evidence that a number moves with time, it is a clock or a counter. */
const DRIFT = 9;

/** The evidence that the first side has more of something. */
function excessOf(hits: number, size: number, otherHits: number, otherSize: number): number {
  return hits / size - otherHits / otherSize < MIN_GAP
    ? 0
    : differenceOf([hits, size - hits], [otherHits, otherSize - otherHits]);
}

function countsOf(values: readonly number[]): Map<number, number> {
  const counts = new Map<number, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return counts;
}

/** The evidence that one value, or the few that its subjects share, mark the first side. */
function markOf(
  own: ReadonlyMap<number, number>,
  size: number,
  other: ReadonlyMap<number, number>,
  otherSize: number,
): number {
  let [best, shared, otherShared] = [0, 0, 0];
  for (const [value, count] of own) {
    best = Math.max(best, excessOf(count, size, other.get(value) ?? 0, otherSize));
    // A value that one subject alone has, such as its id, tells nothing of another.
    if (count > 1) shared += count;
    otherShared += other.get(value) ?? 0;
  }
  return Math.max(best, excessOf(shared, size, otherShared, otherSize));
}

/** The evidence that a field separates two sides. Each list has a hash of one subject's value. */
function separationOf(a: readonly number[], b: readonly number[]): number {
  const [countsA, countsB] = [countsOf(a), countsOf(b)];
  return Math.max(markOf(countsA, a.length, countsB, b.length), markOf(countsB, b.length, countsA, a.length));
}

/** The evidence that some threshold has the sides on its two sides. */
function thresholdOf(a: readonly number[], b: readonly number[]): number {
  const [countsA, countsB] = [countsOf(a), countsOf(b)];
  let [best, belowA, belowB] = [0, 0, 0];
  for (const value of Uint16Array.from(new Set([...a, ...b])).sort()) {
    belowA += countsA.get(value) ?? 0;
    belowB += countsB.get(value) ?? 0;
    best = Math.max(
      best,
      excessOf(belowA, a.length, belowB, b.length),
      excessOf(belowB, b.length, belowA, a.length),
    );
  }
  return best;
}

/** Whether a number moves with time, as a clock does. A rare variant's sample is older, so such a number would seem to target it. */
function drifts(subjects: Subjects, trait: string): boolean {
  const { times } = subjects;
  const unsorted = subjects.valuesOf(trait);
  const values = [...times.keys()].sort((a, b) => times[a]! - times[b]!).map((i) => unsorted[i]!);
  const half = values.length >> 1;
  return half > 0 && thresholdOf(values.slice(0, half), values.slice(half)) >= DRIFT;
}

/** A sample of one side's subjects. A trait is what a rule may look at in a field: its value, its domain or its size. */
export interface Subjects {
  traits(): { id: string; field: string; isOrdered: boolean }[];
  /** When each subject was taken. */
  readonly times: readonly number[];
  /** Sixteen bits for each subject. */
  valuesOf(trait: string): number[];
}

/** The field that separates two sides best, if any does beyond chance. */
export function separatingField(a: Subjects, b: Subjects): string | undefined {
  let best: { field?: string; evidence: number } = { evidence: REGRESSION_RULE.minEvidence };
  const traits = new Map([...a.traits(), ...b.traits()].map((trait) => [trait.id, trait]));
  for (const { id, field, isOrdered } of traits.values()) {
    const evidence = (isOrdered ? thresholdOf : separationOf)(a.valuesOf(id), b.valuesOf(id));
    if (evidence > best.evidence && !(isOrdered && (drifts(a, id) || drifts(b, id))))
      best = { field, evidence };
  }
  return best.field;
}

/** Whether samples of these sizes could show a field that separates them wholly. */
export function canSeparate(size: number, otherSize: number): boolean {
  return differenceOf([size, 0], [0, otherSize]) >= REGRESSION_RULE.minEvidence;
}
