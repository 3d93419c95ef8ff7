import type { ErrorCode } from './errors.js';

export type PrimitiveValue = null | boolean | string | number;
export type JsonObject = { [key: string]: JsonValue };
export type JsonArray = JsonValue[];
export type JsonValue = PrimitiveValue | JsonObject | JsonArray;

/** Any value that a flag can have. */
export type FlagValue = JsonValue;
export type FlagValueType = 'boolean' | 'string' | 'number' | 'object';

/**
 * Augment this to have the compiler check flag keys:
 * `declare module 'flagscope' { interface FlagKeys { boolean: 'beta' | 'new-checkout' } }`
 */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- users fill it
export interface FlagKeys {}

type KeyOf<Type extends FlagValueType> =
  FlagKeys extends Record<Type, infer Key extends string> ? Key : string;

export type BooleanFlagKey = KeyOf<'boolean'>;
export type StringFlagKey = KeyOf<'string'>;
export type NumberFlagKey = KeyOf<'number'>;
export type ObjectFlagKey = KeyOf<'object'>;
/** The key type of a flag whose value is a `T`. */
export type ConstrainedFlagKey<T> = T extends boolean
  ? BooleanFlagKey
  : T extends number
    ? NumberFlagKey
    : T extends string
      ? StringFlagKey
      : T extends JsonValue
        ? ObjectFlagKey
        : never;

export type EvaluationContextValue =
  PrimitiveValue | Date | EvaluationContextValue[] | { [key: string]: EvaluationContextValue };

/** What targeting rules read. `targetingKey` identifies the subject. */
export type EvaluationContext = { targetingKey?: string } & Record<string, EvaluationContextValue>;

export type TrackingEventValue = EvaluationContextValue;
/** The numeric `value` and the custom fields of a tracked event. */
export type TrackingEventDetails = { value?: number } & Record<string, TrackingEventValue>;

/** The reasons that the specification names. A provider may give others. */
export const StandardResolutionReasons = {
  STATIC: 'STATIC',
  DEFAULT: 'DEFAULT',
  TARGETING_MATCH: 'TARGETING_MATCH',
  SPLIT: 'SPLIT',
  CACHED: 'CACHED',
  DISABLED: 'DISABLED',
  UNKNOWN: 'UNKNOWN',
  STALE: 'STALE',
  ERROR: 'ERROR',
} as const;

export type ResolutionReason = keyof typeof StandardResolutionReasons | (string & NonNullable<unknown>);
export type FlagMetadata = Record<string, string | number | boolean>;

/** A provider's answer. */
export type ResolutionDetails<T> = {
  value: T;
  variant?: string;
  reason?: ResolutionReason;
  flagMetadata?: FlagMetadata;
  errorCode?: ErrorCode;
  errorMessage?: string;
};

/** The result that the caller gets. It is frozen. */
export type EvaluationDetails<T extends FlagValue> = ResolutionDetails<T> & {
  flagKey: string;
  flagMetadata: Readonly<FlagMetadata>;
};
