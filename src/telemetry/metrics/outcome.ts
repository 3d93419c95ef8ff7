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

/** The fields of a result that decide its series, exactly as the provider gave them. */
export interface RawResult {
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
export interface OutcomeDescription {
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
export interface Outcome extends OutcomeDescription {
  /** Unset past a limit. */
  readonly flag: Flag | undefined;
  readonly served: Variant | undefined;
  /** The values that the limits admit. */
  readonly labels: Readonly<Record<'key' | 'variant' | 'reason' | 'errorType', Label>>;
  readonly count: Series;
  readonly duration: Series;
  readonly mismatches: Series | undefined;
}

export function variantOf({ variant, value }: Details): unknown {
  return (variant ?? '') !== '' ? variant : typeof value === 'boolean' ? value : undefined;
}

export function rawResultOf(
  hookContext: HookContext,
  details: Details,
  metadata: ResultMetadata,
  metadataKeys: readonly string[],
): RawResult {
  return {
    provider: metadata.multiProviderChild ?? hookContext.providerMetadata.name,
    mismatch: metadata.multiProviderMismatch === true,
    domain: hookContext.clientMetadata.domain,
    set: metadata.flagSetId,
    variant: variantOf(details),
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
  const failed = raw.errorCode || reason === 'error';
  return {
    key: label(flagKey),
    provider: label(raw.provider),
    domain: label(raw.domain),
    set: label(raw.set),
    variant: label(raw.variant),
    reason,
    errorType: failed ? word(raw.errorCode || '') || 'general' : '',
  };
}

/** Describes a result without counting it. */
export function describe(
  hookContext: HookContext,
  details: Details,
  label: (value: unknown) => string,
): OutcomeDescription {
  return describeRaw(
    hookContext.flagKey,
    rawResultOf(hookContext, details, details.flagMetadata ?? NO_METADATA, []),
    label,
  );
}
