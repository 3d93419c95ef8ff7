import type { EvaluationDetails, FlagMetadata as PlainMetadata, FlagValue } from '../../core/flag-types.js';
import type { HookContext } from '../../core/hook-types.js';
import type { MultiProviderFlagMetadata } from '../../core/provider-types.js';
import type { Label } from '../limits.js';
import { snakeCase } from '../text.js';
import type { Flag, Variant } from './flag-index.js';
import type { Series } from './series.js';

type Details = EvaluationDetails<FlagValue>;
export type ResultMetadata = PlainMetadata & MultiProviderFlagMetadata;

export const NO_METADATA: ResultMetadata = {};

/** `disabled` is the specification's reason, and `off` is LaunchDarkly's. */
const DISABLED_REASONS: readonly string[] = ['disabled', 'off'];
/** Results that a wrapping provider must let through. The last is LaunchDarkly's word for a flag that another has switched off. */
export const OFF_REASONS: readonly string[] = /* @__PURE__ */ DISABLED_REASONS.concat(
  'error',
  'prerequisite_failed',
);
/** No rule applied: the specification's word, and GrowthBook's. */
export const DEFAULT_REASONS: readonly string[] = ['default', 'default_value'];

/** The fields of a result that decide its series, exactly as the provider gave them. */
export interface RawResult {
  readonly provider: unknown;
  /** Unset unless providers were compared. */
  readonly mismatch: boolean | undefined;
  /** From a `StickyProvider`: it served a stored variant, or its store was unavailable. */
  readonly kept: boolean;
  readonly unavailable: boolean;
  readonly domain: unknown;
  readonly set: unknown;
  readonly variant: unknown;
  readonly reason: unknown;
  readonly errorCode: unknown;
  readonly metadata: readonly unknown[];
}

/** A kind of result, as label values. Absent fields are empty. */
export interface OutcomeDescription {
  readonly key: string;
  readonly provider: string;
  readonly domain: string;
  readonly set: string;
  /** If the provider names none, a boolean flag's value is used. */
  readonly variant: string;
  /** Whether `variant` is a real name, and not such a value. */
  readonly named: boolean;
  readonly reason: string;
  /** The flag is switched off, so the caller got a fallback and no one was shown anything. */
  readonly disabled: boolean;
  readonly errorType: string;
}

/** A kind of result, with the series that count it. */
export interface Outcome extends OutcomeDescription {
  /** Unset past a limit. */
  readonly flag: Flag | undefined;
  readonly served: Variant | undefined;
  /** The values that the limits admit. */
  readonly labels: Readonly<Record<'key' | 'variant' | 'reason' | 'errorType', Label>>;
  readonly count: Series;
  readonly duration: Series;
  /** Further series that count it: those of provider mismatches and sticky results. */
  readonly marks: readonly Series[] | undefined;
}

export function mismatchOf({ multiProviderMismatch }: ResultMetadata): boolean | undefined {
  return typeof multiProviderMismatch === 'boolean' ? multiProviderMismatch : undefined;
}

export function rawResultOf(
  hookContext: HookContext,
  details: Details,
  variant: unknown,
  metadata: ResultMetadata,
  metadataKeys: readonly string[],
): RawResult {
  return {
    provider: metadata.multiProviderChild ?? hookContext.providerMetadata.name,
    mismatch: mismatchOf(metadata),
    kept: metadata.sticky === true,
    unavailable: metadata.stickyUnavailable === true,
    domain: hookContext.clientMetadata.domain,
    set: metadata.flagSetId,
    variant,
    reason: details.reason,
    errorCode: details.errorCode,
    metadata: metadataKeys.map((key) => metadata[key]),
  };
}

export function describeRaw(
  flagKey: unknown,
  raw: RawResult,
  label: (value: unknown) => string,
): OutcomeDescription {
  const word = (value: unknown): string => label(snakeCase(label(value)));
  const reason = word(raw.reason) || (raw.errorCode ? 'error' : 'unknown');
  const variant = label(raw.variant);
  const failed = raw.errorCode || reason === 'error';
  return {
    key: label(flagKey),
    provider: label(raw.provider),
    domain: label(raw.domain),
    set: label(raw.set),
    variant,
    named: variant !== '' && typeof raw.variant !== 'boolean',
    reason,
    disabled: DISABLED_REASONS.includes(reason),
    errorType: failed ? word(raw.errorCode || '') || 'general' : '',
  };
}

/** Describes a result without counting it. */
export function describe(
  hookContext: HookContext,
  details: Details,
  variant: unknown,
  label: (value: unknown) => string,
): OutcomeDescription {
  return describeRaw(
    hookContext.flagKey,
    rawResultOf(hookContext, details, variant, details.flagMetadata ?? NO_METADATA, []),
    label,
  );
}
