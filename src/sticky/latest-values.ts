import type { FlagValue } from '../core/flag-types.js';

const MAX_VARIANTS = 100;
/** So many subjects in a row, each with another value than the one before, are no edits of the flag. */
const PERSONAL_AFTER = 3;

interface Sighting {
  value: FlagValue;
  /** What is served is parsed from this, so that no caller can change another's. */
  json: string | undefined;
  subject: string | undefined;
  changesInARow: number;
}

function jsonOf(value: FlagValue): string | undefined {
  try {
    return JSON.stringify(value);
  } catch {
    return undefined;
  }
}

/** The value that each of a flag's variants was last seen to have. */
export class LatestValues {
  readonly #byVariant = new Map<string, Sighting>();
  readonly #onPersonal: () => void;
  /** Values depend on the subject, so one's must never be served to another. */
  #arePersonal = false;

  constructor(onPersonal: () => void) {
    this.#onPersonal = onPersonal;
  }

  note(variant: string, value: FlagValue, subject: string | undefined): void {
    if (this.#arePersonal) return;
    const last = this.#byVariant.get(variant);
    if (!last && this.#byVariant.size >= MAX_VARIANTS) return;
    const json = last?.value === value ? last.json : jsonOf(value);
    const changesInARow = !last
      ? 0
      : last.subject === subject
        ? last.changesInARow
        : last.json === json
          ? 0
          : last.changesInARow + 1;
    this.#byVariant.set(variant, { value, json, subject, changesInARow });
    if (changesInARow < PERSONAL_AFTER) return;
    this.#arePersonal = true;
    this.#byVariant.clear();
    this.#onPersonal();
  }

  /** A copy, or nothing if none is known. */
  of(variant: string): FlagValue | undefined {
    const json = this.#byVariant.get(variant)?.json;
    return json === undefined ? undefined : (JSON.parse(json) as FlagValue);
  }
}
