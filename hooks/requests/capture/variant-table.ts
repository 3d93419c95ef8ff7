import { LIMITS } from '../../../src/analysis/evidence.js';
import { REGRESSION_RULE } from '../../../src/statistics/regression.js';
import type { FinishedEvaluation } from '../../../src/telemetry/events/finished.js';
import type { Label } from '../../../src/telemetry/limits.js';
import type { Flag, Variant } from '../../../src/telemetry/metrics/flag-index.js';
import { nameOfValue } from '../../../src/telemetry/metrics/variant-name.js';
import { selector } from '../../../src/telemetry/selection.js';
import type { RequestsHost } from '../metrics.js';
import type { RequestsOptions } from '../options.js';
import type { SampledVariant, Targeting } from './targeting.js';
import { VariantSeries } from './variant-series.js';

const MAX_VALUE_LENGTH = 200;

/** A variant that requests are credited to. */
export interface CountedVariant {
  /** `null` past a limit. */
  readonly key: Label;
  readonly variant: Label;
  readonly series: VariantSeries;
  /** Unset past a limit, where it is only counted. */
  readonly judged: SampledVariant | undefined;
  /** The start of the latest request that has it. */
  lastRequest: number;
}

interface JudgedVariant {
  readonly sampled: SampledVariant;
  readonly series: VariantSeries;
  /** The value that it first had, and whether a guard served that. */
  readonly value: string | undefined;
  readonly isHeldBack: boolean;
}

/** A text that is the same for equal values, unless one cannot be read. */
function identityOf(value: unknown): string | undefined {
  try {
    return nameOfValue(value, MAX_VALUE_LENGTH);
  } catch {
    return undefined;
  }
}

/** The variants of all flags that requests have been served. */
export class VariantTable {
  readonly #targeting: Targeting;
  /** `null` for a flag that does not take part. Results with no variant are under their flag. */
  readonly #served = new Map<Variant | Flag, CountedVariant | null>();
  readonly #overflow = new Map<Flag | undefined, CountedVariant | null>();
  readonly #flags = new Map<string, JudgedVariant[]>();
  readonly #metrics: RequestsHost['metrics'];
  readonly #diagnostics: RequestsHost['diagnostics'];
  readonly #selects: (key: string) => boolean;
  readonly #maxWithSeries: number;
  #withSeries = 0;
  #judged = 0;

  constructor(
    targeting: Targeting,
    { metrics, diagnostics, limits }: RequestsHost,
    { flags, maxComparedVariants = 200 }: RequestsOptions,
  ) {
    this.#targeting = targeting;
    this.#metrics = metrics;
    this.#diagnostics = diagnostics;
    this.#selects = selector(flags, (message) =>
      diagnostics.callbackFailed('requests flags', message, 'request'),
    );
    // A variant with some of its cohorts in an overflow series would be misjudged.
    this.#maxWithSeries = Math.min(
      maxComparedVariants,
      Math.floor(limits.series / (4 * REGRESSION_RULE.cohorts)),
    );
  }

  get hasMultivariate(): boolean {
    return this.#targeting.hasMultivariate;
  }

  /** Gives nothing for a flag that does not take part. */
  servedBy(evaluation: FinishedEvaluation): CountedVariant | null {
    const { outcome } = evaluation;
    const id = outcome.variant ? outcome.served : outcome.flag;
    const known = id
      ? this.#served.get(id)
      : outcome.flag || this.#selects(outcome.key)
        ? this.#overflow.get(outcome.flag)
        : null;
    if (known !== undefined) return known;

    const { key, variant } = outcome.labels;
    const series = new VariantSeries(this.#metrics, key, variant);
    const served = this.#selects(outcome.key)
      ? { key, variant, series, judged: id && this.#admit(evaluation, series), lastRequest: 0 }
      : null;
    if (id) this.#served.set(id, served);
    else this.#overflow.set(outcome.flag, served);
    return served;
  }

  #admit(
    { outcome, details, hookContext }: FinishedEvaluation,
    series: VariantSeries,
  ): SampledVariant | undefined {
    const { key: flag, variant } = outcome;
    const known = this.#flags.get(flag) ?? [];
    const [value, isHeldBack] = [identityOf(details.value), outcome.reason === 'held_back'];
    // A guard may not know the provider's name for the old value, and a second name for it is no switch.
    const same = known.find((one) => value && one.value === value && (isHeldBack || one.isHeldBack));
    if (same) return same.sampled;
    if (this.#judged >= LIMITS.variants || known.length >= LIMITS.variantsOfAFlag) {
      this.#diagnostics.warn(
        'judged variants',
        `requests() judges ${LIMITS.variants} variants, ${LIMITS.variantsOfAFlag} of one flag, and only counts further ones. Name the flags that matter in its option "flags"`,
      );
      return undefined;
    }
    this.#judged++;
    const isDefault = !!value && value === identityOf(hookContext.defaultValue);
    const sampled = this.#targeting.add({ flag, variant, isDefault });
    this.#flags.set(flag, known);
    if (known.push({ sampled, series, value, isHeldBack }) > 1)
      this.#addSeries(known.map((one) => one.series).filter(({ isCompared }) => !isCompared));
    return sampled;
  }

  #addSeries(added: readonly VariantSeries[]): void {
    if (this.#withSeries + added.length > this.#maxWithSeries) {
      return this.#diagnostics.warn(
        'compared variants',
        `requests() has duration and cohort series for ${this.#maxWithSeries} variants. Further ones are judged in this process, but not over a fleet. Name the flags that matter in "flags", or raise "maxComparedVariants" and limits.series`,
      );
    }
    this.#withSeries += added.length;
    for (const series of added) series.compare();
  }
}
