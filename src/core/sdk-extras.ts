// Names that the official SDKs export and that nothing here needs. They keep users' imports working.
import type { EvaluationDetails, FlagValue } from './flag-types.js';
import type { ClientMetadata, HookContext, MetadataClient } from './hook-types.js';

export function isString(value: unknown): value is string {
  return typeof value === 'string';
}

export function stringOrUndefined(value: unknown): string | undefined {
  return isString(value) ? value : undefined;
}

/** True of `null` too, as in the official SDKs. */
export function isObject<T extends object>(value: unknown): value is T {
  return typeof value === 'object';
}

export function objectOrUndefined<T extends object>(value: unknown): T | undefined {
  return isObject<T>(value) ? value : undefined;
}

/** A view of a client whose metadata names a framework. */
export function withFrameworkMetadata<T extends MetadataClient>(
  client: T,
  framework: NonNullable<ClientMetadata['framework']>,
): T {
  return new Proxy(client, {
    get: (target, name) =>
      name === 'metadata' ? Object.freeze({ ...target.metadata, framework }) : target[name as keyof T],
  });
}

/** The attribute names of {@link createEvaluationEvent}. */
export const TelemetryAttribute = {
  KEY: 'feature_flag.key',
  PROVIDER: 'feature_flag.provider.name',
  VARIANT: 'feature_flag.result.variant',
  VALUE: 'feature_flag.result.value',
  REASON: 'feature_flag.result.reason',
  CONTEXT_ID: 'feature_flag.context.id',
  FLAG_SET_ID: 'feature_flag.set.id',
  VERSION: 'feature_flag.version',
  ERROR_CODE: 'error.type',
  ERROR_MESSAGE: 'error.message',
} as const;

/** The keys of flag metadata that {@link createEvaluationEvent} reads. */
export const TelemetryFlagMetadata = {
  CONTEXT_ID: 'contextId',
  FLAG_SET_ID: 'flagSetId',
  VERSION: 'version',
} as const;

export type AttributeValue = string | number | boolean | string[] | number[] | boolean[];

function flatten(value: FlagValue): AttributeValue | undefined {
  try {
    return value === null ? undefined : typeof value === 'object' ? JSON.stringify(value) : value;
  } catch {
    return undefined;
  }
}

/** An event for a hook of your own. Unlike flagscope's hooks, it includes the targeting key and masks nothing. */
export function createEvaluationEvent(
  { flagKey, providerMetadata, context }: Readonly<HookContext>,
  { value, variant, reason = 'UNKNOWN', errorCode, errorMessage, flagMetadata }: EvaluationDetails<FlagValue>,
): { name: string; attributes: Record<string, AttributeValue | undefined> } {
  const names = TelemetryAttribute;
  const failed = reason === 'ERROR';
  const entries: [string, AttributeValue | undefined][] = [
    [names.KEY, flagKey],
    [names.PROVIDER, providerMetadata.name],
    [names.VARIANT, variant],
    [names.VALUE, flatten(value)],
    [names.REASON, reason.toLowerCase()],
    [names.CONTEXT_ID, flagMetadata.contextId ?? context.targetingKey],
    [names.FLAG_SET_ID, flagMetadata.flagSetId],
    [names.VERSION, flagMetadata.version],
    [names.ERROR_CODE, failed ? (errorCode?.toLowerCase() ?? 'general') : undefined],
    [names.ERROR_MESSAGE, failed ? errorMessage : undefined],
  ];
  return {
    name: 'feature_flag.evaluation',
    attributes: Object.fromEntries(entries.filter(([, given]) => given !== undefined)),
  };
}
