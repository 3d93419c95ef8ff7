import {
  byRoute,
  Contrast,
  sideBySide,
  type Figures,
  type Finding,
  type Sides,
} from '../../src/statistics/contrast.js';
import type { Moment } from '../../src/statistics/onset.js';
import { courseOf, thresholdsOf } from '../../src/statistics/recovery.js';
import { REGRESSION_RULE, signalOf, TESTS, type Signal } from '../../src/statistics/regression.js';
import { wereFasterBefore } from '../../src/statistics/same-subjects.js';
import { blame, type Suspect } from '../../src/statistics/suspects.js';
import type { Culprits } from './culprits.js';
import type { FlagTraffic, VariantTraffic } from './flag-traffic.js';
import { beforeSide, type LoggedSample } from './logged-sample.js';
import { RouteScope, type Scope, type Standing, type StandingHarm } from './scope.js';

/** From this much evidence on, a variant is not said to be no different. */
const DOUBT = 6;
/** Harm elsewhere in time clears a switch only if it doubled the bad requests. */
const OTHER_ONSET_RATIO = 2;
/** With less evidence than this, the other routes show no harm. */
const ELSEWHERE = 2;
const SIGNALS: readonly Signal[] = ['errors', 'latency'];

/** For each switch that all routes have been looked at for, the signals whose harm began at another time. */
export type OtherOnsets = WeakMap<Moment, Set<Signal>>;

/** What the samples of one judgement share. */
export interface Hearing {
  readonly scope: Scope;
  readonly now: number;
  readonly nextId: number;
  readonly windowMs: number;
  readonly minEvidence: number;
  readonly culprits: Culprits;
  /** Unset where there is one route, which then speaks for the service. */
  readonly otherOnsets: OtherOnsets | undefined;
}

interface Accused extends Suspect {
  readonly variant: VariantTraffic;
  readonly standing: Standing;
  /** With each variant's own number, also where `contrast` is of before and after. */
  readonly sides: Sides;
}

/** Compares the variants of every flag in one sample, and brings the scope's standings up to date. */
export class Judge {
  readonly #hearing: Hearing;
  readonly #logged: LoggedSample;
  readonly #isWhole: boolean;
  readonly #accused: Accused[] = [];

  /** @param isWhole Whether the sample is all that the scope has. One of its latest requests only adds findings. */
  constructor(hearing: Hearing, logged: LoggedSample, isWhole: boolean) {
    this.#hearing = hearing;
    this.#logged = logged;
    this.#isWhole = isWhole;
  }

  examine(flag: FlagTraffic): void {
    const { scope } = this.#hearing;
    const { sample } = this.#logged;
    let sides = this.#logged.sidesOf(flag, scope);
    if (this.#isWhole && this.#followHarms(flag, sides)) sides = this.#logged.sidesOf(flag, scope);
    if (flag.switchedAt && !(scope instanceof RouteScope)) this.#noteOtherOnsets(flag.switchedAt);
    const cuts = flag.cuts.filter((id) => id > sample.firstId);
    const contrast = new Contrast(sample, sides, flag.variants.length, sideBySide(sample, cuts));
    for (const variant of flag.variants) {
      if (variant.service !== 'retired' && variant !== flag.control) this.#compare(variant, contrast);
    }
  }

  /** Names those of the accused that no other flag explains. It may be paused after each pass over the sample. */
  *conclude(): Generator<void> {
    for (const signal of SIGNALS) {
      const { culprits, minEvidence } = this.#hearing;
      const { named, explained } = blame(this.#unexplained(signal), minEvidence);
      for (const [one, alongside] of named) yield* this.#name(one, alongside);
      for (const [one, by] of explained) {
        this.#clear(one);
        culprits.acquit(one.variant, signal);
        culprits
          .of(signal)
          .find(({ variant }) => variant === by.variant)
          ?.explains.add(one.variant);
      }
    }
  }

  /** The accused of a signal, without the requests of earlier culprits that are not their rivals here. */
  #unexplained(signal: Signal): Accused[] {
    const accused = this.#accused.filter(({ finding }) => signalOf(finding.test) === signal);
    const { ids } = this.#logged.sample.columns;
    return accused.flatMap((one) => {
      const culprits = this.#hearing.culprits
        .of(signal)
        .filter(
          ({ variant, explains }) =>
            variant.flag !== one.variant.flag &&
            (explains.has(one.variant) || !accused.some((rival) => rival.variant === variant)),
        )
        .map((culprit) => ({ ...culprit, sides: this.#logged.variantsOf(culprit.variant.flag) }));
      if (!culprits.length) return one;
      const contrast = one.contrast.without((i) =>
        culprits.some(({ sides, variant, until }) => sides[i] === variant.number && ids[i]! < until),
      );
      const finding = contrast.find(one.finding.test, one.finding.own, one.finding.control);
      if (finding && finding.evidence >= DOUBT) return { ...one, contrast, finding };
      if (culprits.some(({ explains }) => explains.has(one.variant))) this.#clear(one);
      return [];
    });
  }

  #clear({ standing, finding: { test } }: Accused): void {
    standing.harms.delete(signalOf(test));
    standing.doubt = { kind: 'other flag', test };
  }

  /** Ends the harms that are over. Gives whether a variant has recovered, and so is judged afresh. */
  #followHarms(flag: FlagTraffic, sides: Sides): boolean {
    const { scope, now, windowMs } = this.#hearing;
    let hasRecovered = false;
    for (const variant of flag.variants) {
      const standing = scope.standings.get(variant);
      for (const [signal, harm] of standing?.harms ?? []) {
        const { recoveredFrom, persists } = courseOf(this.#logged.sample, sides, harm);
        if (persists) harm.confirmedAt = now;
        if (recoveredFrom !== undefined || now - harm.confirmedAt > windowMs) standing!.harms.delete(signal);
        if (recoveredFrom === undefined) continue;
        standing!.freshFrom = recoveredFrom;
        hasRecovered = true;
      }
    }
    return hasRecovered;
  }

  #noteOtherOnsets(switchedAt: Moment): void {
    const { otherOnsets, now, windowMs } = this.#hearing;
    if (!otherOnsets || now - switchedAt.at > windowMs) return;
    const signals = otherOnsets.get(switchedAt) ?? new Set();
    otherOnsets.set(switchedAt, signals);
    for (const test of TESTS)
      if (this.#logged.onset(test, OTHER_ONSET_RATIO).isElsewhere(switchedAt)) signals.add(signalOf(test));
  }

  #compare(variant: VariantTraffic, beside: Contrast): void {
    const { flag, number: own } = variant;
    const { sample } = this.#logged;
    const { scope, minEvidence, nextId } = this.#hearing;
    const pairs = flag.referencesOf(variant).map(({ number }) => ({ contrast: beside, control: number }));
    if (flag.switchedAt && flag.switchedAt.id > sample.firstId) {
      const sides = this.#logged.aroundSwitch(flag, flag.switchedAt.id, own, beside.sides);
      pairs.push({
        contrast: new Contrast(sample, sides, beforeSide(flag), byRoute(sample)),
        control: beforeSide(flag),
      });
    }
    const counts = pairs.map(({ contrast, control }) => contrast.subjects(own, control));
    const subjects = counts.reduce(
      (most, one) => (Math.min(...one) > Math.min(...most) ? one : most),
      [0, 0],
    );
    // After a switch the time before leaves the log, and what was seen of it stands.
    if (
      flag.switchedAt &&
      Math.min(...subjects) < Math.min(...(scope.standings.get(variant)?.subjects ?? [0]))
    ) {
      if (!subjects[0]) return;
    } else if (this.#isWhole) scope.standingOf(variant).subjects = subjects;
    const standing = scope.standingOf(variant);

    let doubt: Standing['doubt'];
    const strongest = new Map<Signal, Accused>();
    for (const { contrast, control } of pairs) {
      for (const test of TESTS) {
        const finding = contrast.find(test, own, control);
        if (!finding || finding.evidence < DOUBT) continue;
        const isSideBySide = contrast === beside;
        if (!isSideBySide && !this.#beganAt(flag.switchedAt!, finding)) {
          doubt ??= { kind: 'onset', test };
          continue;
        }
        doubt = { kind: 'evidence', test };
        const signal = signalOf(test);
        // The typical request says more than the tail, where both are worse.
        const rival = strongest.get(signal);
        if (
          rival &&
          rival.finding.evidence >=
            Math.min(finding.evidence, test === 'tail' || !isSideBySide ? minEvidence : Infinity)
        )
          continue;
        const { arrivedAt } = variant;
        const { clearUntil } = standing;
        const namedAt = standing.harms.get(signal)?.namedAt;
        strongest.set(signal, {
          flag: flag.key,
          variant,
          standing,
          sides: beside.sides,
          contrast,
          finding,
          isSideBySide,
          arrivedAt,
          clearUntil,
          namedAt,
        });
      }
    }
    this.#accused.push(...strongest.values());

    if (!this.#isWhole) return;
    standing.doubt = doubt;
    standing.isBetter = pairs.some(({ contrast, control }) =>
      TESTS.some((test) => (contrast.find(test, control, own)?.evidence ?? 0) >= minEvidence),
    );
    if (!doubt && !standing.harms.size && Math.min(...subjects) >= REGRESSION_RULE.minSubjects)
      standing.clearUntil = nextId;
  }

  #beganAt(switchedAt: Moment, { test }: Finding): boolean {
    const { otherOnsets } = this.#hearing;
    // A quiet route may have had no request between an outage's start and the switch.
    if (otherOnsets && (otherOnsets.get(switchedAt)?.has(signalOf(test)) ?? true)) return false;
    return this.#logged.onset(test).isAt(switchedAt);
  }

  *#name(
    { variant, standing, sides, contrast, finding, isSideBySide, namedAt }: Accused,
    alongside: string[],
  ): Generator<void> {
    yield;
    const { now, nextId, minEvidence } = this.#hearing;
    const { sample } = this.#logged;
    const signal = signalOf(finding.test);
    if (isSideBySide && variant.targetedOn === null) return;
    const mayBeItsSubjects = isSideBySide && signal === 'latency' && variant.targetedOn;
    if (mayBeItsSubjects && !wereFasterBefore(sample, sides, finding, minEvidence)) return;
    const known = standing.harms.get(signal);
    if (known && !this.#isWhole && known.foundAt === now && known.evidence >= finding.evidence) return;

    const control = isSideBySide ? finding.control : variant.flag.control!.number;
    const harm = { ...finding, control, thresholds: thresholdsOf(sample, finding) };
    // The log still holds a harm that is over.
    if (!known && courseOf(sample, sides, harm).recoveredFrom !== undefined) return;
    const located = yield* this.#locate(contrast, finding);
    if (isSideBySide) this.#hearing.culprits.note(variant, signal, now);
    standing.harms.set(signal, {
      ...harm,
      ...located,
      isSideBySide,
      alongside,
      namedAt: namedAt ?? nextId,
      foundAt: now,
      confirmedAt: now,
    });
  }

  /** Harm can stand out over all routes a moment before it does on its own. It is one route's if the others show none. */
  *#locate(contrast: Contrast, finding: Finding): Generator<void, Figures & Pick<StandingHarm, 'route'>> {
    const { scope } = this.#hearing;
    if (scope instanceof RouteScope) return { ...contrast.figures(finding), route: scope };
    const { test, own, control } = finding;
    yield;
    const { key, from, to } = contrast.worstRoute(finding);
    const isOnIt = (i: number): boolean => i >= from && i < to;
    const there = contrast.without((i) => !isOnIt(i));
    const onIt = there.find(test, own, control);
    yield;
    const elsewhere = contrast.without(isOnIt).find(test, own, control)?.evidence ?? 0;
    return onIt && onIt.evidence >= DOUBT && elsewhere < ELSEWHERE
      ? { ...there.figures(onIt), route: key as RouteScope }
      : { ...contrast.figures(finding), route: undefined };
  }
}
