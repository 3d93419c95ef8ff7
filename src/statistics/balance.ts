// A covariate balance check: finds subjects that a targeting rule, and not the random split, put in a variant.
// Each value of each context field (a trait) gets a likelihood-ratio test against the variants' overall shares.
import { divergence, sumOf } from './evidence.js';

/** A log likelihood ratio: odds of 500 million to 1, since up to 3,000 values are tested repeatedly. At an even split it takes 29 subjects. */
const MIN_EVIDENCE = 20;
/** A value belongs to one variant at this share. It is below 1, since a few subjects may predate the rule. */
const EXCLUSIVE_SHARE = 0.98;
const MAX_TRAITS = 48;
const MAX_VALUES = 64;

interface Finding {
  readonly trait: string;
  readonly isForced: boolean;
  readonly evidence: number;
}

/** How many of each variant's subjects have each value of each trait. Values are hashes. */
export class Balance {
  readonly #subjects: number[];
  /** The value 0 collects the subjects whose value is past `MAX_VALUES`. */
  readonly #traits = new Map<string, Map<number, number[]>>();

  constructor(variants: number) {
    this.#subjects = new Array<number>(variants).fill(0);
  }

  /** Each subject must be added once, as it was when it was enrolled. */
  add(variant: number, traits: Iterable<[trait: string, value: number]>): void {
    this.#subjects[variant]!++;
    for (const [trait, value] of traits) {
      if (!this.#traits.has(trait) && this.#traits.size < MAX_TRAITS) this.#traits.set(trait, new Map());
      const values = this.#traits.get(trait);
      if (!values) continue;
      const key = values.has(value) || values.size < MAX_VALUES ? value : 0;
      if (!values.has(key))
        values.set(
          key,
          this.#subjects.map(() => 0),
        );
      values.get(key)![variant]!++;
    }
  }

  /**
   * A trait with a value that only one variant's subjects have, or that only one lacks. One that only a minority has comes first.
   * @param superseded How many subjects proved to be aliases of others. Their traits may be an effect of their variant.
   */
  find(superseded: number): Finding | undefined {
    const variants = [...this.#subjects.keys()];
    const groups = variants.flatMap((one) => [
      [one],
      ...(variants.length > 2 ? [variants.filter((other) => other !== one)] : []),
    ]);
    return [...this.#traits.keys()]
      .flatMap((trait) => groups.map((group) => this.#test(trait, group, superseded)))
      .filter(({ evidence }) => evidence >= MIN_EVIDENCE)
      .sort((a, b) => Number(b.isForced) - Number(a.isForced) || b.evidence - a.evidence)[0];
  }

  #test(trait: string, group: readonly number[], superseded: number): Finding {
    const values = this.#traits.get(trait)!;
    const inGroup = (counts: readonly number[] = []): number =>
      group.reduce((sum, variant) => sum + (counts[variant] ?? 0), 0);
    const share = inGroup(this.#subjects) / sumOf(this.#subjects);
    let [exclusive, evidence] = [0, 0];
    for (const [value, counts] of values) {
      const [own, all] = [inGroup(counts), sumOf(counts)];
      if (!value || own < EXCLUSIVE_SHARE * all || own / all <= share) continue;
      exclusive += own;
      evidence = Math.max(evidence, all * divergence(own / all, share));
    }
    const isMinority = exclusive < (inGroup(this.#subjects) - inGroup(values.get(0))) / 2;
    // Some aliases may not be linked yet, so twice the known number is allowed for.
    return {
      trait,
      isForced: isMinority,
      evidence: isMinority && exclusive <= 2 * superseded ? 0 : evidence,
    };
  }
}
