import type { EvaluationContext } from '../../core/flag-types.js';
import { cut, readProperty, toLabel } from '../text.js';
import { subjectOf } from './privacy.js';

const MASK = '[redacted]';
const MIN_SECRET_LENGTH = 6;
const MAX_CONTEXT_VALUES = 2000;
const WORD_CHARACTER = /[\p{L}\p{N}]/u;
/** One character as a URL or a form may spell it. */
const URL_ESCAPE = /%[0-7][\da-f]|%[c-f][\da-f](?:%[89ab][\da-f])+|\+/gi;
/** The longest percent-encoding of one UTF-16 unit. */
const MAX_ESCAPE_LENGTH = 9;

/** How a provider may print a value of the context. */
function textsOf(value: unknown): string[] {
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? [] : [value.toISOString(), String(value)];
  return typeof value === 'string' || typeof value === 'number' || typeof value === 'bigint'
    ? [String(value)]
    : [];
}

/** The texts to hide, or nothing if the context is too large or too odd to be sure of them all. */
function secretsOf(context: Readonly<EvaluationContext> | undefined): Set<string> | undefined {
  const secrets = new Set<string>();
  const containers = new Set<object>([context ?? {}]);
  let room = MAX_CONTEXT_VALUES;
  try {
    const subject = subjectOf(context);
    if (subject) secrets.add(subject);
    for (const container of containers) {
      for (const name of Object.keys(container)) {
        if (--room < 0) return undefined;
        const value = readProperty(container, name);
        for (const text of textsOf(value)) if (text.length >= MIN_SECRET_LENGTH) secrets.add(text);
        if (typeof value === 'object' && value !== null) containers.add(value);
      }
    }
  } catch {
    return undefined;
  }
  return secrets;
}

/** A provider may quote a value from a request URL or body. */
function encodingsOf(secret: string): Set<string> {
  return new Set([secret, JSON.stringify(secret).slice(1, -1), encodeURIComponent(cut(secret, Infinity))]);
}

/** A plus may stand for a space or for itself, so the two count as one. */
function unescaped(escape: string): string {
  try {
    return decodeURIComponent(escape).replace('+', ' ');
  } catch {
    return escape;
  }
}

/** A text as it is searched for secrets: as given, or URL-decoded. */
interface SearchForm {
  readonly text: string;
  /** Brings a secret into the same form. */
  readonly read: (secret: string) => string;
  /** Maps an index in this form to one in the original. */
  readonly origin: (at: number) => number;
}

/** Encoders differ in which characters they escape, so the escapes are undone and not guessed. */
function urlDecoded(text: string): SearchForm {
  const origins: number[] = [];
  let next = 0;
  for (const { 0: escape, index } of text.matchAll(URL_ESCAPE)) {
    while (next < index) origins.push(next++);
    for (let units = unescaped(escape).length; units > 0; units--) origins.push(index);
    next += escape.length;
  }
  const read = (encoded: string): string => encoded.replace(URL_ESCAPE, unescaped);
  return { text: read(text), read, origin: (at) => origins[at] ?? next + at - origins.length };
}

/** Each form extends past `length`, so that a secret which straddles the cut is still found. */
function searchFormsOf(text: string, length: number): SearchForm[] {
  const plain: SearchForm = { text: text.slice(0, 2 * length), read: (secret) => secret, origin: (at) => at };
  return plain.text.search(URL_ESCAPE) < 0
    ? [plain]
    : [plain, urlDecoded(text.slice(0, (1 + MAX_ESCAPE_LENGTH) * length))];
}

function isWholeWord(text: string, from: number, to: number): boolean {
  return !WORD_CHARACTER.test(text.charAt(from - 1)) && !WORD_CHARACTER.test(text.charAt(to));
}

/**
 * Cuts text to `length`, with the targeting key and the context's longer values masked. A short
 * targeting key is masked only as a whole word, so that the key `1` leaves `line 12` readable.
 */
export function mask(text: string, context: Readonly<EvaluationContext> | undefined, length: number): string {
  if (!text) return text;
  const secrets = secretsOf(context);
  if (!secrets) return cut(MASK, length);

  const shown = Math.min(text.length, length);
  const forms = searchFormsOf(text, length);
  let hidden: Uint8Array | undefined;
  for (const secret of secrets) {
    for (const encoding of encodingsOf(secret.slice(0, length))) {
      for (const { text: searched, read, origin } of forms) {
        const needle = read(encoding).slice(0, length);
        for (let at = -1; (at = searched.indexOf(needle, at + 1)) >= 0 && origin(at) < shown;) {
          if (secret.length < MIN_SECRET_LENGTH && !isWholeWord(searched, at, at + needle.length)) continue;
          (hidden ??= new Uint8Array(shown)).fill(1, origin(at), origin(at + needle.length));
        }
      }
    }
  }
  if (!hidden) return toLabel(text, length);

  let masked = '';
  for (let i = 0; i < shown; i++) masked += hidden[i] ? (hidden[i - 1] ? '' : MASK) : text[i];
  return toLabel(masked, length);
}
