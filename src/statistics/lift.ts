// Estimates relative lift: a variant's mean per subject over the control's, minus 1. Subjects are assumed
// independent and randomly assigned, and their means close to normal. The standard error is by the delta
// method, and the interval is a confidence sequence, so it stays valid however often it is checked.

/** The number of subjects around which the intervals are tightest, unless a plan says otherwise. */
export const TUNED_FOR = 5000;
/** For the normal approximation, each arm must expect this many conversions, and as many non-conversions. */
export const MIN_EXPECTED = 10;
/** Once the control's margin of error is this share of its mean, a relative lift says little. */
const MAX_CONTROL_MARGIN = 0.75;
/** With fewer subjects than this, a sample variance of zero is not trusted. */
const MIN_FOR_ZERO_VARIANCE = 30;

/** Floating-point error can make equal means differ by this share. */
const ROUNDING = 1e-9;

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

export type Direction = 'undecided' | 'higher' | 'lower';

/** How a variant's rate or value compares with the control's. */
export interface Comparison {
  readonly lift?: Lift;
  readonly direction: Direction;
}

interface Sample {
  readonly count: number;
  readonly mean: number;
  readonly variance: number;
}

/**
 * The critical value: an interval's half-width in standard errors, valid under repeated checks. It is the
 * asymptotic confidence sequence of Waudby-Smith and others (2021).
 */
export function sequentialWidth(subjects: number, alpha: number, tunedFor: number): number {
  const rhoSquared = (-2 * Math.log(alpha) + Math.log(1 - 2 * Math.log(alpha))) / tunedFor;
  const u = subjects * rhoSquared + 1;
  return Math.sqrt(((2 * u) / (subjects * rhoSquared)) * Math.log(Math.sqrt(u) / alpha));
}

function rateOf({ subjects, converted }: Arm): Sample {
  const mean = converted / subjects;
  // None of ten, or all of ten, is no proof of 0% or 100%.
  const smoothed = converted > 0 && converted < subjects ? mean : (converted + 1) / (subjects + 2);
  return { count: subjects, mean, variance: smoothed * (1 - smoothed) };
}

export function valueOf({ subjects, sum, sumOfSquares }: Arm): Sample {
  const mean = sum / subjects;
  const variance = Math.max(sumOfSquares - sum * mean, 0) / (subjects - 1);
  return { count: subjects, mean, variance: variance || subjects >= MIN_FOR_ZERO_VARIANCE ? variance : NaN };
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

/** Whether the means differ by more than `width` standard errors, if each subject has that variance. */
function differ(a: Sample, b: Sample, width: number, variances: [number, number]): boolean {
  return Math.abs(b.mean - a.mean) > width * Math.sqrt(variances[0] / a.count + variances[1] / b.count);
}

function isImprecise({ count, mean, variance }: Sample, width: number): boolean {
  return width * Math.sqrt(variance / count) >= MAX_CONTROL_MARGIN * mean;
}

function hasFewConversions(control: Arm, variant: Arm): boolean {
  return Math.min(control.converted, variant.converted) < MIN_EXPECTED;
}

/**
 * Compares the shares that converted. With few conversions the lift's interval is too narrow,
 * so a verdict also needs the difference of the rates to pass, on their pooled variance. An interval
 * that contradicts the verdict because conversions are few is withheld.
 * @param width From `sequentialWidth`.
 */
export function compareRates(control: Arm, variant: Arm, width: number): Comparison {
  const [a, b] = [rateOf(control), rateOf(variant)];
  const lift = liftOf(a, b, width);
  const pooled = (control.converted + variant.converted) / (a.count + b.count);
  const isDecided =
    Math.min(a.count, b.count) * Math.min(pooled, 1 - pooled) >= MIN_EXPECTED &&
    differ(a, b, width, [pooled * (1 - pooled), pooled * (1 - pooled)]) &&
    (!lift || isImprecise(a, width) || excludesZero(lift));
  const showsLift =
    lift && (isDecided ? excludesZero(lift) : !(hasFewConversions(control, variant) && excludesZero(lift)));
  return {
    // A rate cannot fall by more than all of it. A value can, by refunds.
    ...(showsLift && { lift: { ...lift, low: Math.max(lift.low, -1) } }),
    direction: !isDecided ? 'undecided' : b.mean > a.mean ? 'higher' : 'lower',
  };
}

/**
 * Compares the values per subject. With a long tail, a side that has not yet had a large value looks both
 * low and certain. So the difference must also pass on the variance of both sides together, and until it
 * does, the interval reaches to zero.
 */
export function compareValues(control: Arm, variant: Arm, width: number): Comparison {
  const [a, b] = [valueOf(control), valueOf(variant)];
  const lift = liftOf(a, b, width);
  const both = (field: keyof Arm): number => control[field] + variant[field];
  const { variance } = valueOf({
    subjects: both('subjects'),
    converted: both('converted'),
    sum: both('sum'),
    sumOfSquares: both('sumOfSquares'),
  });
  const isDecided =
    (Math.min(a.count, b.count) * both('converted')) / both('subjects') >= MIN_EXPECTED &&
    Math.abs(b.mean - a.mean) > ROUNDING * Math.abs(a.mean) &&
    differ(a, b, width, [variance, variance]) &&
    (lift && !isImprecise(a, width) ? excludesZero(lift) : differ(a, b, width, [a.variance, b.variance]));
  const direction = !isDecided ? 'undecided' : b.mean > a.mean ? 'higher' : 'lower';
  if (!lift || (excludesZero(lift) ? hasFewConversions(control, variant) : isDecided)) return { direction };
  return {
    direction,
    lift: isDecided ? lift : { ...lift, low: Math.min(lift.low, 0), high: Math.max(lift.high, 0) },
  };
}
