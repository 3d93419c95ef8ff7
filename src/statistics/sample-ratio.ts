import jStat from 'jstat';

/** Below this expected count in some arm, the chi-square approximation does not hold. */
const MIN_EXPECTED = 5;

/** The chi-square test's p that a split with these weights gave these counts. It is 1 while there are too few to test. */
export function sampleRatioP(counts: readonly number[], weights: readonly number[]): number {
  const sum = (list: readonly number[]): number => list.reduce((total, one) => total + one, 0);
  const expected = weights.map((weight) => (weight / sum(weights)) * sum(counts));
  if (!(Math.min(...expected) >= MIN_EXPECTED)) return 1;
  const statistic = sum(expected.map((count, i) => (counts[i]! - count) ** 2 / count));
  return statistic > 0 ? Math.min(Math.max(1 - jStat.chisquare.cdf(statistic, counts.length - 1), 0), 1) : 1;
}
