import type { FlagValue, ResolutionDetails } from '../core/flag-types.js';
import { DEFAULT_REASONS, OFF_REASONS } from '../telemetry/metrics/outcome.js';
import { snakeCase } from '../telemetry/text.js';
import { LatestValues } from './latest-values.js';
import type { StickyFlagOptions } from './options.js';
import { StaticSplitDetector } from './static-split.js';

type Resolution = ResolutionDetails<FlagValue>;
/** The stored form, as JSON. A provider that names no variant is kept by its value. */
type Assignment = [variant: string | null, value: FlagValue, reason: string | null];

/** `off`: failed or disabled. `static`: the same for everyone. `default`: no rule matched. `assigned`: a rule chose it. */
export type ResultKind = 'off' | 'static' | 'default' | 'assigned';

/** One sticky flag, with what this process has seen of it. */
export class StickyFlag {
  readonly staticSplit = new StaticSplitDetector();
  readonly #variants: ReadonlySet<string> | undefined;
  readonly #latestValues: LatestValues | undefined;
  /** How many more assigned results may lie outside `variants` before a warning. Unset once one was inside. */
  missesUntilWarning: number | undefined = 1000;
  #lastReason: unknown;
  #lastSnakeReason = '';

  /** @param index Its position among the sticky flags. */
  constructor(
    readonly index: number,
    { variants }: StickyFlagOptions,
    servesLatestValues: boolean,
  ) {
    this.#variants = variants && new Set(variants);
    this.#latestValues = servesLatestValues ? new LatestValues() : undefined;
  }

  /** Whether the result is one of `variants`. With no variant, its value stands for the name. */
  covers({ variant, value }: Pick<Resolution, 'variant' | 'value'>): boolean {
    return !this.#variants || this.#variants.has(variant || (typeof value === 'object' ? '' : String(value)));
  }

  /** Whether a stored assignment is one of `variants`. Throws if it cannot be read. */
  coversStored(stored: string): boolean {
    if (!this.#variants) return true;
    const [variant, value] = JSON.parse(stored) as Assignment;
    return this.covers({ variant: variant ?? undefined, value });
  }

  /** Records the variant's value, and gives the kind of the result. */
  observe({ value, variant, reason, errorCode }: Resolution): ResultKind {
    if (errorCode) return 'off';
    // flagd gives a static result this reason when it repeats it.
    const isRepeat = reason === 'CACHED' && this.#lastSnakeReason === 'static';
    if (reason !== this.#lastReason && !isRepeat)
      [this.#lastReason, this.#lastSnakeReason] = [reason, snakeCase(String(reason))];
    const snakeReason = this.#lastSnakeReason;
    if (OFF_REASONS.includes(snakeReason)) return 'off';
    if (variant) this.#latestValues?.record(variant, value);
    if (snakeReason === 'static') return 'static';
    return DEFAULT_REASONS.includes(snakeReason) ? 'default' : 'assigned';
  }

  /** Throws if the value cannot be written as JSON. */
  encode({ variant, value, reason }: Resolution): string {
    return JSON.stringify([variant || null, value, reason ?? null] satisfies Assignment);
  }

  /** The provider's result, turned into the stored one. Throws if that cannot be read, or is of another type. */
  restore(stored: string, fresh: Resolution, kind: ResultKind): Resolution {
    const [variant, storedValue, reason] = JSON.parse(stored) as Assignment;
    const flagMetadata = { ...fresh.flagMetadata, sticky: true };
    const isSame = kind !== 'off' && variant === fresh.variant;
    if (isSame && kind === 'assigned') return { ...fresh, flagMetadata };
    const latest = isSame ? fresh.value : variant === null ? undefined : this.#latestValues?.of(variant);
    const value = latest === undefined ? storedValue : latest;
    if (typeof value !== typeof fresh.value)
      throw new TypeError(`its stored value is of type ${typeof value}`);
    return { value, variant: variant ?? undefined, reason: reason ?? undefined, flagMetadata };
  }
}
