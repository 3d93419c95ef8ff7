/** The number of subjects around which the intervals are tightest. */
const TUNED_FOR = 5000;
/** A verdict needs so many conversions, and as many subjects without, to be expected on each side. */
const MIN_EXPECTED = 10;
/** Once the control's own interval is this wide, relative to its rate, a relative lift says little. */
const VAGUE_CONTROL = 0.75;
/** Fewer subjects with one and the same value are no evidence that it does not vary. */
const MIN_WITHOUT_SPREAD = 30;

/** The subjects of one variant, for one goal. */
export interface Arm {
  readonly subjects: number;
  readonly converted: number;
  /** Of each subject's total value. */
  readonly sum: number;
  readonly sumOfSquares: number;
}

/** A change relative to the control, where 0.1 is 10% more, with its interval. */
export interface Lift {
  readonly estimate: number;
  readonly low: number;
  readonly high: number;
}

export interface Comparison {
  readonly lift?: Lift;
  readonly valueLift?: Lift;
  readonly verdict: 'undecided' | 'better' | 'worse';
}

interface Sample {
  readonly count: number;
  readonly mean: number;
  readonly variance: number;
}

/**
 * How many standard errors wide half an interval must be, to hold however often one looks: the
 * asymptotic confidence sequence of Waudby-Smith and others (2021).
 */
function sequentialWidth(subjects: number, alpha: number): number {
  const rhoSquared = (-2 * Math.log(alpha) + Math.log(1 - 2 * Math.log(alpha))) / TUNED_FOR;
  const u = subjects * rhoSquared + 1;
  return Math.sqrt(((2 * u) / (subjects * rhoSquared)) * Math.log(Math.sqrt(u) / alpha));
}

function rateOf({ subjects, converted }: Arm): Sample {
  const mean = converted / subjects;
  // None of ten, or all of ten, is no proof of 0% or 100%.
  const smoothed = converted > 0 && converted < subjects ? mean : (converted + 1) / (subjects + 2);
  return { count: subjects, mean, variance: smoothed * (1 - smoothed) };
}

function valueOf({ subjects, sum, sumOfSquares }: Arm): Sample {
  const mean = sum / subjects;
  const variance = Math.max(sumOfSquares - sum * mean, 0) / (subjects - 1);
  return { count: subjects, mean, variance: variance || subjects >= MIN_WITHOUT_SPREAD ? variance : NaN };
}

/** By the delta method. Gives nothing where the control's mean is not above zero, or a figure would not be finite. */
function liftOf(a: Sample, b: Sample, width: number): Lift | undefined {
  const estimate = b.mean / a.mean - 1;
  const half =
    width *
    Math.sqrt(b.variance / (b.count * a.mean ** 2) + (a.variance * b.mean ** 2) / (a.count * a.mean ** 4));
  const lift = { estimate, low: estimate - half, high: estimate + half };
  return a.mean > 0 && Object.values(lift).every(Number.isFinite) ? lift : undefined;
}

function excludesZero({ low, high }: Lift): boolean {
  return low > 0 || high < 0;
}

/**
 * Compares a variant with the control. With few conversions the lift's interval is too sure of itself,
 * so a verdict also needs the difference of the rates to pass, on their pooled variance. An interval
 * that is at odds with the verdict for want of conversions is withheld.
 * @param alpha The chance of a false verdict, over all looks.
 */
export function compareArms(control: Arm, variant: Arm, alpha: number): Comparison {
  const subjects = control.subjects + variant.subjects;
  const width = sequentialWidth(subjects, alpha);
  const [a, b] = [rateOf(control), rateOf(variant)];
  const lift = liftOf(a, b, width);
  const valueLift = liftOf(valueOf(control), valueOf(variant), width);

  const pooled = (control.converted + variant.converted) / subjects;
  const hasEnough = Math.min(a.count, b.count) * Math.min(pooled, 1 - pooled) >= MIN_EXPECTED;
  const differs =
    Math.abs(b.mean - a.mean) > width * Math.sqrt(pooled * (1 - pooled) * (1 / a.count + 1 / b.count));
  const isVague = width * Math.sqrt(a.variance / a.count) >= VAGUE_CONTROL * a.mean;
  const liftAgrees = !lift || isVague || excludesZero(lift);
  const verdict = !(hasEnough && differs && liftAgrees) ? 'undecided' : b.mean > a.mean ? 'better' : 'worse';

  const isScarce = Math.min(control.converted, variant.converted) < MIN_EXPECTED;
  const isTooSure = (interval: Lift): boolean => isScarce && excludesZero(interval);
  const showsLift = lift && (verdict === 'undecided' ? !isTooSure(lift) : excludesZero(lift));
  return {
    // A rate cannot fall by more than all of it. A value can, by refunds.
    ...(showsLift && { lift: { ...lift, low: Math.max(lift.low, -1) } }),
    ...(valueLift && !isTooSure(valueLift) && { valueLift }),
    verdict,
  };
}
