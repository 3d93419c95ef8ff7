import type { Finding, Sides } from './contrast.js';
import { chernoffEvidence, sumOf } from './evidence.js';
import { REGRESSION_RULE } from './regression.js';
import { TAKES_PART, type RequestSample } from './request-sample.js';

interface Mean {
  sum: number;
  count: number;
}

/**
 * Whether the subjects of a targeted variant were faster before they got it. Each is compared with
 * itself, less what the others slowed down by over the same time.
 */
export function wereFasterBefore(
  sample: RequestSample,
  sides: Sides,
  { own, test }: Finding,
  minEvidence: number,
): boolean {
  const { subjects, marks, columns, routes } = sample;
  const arrivedAt = columns.startedAt.reduce(
    (first, at, i) => (sides[i] === own ? Math.min(first, at) : first),
    Infinity,
  );
  const targeted = new Set(subjects.filter((_, i) => sides[i] === own));
  const bySubject = new Map<number, [before: Mean, after: Mean]>();
  for (const { from, to, typical, tail } of routes) {
    for (let i = from; i < to; i++) {
      if (!(marks[i]! & TAKES_PART[test])) continue;
      const subject = subjects[i]!;
      const means = bySubject.get(subject) ?? [
        { sum: 0, count: 0 },
        { sum: 0, count: 0 },
      ];
      bySubject.set(subject, means);
      const isAfter = targeted.has(subject) ? sides[i] === own : columns.startedAt[i]! >= arrivedAt;
      const duration = columns.logDurations[i]!;
      means[isAfter ? 1 : 0].sum += test === 'tail' ? Number(duration > tail) : duration - typical;
      means[isAfter ? 1 : 0].count++;
    }
  }

  const [changes, othersChanges]: [number[], number[]] = [[], []];
  for (const [subject, [before, after]] of bySubject) {
    if (before.count && after.count)
      (targeted.has(subject) ? changes : othersChanges).push(
        after.sum / after.count - before.sum / before.count,
      );
  }
  const mean = (list: number[]): number => sumOf(list) / (list.length || 1);
  const drift = test === 'tail' ? 0 : mean(othersChanges);
  const matters = test === 'tail' ? REGRESSION_RULE.minTailShare : Math.log(REGRESSION_RULE.latencyRatio);
  // A sign test: by chance, a subject is as likely to have become faster.
  const signs = changes.flatMap((change) => Math.sign(change - drift) || []);
  const votes = signs.map(() => ({ weight: 1, share: 0.5 }));
  return (
    mean(changes) - mean(othersChanges) >= matters && chernoffEvidence(sumOf(signs) / 2, votes) >= minEvidence
  );
}
