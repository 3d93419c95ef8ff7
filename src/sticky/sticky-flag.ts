import type { FlagValue, ResolutionDetails } from '../core/flag-types.js';
import { DEFAULT_REASONS, DISABLED_REASONS } from '../telemetry/metrics/outcome.js';
import { snakeCase } from '../telemetry/text.js';
import { LatestValues } from './latest-values.js';
import { StaticSplit } from './static-split.js';

type Resolution = ResolutionDetails<FlagValue>;
/** The stored form, as JSON. A provider that names no variant is kept by its value. */
type Assignment = [variant: string | null, value: FlagValue, reason: string | null];

/** The last is LaunchDarkly's word for a flag that another has switched off. */
const OFF_REASONS = [...DISABLED_REASONS, 'error', 'prerequisite_failed'];

/** The flag failed or is disabled; it is the same for everyone; no rule chose a variant for the subject; or one did. */
export type ResultKind = 'off' | 'static' | 'default' | 'assigned';

/** One sticky flag, with what this process has seen of it. */
export class StickyFlag {
  readonly staticSplit = new StaticSplit();
  readonly #latestValues: LatestValues;
  #lastReason: unknown;
  #lastWord = '';

  /** @param number Its place among the sticky flags. */
  constructor(
    readonly number: number,
    onPersonalValues: () => void,
  ) {
    this.#latestValues = new LatestValues(onPersonalValues);
  }

  /** Notes the variant's value, and gives the kind of the result. */
  observe({ value, variant, reason, errorCode }: Resolution, subject?: string): ResultKind {
    if (errorCode) return 'off';
    // flagd gives a static result this reason when it repeats it.
    const isRepeat = reason === 'CACHED' && this.#lastWord === 'static';
    if (reason !== this.#lastReason && !isRepeat)
      [this.#lastReason, this.#lastWord] = [reason, snakeCase(String(reason))];
    const word = this.#lastWord;
    if (OFF_REASONS.includes(word)) return 'off';
    if (variant) this.#latestValues.note(variant, value, subject);
    return word === 'static' ? word : DEFAULT_REASONS.includes(word) ? 'default' : 'assigned';
  }

  /** Throws for a value that is no JSON. */
  encode({ variant, value, reason }: Resolution): string {
    return JSON.stringify([variant || null, value, reason ?? null] satisfies Assignment);
  }

  /** The provider's result, turned into the stored one. Throws if that cannot be read, or is of another type. */
  keep(stored: string, fresh: Resolution, kind: ResultKind): Resolution {
    const [variant, storedValue, reason] = JSON.parse(stored) as Assignment;
    const flagMetadata = { ...fresh.flagMetadata, sticky: true };
    if (kind === 'assigned' && variant === fresh.variant) return { ...fresh, flagMetadata };
    const latest = variant === null ? undefined : this.#latestValues.of(variant);
    const value = latest === undefined ? storedValue : latest;
    if (typeof value !== typeof fresh.value)
      throw new TypeError(`its stored value is of type ${typeof value}`);
    return { value, variant: variant ?? undefined, reason: reason ?? undefined, flagMetadata };
  }
}
