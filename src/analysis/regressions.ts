import { signalOf } from '../statistics/regression.js';
import type { Announced, Regression } from './findings.js';
import { detailOf, kindOf, type MeasureKind } from './measures.js';
import type { Population } from './population.js';
import type { Scope } from './scope.js';
import type { Arm, NamedHarm } from './split.js';

/** In place of a field, while an arm's targeting is not known. */
export const UNKNOWN_FIELD = '(unknown)';
/** Another route becomes the worst only by this factor, so that the labels of gauges and alerts hold still. */
const WORSE_BY = 1.5;
/** Of an arm's harms in one signal, a crash says most, and a first byte least. */
const PRECEDENCE: Partial<Record<MeasureKind, number>> = { crash: 1, 'first-byte': -1 };

/** An arm's harm, where it is worst. */
export interface Worst {
  readonly arm: Arm;
  /** An arm has one regression for each signal, and one for each host or status. */
  readonly topic: string;
  readonly scope: Scope;
  readonly harm: NamedHarm;
  /** The earliest in any scope. */
  readonly since: number;
}

const gapOf = ({ harm }: Worst): number => harm.value - harm.baseline;
const isRegression = ({ harm }: Worst): boolean => kindOf(harm.measure) !== 'status';

function topicOf({ measure, test }: NamedHarm): string {
  return ['call', 'status'].includes(kindOf(measure)) ? measure : signalOf(test);
}

function regressionOf({ arm, harm, since }: Worst, service: string | undefined): Regression {
  const { value, baseline, requests, test, measure, alongside, traceId } = harm;
  const route = harm.route?.name;
  const targetedOn = arm.targetedOn ?? (harm.mayBeTargeted && !arm.isTargetingKnown && UNKNOWN_FIELD);
  return {
    ...(service && { service }),
    flag: arm.split.flag,
    variant: arm.name,
    signal: signalOf(test),
    value,
    baseline,
    requests,
    ...(route && { route }),
    control: arm.split.arms[harm.control - 1]!.name,
    comparison: harm.isSideBySide ? 'side-by-side' : 'before-after',
    ...(test !== 'errors' && { statistic: measure === 'first-byte' ? measure : test }),
    ...(kindOf(measure) === 'call' && { call: detailOf(measure) }),
    ...(measure === 'crash' && { crashes: harm.badRequests }),
    ...(harm.isSideBySide && targetedOn && { targetedOn }),
    alongside: [...alongside],
    since: Math.floor(since),
    ...(traceId && { traceId }),
  };
}

/** What the harms in all scopes of a population come to. */
export class Regressions {
  readonly #population: Population;
  readonly #service: string | undefined;
  #worst: Worst[] = [];
  /** By topic, when each regression that has been announced ended, or `Infinity` while it stands. */
  readonly #announced = new Map<Arm, Map<string, number>>();

  constructor(population: Population, service: string | undefined) {
    this.#service = service;
    this.#population = population;
  }

  /** Errors before latency, and the largest gap first. */
  list(): Regression[] {
    return this.#worst.filter(isRegression).map((worst) => regressionOf(worst, this.#service));
  }

  /** The status below 500 that an arm gives most beyond its control. */
  differenceOf(arm: Arm): NamedHarm | undefined {
    return this.#worst.find((one) => one.arm === arm && !isRegression(one))?.harm;
  }

  has(isOf: (arm: Arm) => boolean): boolean {
    return this.#worst.some(({ arm }) => isOf(arm));
  }

  update(now: number, windowMs: number): void {
    const { harmed, causes } = this.#population;
    const worst = [...harmed].flatMap((arm) => this.#worstOf(arm));
    for (const arm of harmed) if (!worst.some((one) => one.arm === arm)) harmed.delete(arm);
    const isLatency = ({ harm }: Worst): number => Number(harm.test !== 'errors');
    this.#worst = worst.sort((a, b) => isLatency(a) - isLatency(b) || gapOf(b) - gapOf(a));
    causes.review(now, windowMs);
  }

  /** Those that have begun since the last call. One that returns within `sameForMs` is not new. */
  takeNew(now: number, sameForMs: number): Regression[] {
    for (const [arm, announced] of this.#announced) {
      for (const [topic, endedAt] of announced) {
        const stands = this.#worst.some((worst) => worst.arm === arm && worst.topic === topic);
        if (stands && endedAt === Infinity) continue;
        if (now - endedAt > sameForMs) announced.delete(topic);
        else announced.set(topic, stands ? Infinity : Math.min(endedAt, now));
      }
      if (!announced.size) this.#announced.delete(arm);
    }
    const begun = this.#worst
      .filter(isRegression)
      .filter(({ arm, topic }) => arm.service === 'served' && !this.#announced.get(arm)?.has(topic));
    for (const { arm, topic } of begun) this.noteAnnounced(arm, topic);
    return begun.map((worst) => regressionOf(worst, this.#service));
  }

  noteAnnounced(arm: Arm, topic: string, endedAt = Infinity): void {
    this.#announced.set(arm, (this.#announced.get(arm) ?? new Map<string, number>()).set(topic, endedAt));
  }

  announced(): Announced[] {
    return [...this.#announced].flatMap(([{ split, name }, topics]) =>
      Array.from(topics, ([topic, endedAt]) => ({
        flag: split.flag,
        variant: name,
        topic,
        ...(endedAt < Infinity && { endedAt }),
      })),
    );
  }

  /** Drops all that was found of an arm, so that it is judged afresh. */
  reset(arm: Arm): void {
    arm.statuses.clear();
    this.#announced.delete(arm);
  }

  #worstOf(arm: Arm): Worst[] {
    const shown = this.#worst.filter((one) => one.arm === arm);
    const precedence = ({ harm }: Worst): number => PRECEDENCE[kindOf(harm.measure)] ?? 0;
    const size = (one: Worst): number => {
      const isShown = shown.some(({ topic, scope }) => topic === one.topic && scope === one.scope);
      return one.scope === this.#population.all ? -1 : gapOf(one) * (isShown ? WORSE_BY : 1);
    };
    const worst = new Map<string, Worst>();
    for (const [scope, { harms }] of arm.statuses) {
      for (const harm of harms.values()) {
        const found = { arm, topic: topicOf(harm), scope, harm, since: harm.since };
        const known = worst.get(found.topic) ?? found;
        const since = Math.min(known.since, found.since);
        const isWorse = (precedence(found) - precedence(known) || size(found) - size(known)) > 0;
        worst.set(found.topic, { ...(isWorse ? found : known), since });
      }
    }
    return [...worst.values()];
  }
}
