import type { EvaluationDetails, FlagValue } from '../../core/flag-types.js';
import type { HookContext } from '../../core/hook-types.js';
import type { Budget, Label, Limits } from '../limits.js';
import type { Warnings } from '../warnings.js';
import type { FlagIndex } from './flag-index.js';
import type { Metric } from './metric.js';
import {
  describeRaw,
  mismatchOf,
  NO_METADATA,
  rawResultOf,
  type Outcome,
  type RawResult,
  type ResultMetadata,
} from './outcome.js';
import type { Series } from './series.js';
import type { VariantNamer } from './variant-name.js';

type Details = EvaluationDetails<FlagValue>;

const STANDARD_REASONS = 'static default targeting_match split cached disabled unknown stale error'.split(
  ' ',
);
const STANDARD_ERRORS =
  'provider_not_ready provider_fatal flag_not_found parse_error type_mismatch targeting_key_missing invalid_context general'.split(
    ' ',
  );
const MAX_OUTCOMES_PER_FLAG = 32;

/** A link in the list of one flag's kinds of result. */
interface CachedOutcome extends RawResult {
  readonly outcome: Outcome;
  readonly next: CachedOutcome | undefined;
  /** The length of the list from this link on. */
  readonly length: number;
}

/** What the cache uses of its hook. */
export interface OutcomeParts {
  readonly metrics: Readonly<
    Record<'evaluations' | 'duration' | 'mismatches' | 'stickyKept' | 'stickyUnavailable', Metric>
  >;
  readonly flags: FlagIndex;
  readonly domains: Budget;
  readonly limits: Readonly<Limits>;
  readonly label: (value: unknown) => string;
  readonly diagnostics: Warnings;
}

/** Finds the series of a result: for a kind seen before, with one map look-up and a few comparisons. */
export class OutcomeCache {
  readonly #byKey = new Map<string, CachedOutcome>();
  readonly #metrics: OutcomeParts['metrics'];
  readonly #flags: FlagIndex;
  readonly #domains: Budget;
  readonly #reasons: Budget;
  readonly #errorTypes: Budget;
  readonly #label: OutcomeParts['label'];
  readonly #metadataKeys: readonly string[];
  readonly #variantOf: VariantNamer;
  #capacityLeft: number;

  constructor(
    { metrics, flags, domains, limits, label, diagnostics }: OutcomeParts,
    variantOf: VariantNamer,
    metadataKeys: readonly string[],
  ) {
    this.#metrics = metrics;
    this.#flags = flags;
    this.#domains = domains;
    this.#reasons = diagnostics.budget('reasons', STANDARD_REASONS);
    this.#errorTypes = diagnostics.budget('reasons', STANDARD_ERRORS);
    this.#label = label;
    this.#metadataKeys = metadataKeys;
    this.#variantOf = variantOf;
    this.#capacityLeft = limits.series;
  }

  of(hookContext: HookContext, details: Details): Outcome {
    const variant = this.#variantOf(details, hookContext);
    try {
      const metadata = details.flagMetadata ?? NO_METADATA;
      return (
        this.#find(hookContext, details, variant, metadata) ??
        this.#add(hookContext, details, variant, metadata)
      );
    } catch {
      // Metadata that cannot be read must not cost the count.
      return (
        this.#find(hookContext, details, variant, NO_METADATA) ??
        this.#add(hookContext, details, variant, NO_METADATA)
      );
    }
  }

  #find(
    hookContext: HookContext,
    details: Details,
    variant: unknown,
    metadata: ResultMetadata,
  ): Outcome | undefined {
    for (let cached = this.#byKey.get(hookContext.flagKey); cached; cached = cached.next) {
      if (
        cached.variant === variant &&
        cached.reason === details.reason &&
        cached.errorCode === details.errorCode &&
        cached.domain === hookContext.clientMetadata.domain &&
        cached.provider === (metadata.multiProviderChild ?? hookContext.providerMetadata.name) &&
        cached.set === metadata.flagSetId &&
        this.#sameMetadata(cached, metadata)
      ) {
        return cached.outcome;
      }
    }
    return undefined;
  }

  #sameMetadata(raw: RawResult, metadata: ResultMetadata): boolean {
    return (
      raw.mismatch === mismatchOf(metadata) &&
      raw.kept === (metadata.sticky === true) &&
      raw.unavailable === (metadata.stickyUnavailable === true) &&
      this.#metadataKeys.every((key, i) => metadata[key] === raw.metadata[i])
    );
  }

  #add(hookContext: HookContext, details: Details, givenVariant: unknown, metadata: ResultMetadata): Outcome {
    const { flagKey } = hookContext;
    const raw = rawResultOf(hookContext, details, givenVariant, metadata, this.#metadataKeys);
    const flags = this.#flags;
    const described = describeRaw(flagKey, raw, this.#label);
    const { provider, set, variant } = described;
    const flag = flags.admit(described.key, !described.errorType);
    const served = flag && variant ? flags.admitVariant(flag, variant) : undefined;
    const domain = this.#domains.admit(described.domain);
    const labels = {
      key: flag?.key ?? null,
      variant: variant && (served?.name ?? null),
      reason: this.#reasons.admit(described.reason),
      errorType: this.#errorTypes.admit(described.errorType),
    };

    // A failure must keep some error type, or it would pass for a success.
    const errorType = labels.errorType ?? '_OTHER';
    const reason = labels.errorType === null ? null : labels.reason;
    const path = [labels.key, provider, domain, set, labels.variant, reason, errorType];
    for (const [i, key] of this.#metadataKeys.entries()) {
      const value = this.#label(raw.metadata[i]);
      if (value) path.push(key, value);
    }
    const count = this.#metrics.evaluations.series(path);
    const duration = this.#metrics.duration.series([provider, domain]);

    const outcome: Outcome = {
      key: flag?.key ?? described.key,
      provider,
      domain: domain ?? described.domain,
      set,
      variant: served?.name ?? variant,
      named: described.named,
      reason: described.reason,
      disabled: described.disabled,
      errorType: described.errorType,
      flag,
      served,
      labels,
      count,
      duration,
      marks: this.#marksOf(raw, labels.key),
    };
    if (flag?.key === flagKey) this.#cache(raw, outcome);
    return outcome;
  }

  #marksOf({ mismatch, kept, unavailable }: RawResult, key: Label): Series[] | undefined {
    const { mismatches, stickyKept, stickyUnavailable } = this.#metrics;
    // The series is made even when the providers agree, so that a zero shows that they were compared.
    if (mismatch === false) mismatches.series([key]);
    const marks = [mismatch && mismatches, kept && stickyKept, unavailable && stickyUnavailable].flatMap(
      (metric) => (metric ? metric.series([key]) : []),
    );
    return marks.length ? marks : undefined;
  }

  /** Caches a copy of the result's fields. A result with a long or non-scalar field is not cached. */
  #cache(raw: RawResult, outcome: Outcome): void {
    const next = this.#byKey.get(outcome.key);
    const length = (next?.length ?? 0) + 1;
    if (!this.#capacityLeft || length > MAX_OUTCOMES_PER_FLAG) return;
    const held = [outcome.provider, outcome.set, outcome.domain, outcome.variant];
    let small = true;
    const keep = (value: unknown): unknown => {
      if (value === undefined || value === null || typeof value === 'boolean' || Number.isFinite(value))
        return value;
      const copy = held.find((label) => label === value) ?? this.#label(value);
      small &&= copy === value;
      return copy;
    };
    const cached = {
      variant: keep(raw.variant),
      reason: keep(raw.reason),
      errorCode: keep(raw.errorCode),
      domain: keep(raw.domain),
      provider: keep(raw.provider),
      set: keep(raw.set),
      mismatch: raw.mismatch,
      kept: raw.kept,
      unavailable: raw.unavailable,
      outcome,
      next,
      length,
      metadata: raw.metadata.length ? raw.metadata.map(keep) : this.#metadataKeys,
    };
    if (!small) return;
    this.#byKey.set(outcome.key, cached);
    this.#capacityLeft--;
  }
}
