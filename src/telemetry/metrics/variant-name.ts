import type { EvaluationDetails, FlagValue } from '../../core/flag-types.js';
import type { HookContext } from '../../core/hook-types.js';
import { aFunction, either, isRecord, oneOf } from '../check-options.js';
import { hash32 } from '../hash.js';
import { synchronous } from '../synchronous.js';
import { toLabel } from '../text.js';

type Details = EvaluationDetails<FlagValue>;

/** `'value'` names a variant by the flag's value. A function gives the name, or `undefined` for the provider's. */
export type VariantName = 'value' | ((details: Details, hookContext: HookContext) => string | undefined);

export const aVariantName = either(oneOf('value'), aFunction);

/** Gives a name as a string. For a boolean flag with no variant, it gives the boolean value. */
export type VariantNamer = (details: Details, hookContext: HookContext) => unknown;

function withSortedKeys(_key: string, item: unknown): unknown {
  if (typeof item === 'bigint') return String(item);
  return isRecord(item)
    ? Object.fromEntries(Object.entries(item).sort(([a], [b]) => (a < b ? -1 : 1)))
    : item;
}

/** A value as a label. A structure, or a text that would be cut, becomes a digest that ignores the order of keys. */
export function nameOfValue(value: unknown, labelLength: number): string {
  if (typeof value === 'string' && value.length <= labelLength) return value || '""';
  if (value === null || (typeof value !== 'object' && typeof value !== 'string')) return String(value);
  return hash32(JSON.stringify(value, withSortedKeys)).toString(16).padStart(8, '0');
}

function providersVariant({ variant, value }: Details): unknown {
  return (variant ?? '') !== '' ? variant : typeof value === 'boolean' ? value : undefined;
}

/** The `variantName` option as a function that never throws. A failure served no variant, so the option is not asked. */
export function variantNamer(
  option: VariantName | undefined,
  labelLength: number,
  onFailure: (error: unknown, hookContext: HookContext) => void,
): VariantNamer {
  if (!option) return providersVariant;
  return (details, hookContext) => {
    if (details.errorCode) return providersVariant(details);
    try {
      if (option === 'value') return nameOfValue(details.value, labelLength);
      // A copy, since the official SDK returns the details that hooks saw.
      const name: unknown = synchronous(option({ ...details }, hookContext));
      return (typeof name === 'string' ? name : toLabel(name, labelLength)) || providersVariant(details);
    } catch (error) {
      onFailure(error, hookContext);
      return providersVariant(details);
    }
  };
}
