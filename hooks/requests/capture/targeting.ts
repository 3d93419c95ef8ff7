import type { Judge } from '../../../src/analysis/judge.js';
import type { ServedVariant, TargetingReport } from '../../../src/analysis/record.js';
import type { EvaluationContext } from '../../../src/core/flag-types.js';
import { REGRESSION_RULE } from '../../../src/statistics/regression.js';
import { canSeparate, separatingField } from '../../../src/statistics/targeting.js';
import { ContextSample, profileOf } from '../../../src/telemetry/context-sample.js';

/** A full sample takes one context in so many requests. */
const SAMPLE_EVERY = 32;
/** Samples are tested again when this part of them is new. */
const RETEST_AFTER = 0.1;
/** The cost of a test, in the judge's unit of requests looked at. */
const TEST_COST = 5000;
/** So many requests of a flag show how few its subjects are. */
const ENOUGH_REQUESTS = 500;

/** Tells when a flag's split last changed, and what a variant is compared with. */
export type SplitSource = Pick<Judge, 'steadySince' | 'referencesOf'>;

/** The variants of one flag that this instance has served. */
export class SampledFlag {
  readonly variants: SampledVariant[] = [];
  /** The change of the split since which its contexts were taken. */
  since = 0;
  /** The start of the latest request that has read it. */
  lastRequest = 0;

  constructor(readonly key: string) {}

  get isMultivariate(): boolean {
    return this.variants.length > 1;
  }
}

/** A variant, with a sample of the contexts that got it. */
export class SampledVariant {
  readonly contexts = new ContextSample();
  /** Since its contexts were last dropped. */
  requests = 0;
  /** The sum of the two samples' revisions at the last test. */
  testedRevision = -Infinity;

  constructor(
    readonly flag: SampledFlag,
    readonly served: ServedVariant,
  ) {}

  offer(subject: number, startedAt: number, context: Readonly<EvaluationContext>): void {
    if (!this.flag.isMultivariate) return;
    const { contexts } = this;
    if ((++this.requests % SAMPLE_EVERY === 0 || !contexts.isFull) && !contexts.has(subject))
      contexts.add(subject, startedAt, profileOf(context));
  }
}

/** Finds the context field that decides who gets a variant. Only the field's name reaches the judge. */
export class Targeting {
  readonly #flags = new Map<string, SampledFlag>();
  readonly #multivariate: SampledFlag[] = [];
  readonly #onFewSubjects: (flag: string) => void;

  constructor(onFewSubjects: (flag: string) => void) {
    this.#onFewSubjects = onFewSubjects;
  }

  get hasMultivariate(): boolean {
    return this.#multivariate.length > 0;
  }

  add(served: ServedVariant): SampledVariant {
    const flag = this.#flags.get(served.flag) ?? new SampledFlag(served.flag);
    const variant = new SampledVariant(flag, served);
    this.#flags.set(flag.key, flag);
    if (flag.variants.push(variant) === 2) this.#multivariate.push(flag);
    return variant;
  }

  /** Who had a variant before the split changed says nothing of who has it now. */
  dropStaleContexts(judge: SplitSource): void {
    for (const flag of this.#multivariate) this.#dropStale(flag, judge);
  }

  /** Tests each variant whose sample is large enough and has changed. It yields the cost of each step. */
  *review(judge: SplitSource, report: (found: TargetingReport) => void): Generator<number> {
    for (const flag of this.#multivariate) {
      this.#dropStale(flag, judge);
      this.#checkSubjects(flag);
      for (const variant of flag.variants) {
        const { contexts, served } = variant;
        const reference = judge
          .referencesOf(served)
          .map((name) => flag.variants.find((other) => other.served.variant === name)?.contexts)
          .find((other) => other && canSeparate(contexts.size, other.size));
        const revision = contexts.revision + (reference?.revision ?? NaN);
        const isDue = Math.abs(revision - variant.testedRevision) > RETEST_AFTER * contexts.size;
        if (isDue) {
          variant.testedRevision = revision;
          report({ flag: flag.key, variant: served.variant, field: separatingField(contexts, reference!) });
        }
        yield isDue ? TEST_COST : 1;
      }
    }
  }

  #dropStale(flag: SampledFlag, judge: SplitSource): void {
    const since = judge.steadySince(flag.key);
    if (since <= flag.since) return;
    flag.since = since;
    for (const variant of flag.variants) {
      variant.contexts.forgetBefore(since);
      [variant.requests, variant.testedRevision] = [0, -Infinity];
    }
  }

  #checkSubjects({ key, variants }: SampledFlag): void {
    const hasFew = ({ contexts }: SampledVariant): boolean =>
      contexts.size > 0 && contexts.size < REGRESSION_RULE.minSubjects / 5;
    if (
      variants.every(hasFew) &&
      variants.reduce((sum, { requests }) => sum + requests, 0) >= ENOUGH_REQUESTS
    )
      this.#onFewSubjects(key);
  }
}
