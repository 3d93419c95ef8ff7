import type { AttributeValue } from './attributes.js';

const SURROGATE = /[\ud800-\udfff]/;
// With the `u` flag, a pair is one code point outside this range.
const LONE_SURROGATES = /[\ud800-\udfff]/gu;
const MAX_LIST_ITEMS = 128;

/** At most `length` characters of valid Unicode, so that two texts never encode to the same bytes. */
export function cut(text: string, length: number): string {
  const short = text.length > length ? text.slice(0, length) : text;
  return SURROGATE.test(short) ? short.replace(LONE_SURROGATES, '\ufffd') : short;
}

/** A copy that is safe to keep. A substring of 13 characters or more keeps all of the string that it came from in memory. */
export function detached(text: string): string {
  return text.length < 13 ? text : (JSON.parse(JSON.stringify(text)) as string);
}

/** A scalar as text that is safe to keep. Anything else gives the empty string. */
export function toLabel(value: unknown, length: number): string {
  if (typeof value === 'string') return detached(cut(value, length));
  const scalar = typeof value === 'number' || typeof value === 'boolean' || typeof value === 'bigint';
  return scalar ? toLabel(String(value), length) : '';
}

export function snakeCase(text: string): string {
  return text
    .replace(/([a-z\d])([A-Z])/g, '$1_$2')
    .replace(/[^\p{L}\p{N}]+/gu, '_')
    .toLowerCase();
}

/** JSON, cut to `length`. It stops descending once the text is sure to be that long. */
function toJson(value: unknown, length: number): string {
  let room = length;
  const prune = (_key: string, item: unknown): unknown => {
    if (room < 0) return undefined;
    if (item !== undefined) room -= typeof item === 'string' ? item.length : 1;
    if (typeof item === 'string') return item.slice(0, length);
    if (Array.isArray(item) && item.length > length) return item.slice(0, length);
    return typeof item === 'bigint' ? String(item) : item;
  };
  try {
    return cut(value instanceof Date ? value.toISOString() : JSON.stringify(value, prune), length);
  } catch {
    return cut('[unserializable]', length);
  }
}

function isScalar(value: unknown): value is string | number | boolean {
  return typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value);
}

/** Any value as a string, finite number or boolean. Structures and `null` become JSON. */
export function toScalar(value: unknown, length: number): string | number | boolean {
  if (typeof value === 'string') return detachedIfCut(value, length);
  if (isScalar(value)) return value;
  return typeof value === 'number' || typeof value === 'bigint'
    ? toLabel(value, length)
    : detached(toJson(value, length));
}

function detachedIfCut(text: string, length: number): string {
  return text.length > length ? toLabel(text, length) : cut(text, length);
}

/** As {@link toScalar}, but a short list of one scalar type stays a list. */
export function toAttributeValue(value: unknown, length: number): AttributeValue {
  const isList = Array.isArray(value) && value.length <= MAX_LIST_ITEMS;
  const items: unknown[] = isList ? Array.from(value) : [];
  if (isList && items.every((item) => isScalar(item) && typeof item === typeof items[0])) {
    return items.map((item) => toScalar(item, length)) as AttributeValue;
  }
  return toScalar(value, length);
}

/** A property of something a user handed us, whose getters may throw. */
export function readProperty(holder: unknown, name: string | symbol): unknown {
  try {
    return (holder as Record<string | symbol, unknown> | null | undefined)?.[name];
  } catch {
    return undefined;
  }
}

/** The message of anything thrown. */
export function messageOf(thrown: unknown): string {
  const message = typeof thrown === 'string' ? thrown : readProperty(thrown, 'message');
  return typeof message === 'string' ? message : '';
}
