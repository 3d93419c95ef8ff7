// Whether the instances of a fleet serve different splits, as old and new pods do during a deploy. If they do, a
// variant is confounded with its pods, so only the requests of instances with a like split may be compared.
import type { Sides, Strata } from './contrast.js';
import { numberSubjects, type RequestSample } from './request-sample.js';

/** In standard deviations of Pearson's dispersion. It is low, since a needless division costs little. */
const DIFFER_BY = 2;
/** An instance is classed by which of these its count of an arm passes, as multiples of what was to be expected. */
const RATIOS = [0, 1, 2.5];
/** Two arms' classes are told apart. */
const MAX_CLASS = (RATIOS.length + 1) ** 2;

/**
 * A class for each instance in the sample, from 1. All have 0 where their splits agree.
 * @param instances Each request's instance.
 */
export function classifyInstances(
  { size, weights }: RequestSample,
  sides: Sides,
  strata: Strata,
  instances: Int32Array,
  arms: readonly number[],
): Map<number, number> {
  const numbers = numberSubjects(instances, size);
  const firsts = [...numbers.keys()].filter((i) => numbers[i] === i);
  const classes = new Map(firsts.map((i) => [instances[i]!, 0]));
  for (const arm of arms) {
    const [all, own] = [new Float64Array(strata.count), new Float64Array(strata.count)];
    for (let i = 0; i < size; i++) {
      if (sides[i]) all[strata.of[i]!]! += weights[i]!;
      if (sides[i] === arm) own[strata.of[i]!]! += weights[i]!;
    }
    const sums = (): Float64Array => new Float64Array(size);
    const [observed, expected, variance, fourth] = [sums(), sums(), sums(), sums()];
    for (let i = 0; i < size; i++) {
      if (!sides[i] || !weights[i]) continue;
      const share = own[strata.of[i]!]! / all[strata.of[i]!]!;
      if (sides[i] === arm) observed[numbers[i]!]! += weights[i]!;
      expected[numbers[i]!]! += weights[i]! * share;
      variance[numbers[i]!]! += weights[i]! ** 2 * share * (1 - share);
      fourth[numbers[i]!]! += weights[i]! ** 4 * share * (1 - share) * (1 - 6 * share * (1 - share));
    }
    let [excess, spread] = [0, 0];
    for (const i of firsts) {
      if (variance[i]! < 1e-9) continue;
      excess += (observed[i]! - expected[i]!) ** 2 / variance[i]! - 1;
      // The variance of that square, from the fourth cumulant.
      spread += 2 + fourth[i]! / variance[i]! ** 2;
    }
    if (excess <= DIFFER_BY * Math.sqrt(spread)) continue;
    for (const i of firsts) {
      const bucket = RATIOS.filter((ratio) => observed[i]! > ratio * expected[i]!).length;
      const before = Math.max(classes.get(instances[i]!)! - 1, 0);
      classes.set(instances[i]!, 1 + ((before * (RATIOS.length + 1) + bucket) % MAX_CLASS));
    }
  }
  return classes;
}

/** Divides each stratum by its requests' classes. */
export function withinClasses({ of, count }: Strata, classOf: (position: number) => number): Strata {
  const numbers = new Map<number, number>();
  const divided = of.map((stratum, i) => {
    const key = classOf(i) * count + stratum;
    return numbers.get(key) ?? numbers.set(key, numbers.size).get(key)!;
  });
  return { of: divided, count: numbers.size };
}
