import type { EvaluationContext } from '../core/flag-types.js';
import { hash32 } from './hash.js';
import { readProperty } from './text.js';

const SUBJECTS = 100;
const MAX_FIELDS = 32;
const MAX_DEPTH = 3;
const MAX_TEXT = 100;
const MAX_LIST_ITEMS = 20;

/** A hash of each field's value, by the field's path. The values themselves are not kept. */
export type Profile = ReadonlyMap<string, number>;

function textOf(value: unknown): string {
  if (Array.isArray(value))
    return value
      .slice(0, MAX_LIST_ITEMS)
      .map((item) => (Array.isArray(item) ? '' : textOf(item)))
      .sort()
      .join();
  return typeof value === 'string' ? value.slice(0, MAX_TEXT) : Object(value) === value ? '' : String(value);
}

/** The fields other than the targeting key, nested ones as `user.plan`. It never throws. */
export function profileOf(context: Readonly<EvaluationContext>): Profile {
  const profile = new Map<string, number>();
  function read(holder: object, prefix: string, depth: number): void {
    for (const name of Object.keys(holder).slice(0, MAX_FIELDS)) {
      const value = readProperty(holder, name);
      if (
        profile.size >= MAX_FIELDS ||
        name.length > MAX_TEXT ||
        value === undefined ||
        prefix + name === 'targetingKey'
      )
        continue;
      if (Object(value) !== value || Array.isArray(value)) profile.set(prefix + name, hash32(textOf(value)));
      else if (depth < MAX_DEPTH) read(value as object, `${prefix}${name}.`, depth + 1);
    }
  }
  try {
    read(context, '', 1);
  } catch {
    // The fields that could be read still tell something.
  }
  return profile;
}

/** The profiles of the latest hundred subjects that were offered. */
export class ContextSample {
  readonly #subjects: number[] = [];
  /** When each was taken, by any measure that rises. */
  readonly #times: number[] = [];
  /** Sixteen bits of each subject's hash, and 0 where it lacks the field. */
  readonly #fields = new Map<string, Uint16Array>();
  #next = 0;
  /** Rises with each change. */
  revision = 0;

  get size(): number {
    return this.#subjects.length;
  }

  get isFull(): boolean {
    return this.size === SUBJECTS;
  }

  fields(): Iterable<string> {
    return this.#fields.keys();
  }

  valuesOf(field: string): number[] {
    const values = this.#fields.get(field);
    return this.#subjects.map((_, i) => values?.[i] ?? 0);
  }

  has(subject: number): boolean {
    return this.#subjects.includes(subject);
  }

  add(subject: number, time: number, profile: Profile): void {
    const at = this.isFull ? this.#next++ % SUBJECTS : this.size;
    [this.#subjects[at], this.#times[at]] = [subject, time];
    for (const [field, values] of this.#fields) {
      values[at] = 0;
      // Names that came once must not use up the room.
      if (this.#fields.size === MAX_FIELDS && !profile.has(field) && !values.some(Boolean))
        this.#fields.delete(field);
    }
    for (const [field, hash] of profile) {
      if (!this.#fields.has(field) && this.#fields.size < MAX_FIELDS)
        this.#fields.set(field, new Uint16Array(SUBJECTS));
      this.#fields.get(field)?.fill(hash & 0xffff || 1, at, at + 1);
    }
    this.revision++;
  }

  forgetBefore(time: number): void {
    for (let at = this.size - 1; at >= 0; at--) {
      if (this.#times[at]! >= time) continue;
      const last = this.size - 1;
      for (const values of [this.#subjects, this.#times, ...this.#fields.values()])
        values[at] = values[last]!;
      this.#subjects.pop();
      this.#times.pop();
      this.revision++;
    }
  }
}
