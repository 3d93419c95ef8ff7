import type { EvaluationDetails, FlagMetadata as PlainMetadata, FlagValue } from '../core/flag-types.js';
import type { HookContext } from '../core/hook-types.js';
import type { MultiProviderFlagMetadata } from '../core/provider-types.js';
import { FlagIndex, type Flag, type Variant } from './flag-index.js';
import type { Budget, Label } from './limits.js';
import type { MetricTable } from './metric-table.js';
import type { Series } from './metric.js';
import { snakeCase } from './text.js';

type Details = EvaluationDetails<FlagValue>;
type FlagMetadata = PlainMetadata & MultiProviderFlagMetadata;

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
const NO_METADATA: FlagMetadata = {};

/** The fields of a result that decide its series, exactly as the provider gave them. */
interface Given {
  readonly provider: unknown;
  readonly mismatch: boolean;
  readonly domain: unknown;
  readonly set: unknown;
  readonly variant: unknown;
  readonly reason: unknown;
  readonly errorCode: unknown;
  readonly metadata: readonly unknown[];
}

/** A kind of result in the words of telemetry. Absent fields are empty. */
export interface Description {
  readonly key: string;
  readonly provider: string;
  readonly domain: string;
  readonly set: string;
  /** With no variant, a boolean value stands in. */
  readonly variant: string;
  readonly reason: string;
  readonly errorType: string;
}

/** A kind of result, with the series that count it. */
export interface Outcome extends Description {
  readonly given: Given;
  /** Unset past a limit. */
  readonly flag: Flag | undefined;
  readonly served: Variant | undefined;
  /** The values that the limits admit. */
  readonly labels: Readonly<Record<'key' | 'variant' | 'reason' | 'errorType', Label>>;
  readonly count: Series;
  readonly duration: Series;
  readonly mismatches: Series | undefined;
}

function variantOf({ variant, value }: Details): unknown {
  return (variant ?? '') !== '' ? variant : typeof value === 'boolean' ? value : undefined;
}

function givenBy(
  hook: HookContext,
  details: Details,
  metadata: FlagMetadata,
  metadataKeys: readonly string[],
): Given {
  return {
    provider: metadata.multiProviderChild ?? hook.providerMetadata.name,
    mismatch: metadata.multiProviderMismatch === true,
    domain: hook.clientMetadata.domain,
    set: metadata.flagSetId,
    variant: variantOf(details),
    reason: details.reason,
    errorCode: details.errorCode,
    metadata: metadataKeys.map((key) => metadata[key]),
  };
}

function describeGiven(flagKey: unknown, given: Given, label: (value: unknown) => string): Description {
  const word = (value: unknown): string => label(snakeCase(label(value)));
  const reason = word(given.reason) || (given.errorCode ? 'error' : 'unknown');
  const failed = given.errorCode || reason === 'error';
  return {
    key: label(flagKey),
    provider: label(given.provider),
    domain: label(given.domain),
    set: label(given.set),
    variant: label(given.variant),
    reason,
    errorType: failed ? word(given.errorCode || '') || 'general' : '',
  };
}

/** Describes a result without counting it. */
export function describe(
  hook: HookContext,
  details: Details,
  label: (value: unknown) => string,
): Description {
  return describeGiven(hook.flagKey, givenBy(hook, details, details.flagMetadata ?? NO_METADATA, []), label);
}

/** Finds the series of a result: for a kind seen before, with one map look-up and a few comparisons. */
export class Outcomes {
  readonly flags: FlagIndex;
  private readonly reasons: Budget;
  private readonly errorTypes: Budget;
  private remembered = 0;

  constructor(
    private readonly table: MetricTable,
    private readonly metadataKeys: readonly string[],
  ) {
    this.flags = new FlagIndex(table);
    this.reasons = table.budget('reasons', STANDARD_REASONS);
    this.errorTypes = table.budget('reasons', STANDARD_ERRORS);
  }

  of(hook: HookContext, details: Details): Outcome {
    try {
      return this.find(hook, details, details.flagMetadata ?? NO_METADATA);
    } catch {
      // Metadata that cannot be read must not cost the count.
      return this.find(hook, details, NO_METADATA);
    }
  }

  private find(hook: HookContext, details: Details, metadata: FlagMetadata): Outcome {
    const outcomes = this.flags.get(hook.flagKey)?.outcomes;
    if (outcomes) {
      const provider = metadata.multiProviderChild ?? hook.providerMetadata.name;
      const mismatch = metadata.multiProviderMismatch === true;
      const { domain } = hook.clientMetadata;
      const variant = variantOf(details);
      const { reason, errorCode } = details;
      const set = metadata.flagSetId;
      for (const outcome of outcomes) {
        const { given } = outcome;
        if (
          given.variant === variant &&
          given.reason === reason &&
          given.errorCode === errorCode &&
          given.domain === domain &&
          given.provider === provider &&
          given.set === set &&
          given.mismatch === mismatch &&
          (given.metadata.length === 0 || this.sameMetadata(given, metadata))
        ) {
          return outcome;
        }
      }
    }
    return this.create(hook.flagKey, givenBy(hook, details, metadata, this.metadataKeys));
  }

  private sameMetadata(given: Given, metadata: FlagMetadata): boolean {
    return this.metadataKeys.every((key, i) => metadata[key] === given.metadata[i]);
  }

  private create(flagKey: string, given: Given): Outcome {
    const { table, flags } = this;
    const described = describeGiven(flagKey, given, (value) => table.label(value));
    const { provider, set, variant } = described;
    const flag = flags.admit(described.key, !described.errorType);
    const served = flag && variant ? flags.admitVariant(flag, variant) : undefined;
    const domain = table.domains.admit(described.domain);
    const labels = {
      key: flag?.key ?? null,
      variant: variant && (served?.name ?? null),
      reason: this.reasons.admit(described.reason),
      errorType: this.errorTypes.admit(described.errorType),
    };

    // A failure must keep some error type, or it would pass for a success.
    const errorType = labels.errorType ?? '_OTHER';
    const reason = labels.errorType === null ? null : labels.reason;
    const path = [labels.key, provider, domain, set, labels.variant, reason, errorType];
    for (const [i, key] of this.metadataKeys.entries()) {
      const value = table.label(given.metadata[i]);
      if (value) path.push(key, value);
    }
    const count = table.metrics.evaluations.series(path);
    const duration = table.metrics.duration.series([provider, domain]);

    const keep =
      flag && flag.key === flagKey && this.hasRoom(flag)
        ? this.keepable(given, [provider, set, domain, labels.variant])
        : undefined;
    const outcome: Outcome = {
      key: flag?.key ?? described.key,
      provider,
      domain: domain ?? described.domain,
      set,
      variant: served?.name ?? variant,
      reason: described.reason,
      errorType: described.errorType,
      given: keep ?? given,
      flag,
      served,
      labels,
      count,
      duration,
      mismatches: given.mismatch ? table.metrics.mismatches.series([labels.key]) : undefined,
    };
    if (keep) {
      flag!.outcomes.push(outcome);
      this.remembered++;
    }
    return outcome;
  }

  private hasRoom(flag: Flag): boolean {
    return flag.outcomes.length < OUTCOMES_OF_ONE_FLAG && this.remembered < this.table.limits.series;
  }

  /** A copy that holds nothing large, or nothing if a field is too long or is not a scalar. It shares the `held` strings. */
  private keepable(given: Given, held: Label[]): Given | undefined {
    let small = true;
    const keep = (value: unknown): unknown => {
      if (value === undefined || value === null || typeof value === 'boolean' || Number.isFinite(value))
        return value;
      const copy = held.find((label) => label === value) ?? this.table.label(value);
      small &&= copy === value;
      return copy;
    };
    const copy = {
      provider: keep(given.provider),
      mismatch: given.mismatch,
      domain: keep(given.domain),
      set: keep(given.set),
      variant: keep(given.variant),
      reason: keep(given.reason),
      errorCode: keep(given.errorCode),
      metadata: given.metadata.map(keep),
    };
    return small ? copy : undefined;
  }
}
