import { findCauses } from '../statistics/confounding.js';
import type { Contrast, Figures, Finding } from '../statistics/contrast.js';
import { courseOf } from '../statistics/course.js';
import { followUp, thresholdsOf } from '../statistics/recovery.js';
import { signalOf, type Signal } from '../statistics/regression.js';
import { IS_BAD } from '../statistics/request-sample.js';
import { wereFasterBefore } from '../statistics/same-subjects.js';
import type { LogSample } from './log-sample.js';
import { qualify } from './measures.js';
import { harmKindOf, INCONCLUSIVE_EVIDENCE, RECENT_MS, type Candidate, type Round } from './round.js';
import type { Scope } from './scope.js';
import type { NamedHarm } from './split.js';

/** With less evidence than this, the other routes show no harm. */
const ELSEWHERE = 2;
/** With this much evidence that an old harm has ended, it is not named now. */
const MAY_HAVE_ENDED = 4;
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
      const kind = `${signal} ${this.#logged.measure}` as const;
      const unexplained: Candidate[] = [];
      for (const one of candidates) yield void unexplained.push(...this.#withoutKnownCauses(one, candidates));
      const { named, explained } = yield* findCauses(unexplained, minEvidence);
      for (const [one, alongside] of named) yield* this.#name(one, alongside);
      for (const [one, by] of explained) {
        this.#clear(one);
        causes.remove(one.arm, kind);
        causes
          .of(kind)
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
      .of(harmKindOf(this.#logged.measure, test))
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
    if (finding && finding.evidence >= INCONCLUSIVE_EVIDENCE) {
      const { measure, values } = this.#logged;
      const qualified = qualify(measure, contrast, finding, values);
      if (qualified) return [{ ...one, contrast, finding: qualified }];
    }
    if (causes.some(({ explains }) => explains.has(one.arm))) this.#clear(one);
    return [];
  }

  #clear({ status, finding: { test } }: Candidate): void {
    const { measure } = this.#logged;
    status.harms.delete(harmKindOf(measure, test));
    const summary = this.#round.summaries.get(status);
    if (summary) summary.inconclusive = { why: 'other flag', measure, test };
  }

  *#name(candidate: Candidate, alongside: string[]): Generator<void> {
    yield;
    const { arm, status, sides, contrast, finding, isSideBySide, namedAt } = candidate;
    const { population, now, minEvidence } = this.#round;
    const { sample, measure } = this.#logged;
    const kind = harmKindOf(measure, finding.test);
    const known = status.harms.get(kind);
    const mayBeTargeted = isSideBySide && !arm.isTargetingKnown && (known?.mayBeTargeted ?? true);
    // One process soon knows. Short-lived instances, and one that keeps crashing, may never see enough contexts to tell.
    if (mayBeTargeted && !known && !this.#logged.instances && measure !== 'crash') return;
    const mayBeItsSubjects = isSideBySide && finding.test !== 'errors' && (arm.targetedOn || mayBeTargeted);
    if (mayBeItsSubjects && !wereFasterBefore(sample, sides, finding, minEvidence)) return;
    if (known && !this.#isWhole && known.foundAt === now && known.evidence >= finding.evidence) return;

    const control = isSideBySide ? finding.control : arm.split.control?.number;
    // The split may have changed while this was paused.
    if (!control) return;
    const harm = { ...finding, control, thresholds: thresholdsOf(sample, finding) };
    // The log still holds a harm that is over.
    if (!known && followUp(sample, sides, harm).recoveredFrom !== undefined) return;
    const { since, lastBadAt, endEvidence } = courseOf(contrast, finding);
    const mayHaveEnded = now - lastBadAt > RECENT_MS || endEvidence >= MAY_HAVE_ENDED;
    if (!known && now - since > RECENT_MS && mayHaveEnded) return;
    const { there, ...located } = yield* this.#locate(contrast, finding);
    const bad = there.positionsOf(finding.own, IS_BAD[finding.test]);
    if (isSideBySide) population.causes.add(arm, kind);
    population.harmed.add(arm);
    status.harms.set(kind, {
      ...harm,
      ...located,
      measure,
      since: known?.since ?? since,
      traceId: known?.traceId ?? this.#logged.traceAmong(bad),
      badRequests: bad.length,
      mendedAt: known?.mendedAt,
      isSideBySide,
      mayBeTargeted,
      alongside,
      namedAt: namedAt ?? now,
      foundAt: now,
      confirmedAt: now,
    });
  }

  /** Harm can stand out over all routes a moment before it does on its own. It is one route's if the others show none. */
  *#locate(
    contrast: Contrast,
    finding: Finding,
  ): Generator<void, Figures & Pick<NamedHarm, 'route'> & { there: Contrast }> {
    const { scope, population } = this.#round;
    if (scope !== population.all) return { ...contrast.figures(finding), route: scope, there: contrast };
    const { test, own, control } = finding;
    yield;
    const { key, from, to } = contrast.worstRoute(finding);
    const isOnIt = (i: number): boolean => i >= from && i < to;
    const there = contrast.without((i) => !isOnIt(i));
    const onIt = there.find(test, own, control);
    yield;
    const elsewhere = contrast.without(isOnIt).find(test, own, control)?.evidence ?? 0;
    return onIt && onIt.evidence >= INCONCLUSIVE_EVIDENCE && elsewhere < ELSEWHERE
      ? { ...there.figures(onIt), route: key as Scope, there }
      : { ...contrast.figures(finding), route: undefined, there: contrast };
  }
}
