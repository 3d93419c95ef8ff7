import type { EvaluationDetails, FlagValue } from '../../core/flag-types.js';
import type { HookContext } from '../../core/hook-types.js';
import type { Budget, Label, Limits } from '../limits.js';
import type { Warnings } from '../warnings.js';
import type { Flag, FlagIndex } from './flag-index.js';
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
import type { VariantNamer } from './variant-name.js';

type Details = EvaluationDetails<FlagValue>;

const STANDARD_REASONS = 'static default targeting_match split cached disabled unknown stale error'.split(
  ' ',
);
const STANDARD_ERRORS = [
  'provider_not_ready',
  'provider_fatal',
  'flag_not_found',
  'parse_error',
  'type_mismatch',
  'targeting_key_missing',
  'invalid_context',
  'general',
];
const OUTCOMES_OF_ONE_FLAG = 32;

interface CachedOutcome extends Outcome {
  readonly raw: RawResult;
}

/** What the cache uses of its hook. */
export interface OutcomeParts {
  readonly metrics: Readonly<Record<'evaluations' | 'duration' | 'mismatches', Metric>>;
  readonly flags: FlagIndex;
  readonly domains: Budget;
  readonly limits: Readonly<Limits>;
  readonly label: (value: unknown) => string;
  readonly diagnostics: Warnings;
}

/** Finds the series of a result: for a kind seen before, with one map look-up and a few comparisons. */
export class OutcomeCache {
  readonly #byKey = new Map<string, CachedOutcome[]>();
  readonly #metrics: OutcomeParts['metrics'];
  readonly #flags: FlagIndex;
  readonly #domains: Budget;
  readonly #reasons: Budget;
  readonly #errorTypes: Budget;
  readonly #label: OutcomeParts['label'];
  readonly #metadataKeys: readonly string[];
  readonly #variantOf: VariantNamer;
  #room: number;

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
    this.#room = limits.series;
  }

  of(hookContext: HookContext, details: Details): Outcome {
    const variant = this.#variantOf(details, hookContext);
    try {
      return this.#find(hookContext, details, variant, details.flagMetadata ?? NO_METADATA);
    } catch {
      // Metadata that cannot be read must not cost the count.
      return this.#find(hookContext, details, variant, NO_METADATA);
    }
  }

  #find(hookContext: HookContext, details: Details, variant: unknown, metadata: ResultMetadata): Outcome {
    const outcomes = this.#byKey.get(hookContext.flagKey);
    if (outcomes) {
      const provider = metadata.multiProviderChild ?? hookContext.providerMetadata.name;
      const mismatch = mismatchOf(metadata);
      const { domain } = hookContext.clientMetadata;
      const { reason, errorCode } = details;
      const set = metadata.flagSetId;
      for (const outcome of outcomes) {
        const { raw } = outcome;
        if (
          raw.variant === variant &&
          raw.reason === reason &&
          raw.errorCode === errorCode &&
          raw.domain === domain &&
          raw.provider === provider &&
          raw.set === set &&
          raw.mismatch === mismatch &&
          (raw.metadata.length === 0 || this.#sameMetadata(raw, metadata))
        ) {
          return outcome;
        }
      }
    }
    return this.#create(
      hookContext.flagKey,
      rawResultOf(hookContext, details, variant, metadata, this.#metadataKeys),
    );
  }

  #sameMetadata(raw: RawResult, metadata: ResultMetadata): boolean {
    return this.#metadataKeys.every((key, i) => metadata[key] === raw.metadata[i]);
  }

  #create(flagKey: string, raw: RawResult): Outcome {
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

    // Also where they agree, so that a zero means that they were compared.
    const mismatches = raw.mismatch === undefined ? undefined : this.#metrics.mismatches.series([labels.key]);

    const keep =
      flag && flag.key === flagKey && this.#hasRoom(flag)
        ? this.#copyToCache(raw, [provider, set, domain, labels.variant])
        : undefined;
    const outcome: CachedOutcome = {
      key: flag?.key ?? described.key,
      provider,
      domain: domain ?? described.domain,
      set,
      variant: served?.name ?? variant,
      named: described.named,
      reason: described.reason,
      disabled: described.disabled,
      errorType: described.errorType,
      raw: keep ?? raw,
      flag,
      served,
      labels,
      count,
      duration,
      mismatches: raw.mismatch ? mismatches : undefined,
    };
    if (keep) {
      this.#byKey.set(outcome.key, [...(this.#byKey.get(outcome.key) ?? []), outcome]);
      this.#room--;
    }
    return outcome;
  }

  #hasRoom(flag: Flag): boolean {
    return this.#room > 0 && (this.#byKey.get(flag.key)?.length ?? 0) < OUTCOMES_OF_ONE_FLAG;
  }

  /** A copy that holds nothing large, or nothing if a field is too long or is not a scalar. It shares the `held` strings. */
  #copyToCache(raw: RawResult, held: Label[]): RawResult | undefined {
    let small = true;
    const keep = (value: unknown): unknown => {
      if (value === undefined || value === null || typeof value === 'boolean' || Number.isFinite(value))
        return value;
      const copy = held.find((label) => label === value) ?? this.#label(value);
      small &&= copy === value;
      return copy;
    };
    const copy = {
      provider: keep(raw.provider),
      mismatch: raw.mismatch,
      domain: keep(raw.domain),
      set: keep(raw.set),
      variant: keep(raw.variant),
      reason: keep(raw.reason),
      errorCode: keep(raw.errorCode),
      metadata: raw.metadata.map(keep),
    };
    return small ? copy : undefined;
  }
}
