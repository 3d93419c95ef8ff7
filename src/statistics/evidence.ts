// Measures of evidence against chance, all as natural logarithms of odds.

const LAMBDAS = [0.3, 0.6, 1.2, 2.5, 5, 10, 20, 40];
/** From this much evidence on, the values between those are tried too. */
const WORTH_REFINING = 5;

/** One subject's part in a comparison. */
export interface Vote {
  /** The weight of its bad requests, at most 1. The weight that was to be expected may have been taken off. */
  readonly weight: number;
  /** Its chance of having had the variant. */
  readonly share: number;
}

/**
 * A Chernoff bound on random assignment giving a variant so much of the bad weight.
 * @param excess The weight that the variant has, less its share of all.
 */
export function chernoffEvidence(excess: number, votes: readonly Vote[]): number {
  const evidenceAt = (lambda: number): number => {
    let evidence = lambda * excess;
    for (const { weight, share } of votes)
      evidence -= Math.log1p(share * Math.expm1(lambda * weight)) - share * lambda * weight;
    return evidence;
  };
  let [best, at] = [0, 0];
  for (const lambda of LAMBDAS) {
    const evidence = evidenceAt(lambda);
    // The bound holds for every λ, and is concave in it.
    if (evidence <= best) break;
    [best, at] = [evidence, lambda];
  }
  return best < WORTH_REFINING
    ? best
    : Math.max(best, evidenceAt(at * Math.SQRT2), evidenceAt(at / Math.SQRT2));
}

function xLog(x: number, of: number): number {
  return x > 0 ? x * Math.log(x / of) : 0;
}

/** The evidence, for each subject that shows `rate`, that the true rate is not `assumed` (Kullback-Leibler). */
export function divergence(rate: number, assumed: number): number {
  return xLog(rate, assumed) + xLog(1 - rate, 1 - assumed);
}

export function sumOf(counts: readonly number[]): number {
  return counts.reduce((sum, count) => sum + count, 0);
}

/** The evidence that two lists of counts come from different distributions: half the G statistic. */
export function differenceOf(a: readonly number[], b: readonly number[]): number {
  const totalA = sumOf(a);
  const totalB = sumOf(b);
  let evidence = 0;
  for (let i = 0; i < Math.max(a.length, b.length); i++) {
    const x = a[i] ?? 0;
    const y = b[i] ?? 0;
    evidence += xLog(x, totalA) + xLog(y, totalB) - xLog(x + y, totalA + totalB);
  }
  return evidence;
}
