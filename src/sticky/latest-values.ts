import type { FlagValue } from '../core/flag-types.js';

const MAX_VARIANTS = 100;

function jsonOf(value: FlagValue): string | undefined {
  try {
    return JSON.stringify(value);
  } catch {
    return undefined;
  }
}

/** The value that each of a flag's variants was last seen to have, for whichever subject. */
export class LatestValues {
  /** What is served is parsed from `json`, so that no caller can change another's. */
  readonly #byVariant = new Map<string, { value: FlagValue; json: string | undefined }>();

  record(variant: string, value: FlagValue): void {
    const last = this.#byVariant.get(variant);
    if (last ? last.value !== value : this.#byVariant.size < MAX_VARIANTS)
      this.#byVariant.set(variant, { value, json: jsonOf(value) });
  }

  /** A copy, or nothing if none is known. */
  of(variant: string): FlagValue | undefined {
    const json = this.#byVariant.get(variant)?.json;
    return json === undefined ? undefined : (JSON.parse(json) as FlagValue);
  }
}
