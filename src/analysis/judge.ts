// The judge makes findings of records. It is given the time, and has no timer.
//
// The model. A subject is assigned to an arm by chance, so if a variant is harmless, each subject's bad
// requests are as likely to fall on it as its share says. A request is bad if it failed, was slower than its
// route's median, or was far in the tail. Subjects are the independent units: each has a weight of 1, which its
// requests share. Requests are compared only within a stratum, a short block of one route's requests at one
// split, so that an outage or a change in the mix of routes falls on both arms alike. In a fleet it is also of
// instances that serve the same split. Rates are pooled over
// strata as Mantel and Haenszel do. The evidence is minus the logarithm of a Chernoff bound on the chance that
// the variant gets so much of the bad weight. An arm is named when that passes 13, which leaves room for looking
// again and again, and when the harm is large enough to matter.
//
// A request's calls to each host, its first byte, a crash and each unusual status are further measures. Each is
// turned into an outcome or a duration of its own, and put to the same test.
//
// It assumes that assignment is random. Where a context field predicts the arm, that fails, and durations are
// compared only within each subject. Where a flag was switched for everyone, the time before stands in for the
// control, and the harm must have begun at the switch. Where flags share subjects, the strongest is named and the
// others are tested again without its requests.
import { comparisonsOf, inconclusiveOf } from './comparisons.js';
import { Evidence, type EvidenceOptions } from './evidence.js';
import type { Announced, Regression, RolloutFindings, TargetedComparison } from './findings.js';
import { judgeScope } from './judgement.js';
import type { Population } from './population.js';
import type { Batch, RolloutStep, ServedVariant } from './record.js';
import { NOTHING_JUDGED } from './rollout-split.js';
import { RECENT_MS } from './round.js';
import type { Scope } from './scope.js';

const DEFAULT_WINDOW_MS = 7 * 86_400_000;
/** A regression that returns within this part of a window that was set, or else of the recent time, is the same one. */
const SAME_REGRESSION = 1 / 6;
/** The cost of reviewing a flag, in requests looked at. */
const REVIEW_COST = 200;
/** Time that one kind of judging did not need is not owed to it for ever. */
const MAX_LEAD = 1e6;

export interface JudgeOptions extends EvidenceOptions {
  readonly windowMs?: number;
}

export class Judge {
  readonly evidence: Evidence;
  readonly windowMs: number;
  readonly #sameForMs: number;
  /** The judgement that is under way. */
  #steps: Generator<number> | undefined;
  #lastRollout: Population | undefined;
  /** How many more requests have been looked at for flags than for rollouts. */
  #flagsLead = 0;

  constructor(options: JudgeOptions = {}) {
    this.evidence = new Evidence(options);
    this.windowMs = options.windowMs ?? DEFAULT_WINDOW_MS;
    this.#sameForMs = SAME_REGRESSION * (options.windowMs ?? RECENT_MS);
  }

  get hasWork(): boolean {
    return !!this.#steps || this.#populations().some(({ hasWork }) => hasWork);
  }

  add(batch: Batch): void {
    this.evidence.add(batch);
  }

  /** Retires variants and forgets what has left the window, in short steps. It yields the cost of each. */
  *review(now: number): Generator<number> {
    for (const split of this.evidence.multivariate) {
      if (!split.isCompared) continue;
      split.review(this.#notBeforeRecords(now), this.windowMs);
      for (const arm of split.arms)
        if (arm.service === 'retired' || arm === split.control) this.evidence.traffic.regressions.reset(arm);
      // Its harm is followed until it is over, also when the control has long been out of service.
      split.isCompared ||= this.evidence.traffic.regressions.has((arm) => arm.split === split);
      yield REVIEW_COST;
    }
    for (const population of this.#populations()) yield* population.prune(now - this.windowMs);
  }

  /**
   * Takes one short step of judging. Gives the number of requests that it looked at, or nothing if none are due.
   * @param judgedBefore Leaves out the scopes that were judged after this time.
   */
  step(now: number, judgedBefore = Infinity): number | undefined {
    this.#steps ??= this.#nextJudgement(this.#notBeforeRecords(now), judgedBefore);
    const steps = this.#steps;
    // One that throws is not resumed.
    this.#steps = undefined;
    const step = steps?.next();
    if (step && !step.done) this.#steps = steps;
    return step && (step.done ? 0 : step.value);
  }

  /** Brings the findings up to date with the steps that have been taken. */
  conclude(now: number): void {
    for (const { regressions } of this.evidence.studies)
      regressions.update(this.#notBeforeRecords(now), this.windowMs);
  }

  regressions(): Regression[] {
    return this.evidence.traffic.regressions.list();
  }

  /** The regressions that have begun since the last call. */
  takeNewRegressions(now: number): Regression[] {
    return this.evidence.traffic.regressions.takeNew(now, this.#sameForMs);
  }

  /** Keeps regressions that another judge has announced from being new here. */
  noteAnnounced(announced: readonly Announced[]): void {
    for (const { flag, variant, topic, endedAt } of announced) {
      const arm = this.evidence.flags.get(flag)?.variantNamed(variant);
      if (arm) this.evidence.traffic.regressions.noteAnnounced(arm, topic, endedAt);
    }
  }

  /** Of one flag, or of all. */
  comparisons(now: number, flag?: string): TargetedComparison[] {
    const regressions = this.regressions();
    return this.evidence.multivariate
      .filter((split) => (flag ?? split.flag) === split.flag)
      .flatMap((split) =>
        comparisonsOf(
          split,
          regressions.filter((one) => one.flag === split.flag),
          (arm) => this.evidence.traffic.regressions.differenceOf(arm),
          now - this.windowMs,
        ),
      );
  }

  rollout({ rollout, share }: Pick<RolloutStep, 'rollout' | 'share'>, now: number): RolloutFindings {
    const { split, population, regressions } = this.evidence.rollouts.get(rollout) ?? {};
    if (!split) return NOTHING_JUDGED;
    const [regression] = regressions!.list();
    const symptom = inconclusiveOf(split.treatment)?.symptom;
    return {
      ...split.totals(share, now, population!.records),
      ...(regression && { regression }),
      ...(symptom && { inconclusive: `Its requests ${symptom}, which may still be chance.` }),
    };
  }

  /** The routes whose names may still change, with the names that they have here. */
  learntRoutes(): [routeId: number, name: string][] {
    return [...new Map(this.#populations().flatMap((population) => population.learntRoutes))];
  }

  /** When a flag's split last changed, or 0. */
  steadySince(flag: string): number {
    return this.evidence.flags.get(flag)?.steadySince ?? 0;
  }

  /** The variants that one is compared with. */
  referencesOf({ flag, variant }: ServedVariant): string[] {
    const split = this.evidence.flags.get(flag);
    const arm = split?.variantNamed(variant);
    return arm && split!.isCompared ? split!.referencesOf(arm).map(({ name }) => name) : [];
  }

  #populations(): Population[] {
    return this.evidence.studies.map(({ population }) => population);
  }

  /** Requests that began together have starts a little apart, which may put them ahead of the clock. */
  #notBeforeRecords(now: number): number {
    return Math.max(now, this.evidence.latestStart + 0.0005);
  }

  /** Where there is too little time, the flags get half, and the rollouts take turns at the rest. */
  *#judgement(population: Population, scope: Scope, now: number): Generator<number> {
    const sign = population === this.evidence.traffic.population ? 1 : -1;
    for (const cost of judgeScope(population, scope, now, this.windowMs)) {
      this.#flagsLead = Math.min(Math.max(this.#flagsLead + sign * cost, -MAX_LEAD), MAX_LEAD);
      yield cost;
    }
  }

  #nextJudgement(now: number, judgedBefore: number): Generator<number> | undefined {
    const [traffic, ...rollouts] = this.#populations() as [Population, ...Population[]];
    const inTurn = [...rollouts.splice(rollouts.indexOf(this.#lastRollout!) + 1), ...rollouts];
    for (const population of this.#flagsLead > 0 ? [...inTurn, traffic] : [traffic, ...inTurn]) {
      const scope = population.nextScope(now, judgedBefore);
      if (!scope) continue;
      if (population !== traffic) this.#lastRollout = population;
      return this.#judgement(population, scope, now);
    }
    return undefined;
  }
}
