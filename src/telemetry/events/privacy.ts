import { hmac } from '@noble/hashes/hmac';
import { sha256 } from '@noble/hashes/sha2';
import { bytesToHex, utf8ToBytes } from '@noble/hashes/utils';
import type { EvaluationContext } from '../../core/flag-types.js';
import { synchronous } from '../synchronous.js';

const MAX_SUBJECT_LENGTH = 100;

function asSubject(key: unknown): string | undefined {
  if (typeof key === 'string') return key || undefined;
  return typeof key === 'number' || typeof key === 'bigint' ? String(key) : undefined;
}

/** The targeting key as text, if the context has one. */
export function subjectOf(context: Readonly<EvaluationContext> | undefined): string | undefined {
  return asSubject(context?.targetingKey);
}

/** Gives the subject of a context in a domain, which is empty for the default one. */
export type SubjectReader = (context: Readonly<EvaluationContext>, domain: string) => string | undefined;

/** A user's function in place of the targeting key. `onNoSubjects` is called if its first thousand calls all give no subject. */
export function subjectReader(
  read: ((context: Readonly<EvaluationContext>, domain: string | undefined) => unknown) | undefined,
  onFailure: (error: unknown, context: Readonly<EvaluationContext>) => void,
  onNoSubjects?: () => void,
): SubjectReader {
  if (!read) return subjectOf;
  let callsUntilWarning = 1000;
  return (context, domain) => {
    try {
      const subject = synchronous(read(context, domain || undefined));
      const text = asSubject(subject);
      if (!text && subject) throw new TypeError('it must return a string, a number or undefined');
      if (text) callsUntilWarning = 0;
      else if (callsUntilWarning && !--callsUntilWarning) onNoSubjects?.();
      return text;
    } catch (error) {
      onFailure(error, context);
      return undefined;
    }
  };
}

const hashers = /* @__PURE__ */ new WeakSet<object>();

/** A `subjectId` that is the same for one subject everywhere, and means nothing without the secret: 128 bits of HMAC-SHA-256, in hex. */
export function hashedSubjects(secret: string): (targetingKey: string) => string {
  if (typeof secret !== 'string' || !secret)
    throw new TypeError('hashedSubjects: the secret must be a non-empty string');
  let keyed: ReturnType<typeof hmac.create> | undefined;
  // The evaluations of one request share a subject.
  let lastKey: string | undefined;
  let lastId = '';
  const hasher = (targetingKey: string): string => {
    if (targetingKey !== lastKey) {
      keyed ??= hmac.create(sha256, utf8ToBytes(secret));
      lastId = bytesToHex(keyed.clone().update(utf8ToBytes(targetingKey)).digest().subarray(0, 16));
      lastKey = targetingKey;
    }
    return lastId;
  };
  hashers.add(hasher);
  return hasher;
}

/** Whether `hashedSubjects` made the function, in which case it never reads the context. */
export function isHashedSubjects(subjectId: object): boolean {
  return hashers.has(subjectId);
}

const shorten = /* @__PURE__ */ hashedSubjects('long subject');

/** A subject that is safe to keep state by: a long one becomes its digest. */
export function boundedSubject(subject: string | undefined): string | undefined {
  return subject && subject.length > MAX_SUBJECT_LENGTH ? shorten(subject) : subject;
}
