import type { FinishedEvaluation } from '../src/telemetry/events/finished.js';
import type { Diagnostics } from '../src/telemetry/metrics/diagnostics.js';
import type { Flag } from '../src/telemetry/metrics/flag-index.js';
import { nameOfValue } from '../src/telemetry/metrics/variant-name.js';
import { detached } from '../src/telemetry/text.js';
import type { Pipeline } from './pipeline.js';

/** Comparing an object means hashing it, so after a flag's first 100 evaluations only 1 in 100 is compared. */
const STRUCTURES_COMPARED = 100;

/** Warns when a flag gives different values and no variant, so that they would pass for one. */
export class UnnamedVariants {
  readonly #first = new Map<Flag, { readonly name: string; structures: number }>();
  readonly #labelLength: number;
  readonly #diagnostics: Diagnostics;
  #warned = false;

  constructor({ limits, diagnostics }: Pipeline) {
    this.#labelLength = limits.labelLength;
    this.#diagnostics = diagnostics;
  }

  onEvaluation({
    outcome: { variant, errorType, disabled, flag },
    details: { value },
  }: FinishedEvaluation): void {
    if (variant || errorType || disabled || !flag || this.#warned) return;
    const first = this.#first.get(flag);
    if (
      first &&
      typeof value === 'object' &&
      ++first.structures > STRUCTURES_COMPARED &&
      first.structures % STRUCTURES_COMPARED
    )
      return;

    const name = this.#nameOf(value);
    if (!first) return void this.#first.set(flag, { name: detached(name), structures: 0 });
    if (name === first.name) return;
    this.#warned = true;
    this.#first.clear();
    this.#diagnostics.warn(
      'unnamed variants',
      `flag ${JSON.stringify(flag.key)} gives different values and no variant, so they are counted as one and expose no one. Set the option variantName: 'value', or a function`,
    );
  }

  #nameOf(value: unknown): string {
    try {
      return nameOfValue(value, this.#labelLength);
    } catch {
      // What cannot be read cannot be told apart either.
      return '';
    }
  }
}
