import jStat from 'jstat';
import { sumOf } from './evidence.js';

/** Below this expected count in some arm, the chi-square approximation does not hold. */
const MIN_EXPECTED = 5;

/** The chi-square test's p that a split with these weights gave these counts. It is 1 while there are too few to test. */
export function sampleRatioP(counts: readonly number[], weights: readonly number[]): number {
  const expected = weights.map((weight) => (weight / sumOf(weights)) * sumOf(counts));
  if (!(Math.min(...expected) >= MIN_EXPECTED)) return 1;
  const statistic = sumOf(expected.map((count, i) => (counts[i]! - count) ** 2 / count));
  return statistic > 0 ? Math.min(Math.max(1 - jStat.chisquare.cdf(statistic, counts.length - 1), 0), 1) : 1;
}

/** The chance of ever reporting a sample ratio mismatch for a correct split. */
const ALPHA = 0.001;
/** The Dirichlet prior's concentration. At 100, it expects a wrong 50% split to be off by about 5 points. */
const CONCENTRATION = 100;

/**
 * Whether counts are at odds with the planned weights, in a way that holds however often one looks:
 * the Bayes factor of a Dirichlet mixture over splits (Lindon and Malek, 2022).
 */
export function isSplitWrong(counts: readonly number[], weights: readonly number[]): boolean {
  let evidence = jStat.gammaln(CONCENTRATION) - jStat.gammaln(CONCENTRATION + sumOf(counts));
  for (const [i, count] of counts.entries()) {
    const share = weights[i]! / sumOf(weights);
    const prior = CONCENTRATION * share;
    evidence += jStat.gammaln(prior + count) - jStat.gammaln(prior) - count * Math.log(share);
  }
  return evidence >= -Math.log(ALPHA);
}
