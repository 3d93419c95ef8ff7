import { FlagSplit, type Variant } from './flag-split.js';
import { LogMemory } from './log-memory.js';
import { Population } from './population.js';
import type { Batch, RequestRecord, ServedVariant, TargetingReport } from './record.js';
import { Regressions } from './regressions.js';
import { RolloutSplit } from './rollout-split.js';
import type { Arm } from './split.js';

export const LIMITS = {
  /** Of the flags' logs, and again of all rollouts' together. */
  bytes: 40e6,
  variants: 5000,
  /** A log has a byte for an arm's number. */
  variantsOfAFlag: 250,
};

export interface EvidenceOptions {
  readonly service?: string;
  readonly onLimit?: (limit: 'bytes' | 'routes') => void;
}

/** A population, with what has been found in it. */
export interface Study {
  readonly population: Population;
  readonly regressions: Regressions;
}

/** A rollout has logs of its own, so that other traffic cannot crowd out a flag that is targeted at a few. */
export interface RolloutStudy extends Study {
  readonly split: RolloutSplit;
}

/** All that a judge keeps of one service's records. */
export class Evidence {
  readonly flags = new Map<string, FlagSplit>();
  /** Those that have ever served two variants. */
  readonly multivariate: FlagSplit[] = [];
  readonly traffic: Study;
  readonly rollouts = new Map<string, RolloutStudy>();
  latestStart = 0;
  readonly #options: EvidenceOptions;
  readonly #rolloutMemory: LogMemory;
  #variants = 0;

  constructor(options: EvidenceOptions) {
    const memory = (): LogMemory => new LogMemory(LIMITS.bytes, () => options.onLimit?.('bytes'));
    this.#options = options;
    this.traffic = this.#newStudy(memory());
    this.#rolloutMemory = memory();
  }

  /** That of the flags first. */
  get studies(): Study[] {
    return [this.traffic, ...this.rollouts.values()];
  }

  add({ records = [], targeting = [], renamed = [] }: Batch): void {
    for (const record of records.toSorted((a, b) => a.startedAt - b.startedAt)) this.#addRecord(record);
    for (const report of targeting) this.#noteTargeting(report);
    for (const [routeId, name] of renamed)
      for (const { population } of this.studies) population.rename(routeId, name);
  }

  /** Adds the variant if it is new. Gives nothing past a limit. */
  variantOf(served: ServedVariant): Variant | undefined {
    let split = this.flags.get(served.flag);
    const known = split?.variantNamed(served.variant);
    if (known || this.#variants >= LIMITS.variants || split?.arms.length === LIMITS.variantsOfAFlag)
      return known;
    if (!split) this.flags.set(served.flag, (split = new FlagSplit(served.flag)));
    this.#variants++;
    if (split.arms.length === 1) {
      this.multivariate.push(split);
      this.traffic.population.splits.push(split);
    }
    return split.addVariant(served);
  }

  rolloutOf(name: string, flag: string): RolloutStudy {
    let rollout = this.rollouts.get(name);
    if (rollout) return rollout;
    this.rollouts.set(
      name,
      (rollout = { ...this.#newStudy(this.#rolloutMemory), split: new RolloutSplit(flag) }),
    );
    rollout.population.splits.push(rollout.split);
    return rollout;
  }

  forgetRollout(name: string): void {
    this.rollouts.get(name)?.population.release();
    this.rollouts.delete(name);
  }

  #newStudy(memory: LogMemory): Study {
    const population = new Population(memory, () => this.#options.onLimit?.('routes'));
    return { population, regressions: new Regressions(population, this.#options.service) };
  }

  #addRecord(record: RequestRecord): void {
    this.latestStart = Math.max(this.latestStart, record.startedAt);
    const arms: Arm[] = [];
    for (const served of record.variants) {
      const variant = this.variantOf(served);
      if (!variant) continue;
      // A request that has had a record was counted then, unless it has read the flag since.
      if (record.replaces === undefined || !variant.requests)
        (variant.split as FlagSplit).observe(variant, record);
      arms.push(variant);
    }
    if (arms.length) this.traffic.population.add(record, record.subject, arms);
    for (const side of record.sides) {
      const { split, population } = this.rolloutOf(side.step.rollout, side.step.flag);
      population.add(record, side.subject, [split.observe(side, record)]);
    }
  }

  #noteTargeting({ flag, variant: name, field }: TargetingReport): void {
    const split = this.flags.get(flag);
    const variant = split?.variantNamed(name);
    if (variant && split!.noteTargeting(variant, field))
      for (const scope of variant.statuses.keys()) scope.backlog++;
  }
}
