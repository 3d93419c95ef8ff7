import { findCauses } from '../statistics/confounding.js';
import type { Contrast, Figures, Finding } from '../statistics/contrast.js';
import { followUp, thresholdsOf } from '../statistics/recovery.js';
import { signalOf, type Signal } from '../statistics/regression.js';
import { wereFasterBefore } from '../statistics/same-subjects.js';
import type { LogSample } from './log-sample.js';
import { INCONCLUSIVE_EVIDENCE, type Candidate, type Round } from './round.js';
import type { Scope } from './scope.js';
import type { NamedHarm } from './split.js';

/** With less evidence than this, the other routes show no harm. */
const ELSEWHERE = 2;
const SIGNALS: readonly Signal[] = ['errors', 'latency'];

/** The second half of a judgement: names the candidates that no other flag explains. It yields after each pass over the sample. */
export class Naming {
  readonly #round: Round;
  readonly #logged: LogSample;
  readonly #isWhole: boolean;

  constructor(round: Round, logged: LogSample, isWhole: boolean) {
    this.#round = round;
    this.#logged = logged;
    this.#isWhole = isWhole;
  }

  *decide(all: readonly Candidate[]): Generator<void> {
    const { population, minEvidence } = this.#round;
    const { causes } = population;
    for (const signal of SIGNALS) {
      const candidates = all.filter(({ finding }) => signalOf(finding.test) === signal);
      const unexplained: Candidate[] = [];
      for (const one of candidates) yield void unexplained.push(...this.#withoutKnownCauses(one, candidates));
      const { named, explained } = yield* findCauses(unexplained, minEvidence);
      for (const [one, alongside] of named) yield* this.#name(one, alongside);
      for (const [one, by] of explained) {
        this.#clear(one);
        causes.remove(one.arm, signal);
        causes
          .of(signal)
          .find(({ arm }) => arm === by.arm)
          ?.explains.add(one.arm);
      }
    }
  }

  /** Tests a candidate again without the requests of other flags' known causes, unless those are its rivals in this sample. */
  #withoutKnownCauses(one: Candidate, rivals: readonly Candidate[]): Candidate[] {
    const { test, own, control } = one.finding;
    const { startedAt } = this.#logged.sample.columns;
    const causes = this.#round.population.causes
      .of(signalOf(test))
      .filter(
        ({ arm, explains }) =>
          arm.split !== one.arm.split &&
          (explains.has(one.arm) || !rivals.some((rival) => rival.arm === arm)),
      )
      .map((cause) => ({ ...cause, sides: this.#logged.armsOf(cause.arm.split) }));
    if (!causes.length) return [one];
    const contrast = one.contrast.without((i) =>
      causes.some(({ sides, arm, until }) => sides[i] === arm.number && startedAt[i]! < until),
    );
    const finding = contrast.find(test, own, control);
    if (finding && finding.evidence >= INCONCLUSIVE_EVIDENCE) return [{ ...one, contrast, finding }];
    if (causes.some(({ explains }) => explains.has(one.arm))) this.#clear(one);
    return [];
  }

  #clear({ status, finding: { test } }: Candidate): void {
    status.harms.delete(signalOf(test));
    status.inconclusive = { why: 'other flag', test };
  }

  *#name(candidate: Candidate, alongside: string[]): Generator<void> {
    yield;
    const { arm, status, sides, contrast, finding, isSideBySide, namedAt } = candidate;
    const { population, now, minEvidence } = this.#round;
    const { sample } = this.#logged;
    const signal = signalOf(finding.test);
    if (isSideBySide && !arm.isTargetingKnown) return;
    const mayBeItsSubjects = isSideBySide && signal === 'latency' && arm.targetedOn;
    if (mayBeItsSubjects && !wereFasterBefore(sample, sides, finding, minEvidence)) return;
    const known = status.harms.get(signal);
    if (known && !this.#isWhole && known.foundAt === now && known.evidence >= finding.evidence) return;

    const control = isSideBySide ? finding.control : arm.split.control?.number;
    // The split may have changed while this was paused.
    if (!control) return;
    const harm = { ...finding, control, thresholds: thresholdsOf(sample, finding) };
    // The log still holds a harm that is over.
    if (!known && followUp(sample, sides, harm).recoveredFrom !== undefined) return;
    const located = yield* this.#locate(contrast, finding);
    if (isSideBySide) population.causes.add(arm, signal);
    population.harmed.add(arm);
    status.harms.set(signal, {
      ...harm,
      ...located,
      isSideBySide,
      alongside,
      namedAt: namedAt ?? now,
      foundAt: now,
      confirmedAt: now,
    });
  }

  /** Harm can stand out over all routes a moment before it does on its own. It is one route's if the others show none. */
  *#locate(contrast: Contrast, finding: Finding): Generator<void, Figures & Pick<NamedHarm, 'route'>> {
    const { scope, population } = this.#round;
    if (scope !== population.all) return { ...contrast.figures(finding), route: scope };
    const { test, own, control } = finding;
    yield;
    const { key, from, to } = contrast.worstRoute(finding);
    const isOnIt = (i: number): boolean => i >= from && i < to;
    const there = contrast.without((i) => !isOnIt(i));
    const onIt = there.find(test, own, control);
    yield;
    const elsewhere = contrast.without(isOnIt).find(test, own, control)?.evidence ?? 0;
    return onIt && onIt.evidence >= INCONCLUSIVE_EVIDENCE && elsewhere < ELSEWHERE
      ? { ...there.figures(onIt), route: key as Scope }
      : { ...contrast.figures(finding), route: undefined };
  }
}
