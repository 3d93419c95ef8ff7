import type { Signal } from '../statistics/regression.js';
import type { Regression } from './findings.js';
import type { Population } from './population.js';
import type { Scope } from './scope.js';
import type { Arm, NamedHarm } from './split.js';

/** Another route becomes the worst only by this factor, so that the labels of gauges and alerts hold still. */
const WORSE_BY = 1.5;

/** An arm's harm in one signal, where it is worst. */
interface Worst {
  readonly arm: Arm;
  readonly signal: Signal;
  readonly scope: Scope;
  readonly harm: NamedHarm;
}

const gapOf = ({ harm }: Worst): number => harm.value - harm.baseline;

function regressionOf({ arm, signal, harm }: Worst): Regression {
  const { value, baseline, requests, test, alongside } = harm;
  const route = harm.route?.name;
  return {
    flag: arm.split.flag,
    variant: arm.name,
    signal,
    value,
    baseline,
    requests,
    ...(route && { route }),
    control: arm.split.arms[harm.control - 1]!.name,
    comparison: harm.isSideBySide ? 'side-by-side' : 'before-after',
    ...(test !== 'errors' && { statistic: test }),
    ...(harm.isSideBySide && arm.targetedOn && { targetedOn: arm.targetedOn }),
    alongside: [...alongside],
  };
}

/** What the harms in all scopes of a population come to: one regression for each arm and signal. */
export class Regressions {
  readonly #population: Population;
  #worst: Worst[] = [];
  /** When each regression that has been announced ended, or `Infinity` while it stands. */
  readonly #announced: Record<Signal, Map<Arm, number>> = { errors: new Map(), latency: new Map() };

  constructor(population: Population) {
    this.#population = population;
  }

  /** Errors before latency, and the largest gap first. */
  list(): Regression[] {
    return this.#worst.map(regressionOf);
  }

  has(isOf: (arm: Arm) => boolean): boolean {
    return this.#worst.some(({ arm }) => isOf(arm));
  }

  update(now: number, windowMs: number): void {
    const { harmed, causes } = this.#population;
    const worst: Worst[] = [];
    for (const arm of harmed) {
      const own = (['errors', 'latency'] as const).flatMap((signal) => this.#worstOf(arm, signal) ?? []);
      if (!own.length) harmed.delete(arm);
      worst.push(...own);
    }
    this.#worst = worst.sort((a, b) => a.signal.localeCompare(b.signal) || gapOf(b) - gapOf(a));
    causes.review(worst, now, windowMs);
  }

  /** Those that have begun since the last call. One that returns within `sameForMs` is not new. */
  takeNew(now: number, sameForMs: number): Regression[] {
    for (const [signal, announced] of Object.entries(this.#announced)) {
      for (const [arm, endedAt] of announced) {
        const stands = this.#worst.some((worst) => worst.arm === arm && worst.signal === signal);
        if (stands && endedAt === Infinity) continue;
        if (now - endedAt > sameForMs) announced.delete(arm);
        else announced.set(arm, stands ? Infinity : Math.min(endedAt, now));
      }
    }
    const begun = this.#worst.filter(
      ({ arm, signal }) => arm.service === 'served' && !this.#announced[signal].has(arm),
    );
    for (const { arm, signal } of begun) this.#announced[signal].set(arm, Infinity);
    return begun.map(regressionOf);
  }

  /** Drops all that was found of an arm, so that it is judged afresh. */
  reset(arm: Arm): void {
    arm.statuses.clear();
    for (const announced of Object.values(this.#announced)) announced.delete(arm);
  }

  #worstOf(arm: Arm, signal: Signal): Worst | undefined {
    const shown = this.#worst.find((one) => one.arm === arm && one.signal === signal)?.scope;
    const rank = (one: Worst): number =>
      one.scope === this.#population.all ? -Infinity : gapOf(one) * (one.scope === shown ? WORSE_BY : 1);
    let worst: Worst | undefined;
    for (const [scope, { harms }] of arm.statuses) {
      const harm = harms.get(signal);
      const found = harm && { arm, signal, scope, harm };
      if (found && (!worst || rank(found) > rank(worst))) worst = found;
    }
    return worst;
  }
}
