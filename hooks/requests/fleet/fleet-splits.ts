import type { SplitFacts } from '../../../src/analysis/findings.js';
import type { ServedVariant, TargetingReport } from '../../../src/analysis/record.js';
import type { SplitSource } from '../capture/targeting.js';

/** What the fleet's judge knows of each flag's split. It sees a change far sooner than a small instance does. */
export class FleetSplits implements SplitSource {
  readonly #local: SplitSource;
  #facts = new Map<string, SplitFacts>();
  #offsetMs = 0;

  constructor(local: SplitSource) {
    this.#local = local;
  }

  update(splits: readonly SplitFacts[], offsetMs: number): void {
    this.#facts = new Map(splits.map((facts) => [facts.flag, facts]));
    this.#offsetMs = offsetMs;
  }

  has(flag: string): boolean {
    return this.#facts.has(flag);
  }

  steadySince(flag: string): number {
    return Math.max(this.#local.steadySince(flag), (this.#facts.get(flag)?.since ?? 0) - this.#offsetMs, 0);
  }

  referencesOf(served: ServedVariant): string[] {
    const control = this.#facts.get(served.flag)?.control;
    const local = this.#local.referencesOf(served);
    return control === undefined || control === served.variant ? local : [control, ...local];
  }

  /** Gives nothing while the fleet does not know. */
  targetingOf({ flag, variant }: Pick<ServedVariant, 'flag' | 'variant'>): TargetingReport | undefined {
    const field = this.#facts.get(flag)?.targeting.find(([name]) => name === variant)?.[1] ?? undefined;
    return field === undefined ? undefined : { flag, variant, field: field || undefined };
  }

  /** The variant is in service, and the fleet does not know its targeting. */
  lacks({ flag, variant }: TargetingReport): boolean {
    return !!this.#facts.get(flag)?.targeting.some(([name, field]) => name === variant && field === null);
  }

  /** Whether a report would tell the fleet's judge anything. One of a field always does, since the split may have changed. */
  isNews(report: TargetingReport): boolean {
    const known = this.targetingOf(report);
    return !known || !!known.field || !!report.field;
  }
}
