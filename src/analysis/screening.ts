import {
  byRoute,
  Contrast,
  sideBySide,
  type Finding,
  type Sides,
  type Strata,
} from '../statistics/contrast.js';
import { withinClasses } from '../statistics/deployments.js';
import { followUp } from '../statistics/recovery.js';
import { signalOf, type Signal, type Test } from '../statistics/regression.js';
import { beforeSide, type LogSample } from './log-sample.js';
import { kindOf, qualify, testsOf } from './measures.js';
import { harmKindOf, INCONCLUSIVE_EVIDENCE, type Candidate, type Round, type Summary } from './round.js';
import type { Arm, HarmKind, Inconclusive, Split, Switch } from './split.js';

/** Harm that began at another time clears a switch only if it doubled the bad requests. */
const OTHER_ONSET_RATIO = 2;

/** The first half of a judgement: compares each arm with its control in one sample, and collects those that look worse. */
export class Screening {
  readonly candidates: Candidate[] = [];
  readonly #round: Round;
  readonly #logged: LogSample;
  readonly #isWhole: boolean;
  readonly #tests: readonly Test[];

  /** @param isWhole Whether the sample is all that the scope has. One of its latest requests only adds candidates. */
  constructor(round: Round, logged: LogSample, isWhole: boolean) {
    this.#round = round;
    this.#logged = logged;
    this.#isWhole = isWhole;
    this.#tests = testsOf(logged.measure);
  }

  examine(split: Split): void {
    const { scope, population } = this.#round;
    const { sample, anonymous } = this.#logged;
    split.refresh?.();
    let sides = this.#logged.sidesOf(split, scope);
    if (this.#isWhole && this.#followHarms(split, sides)) sides = this.#logged.sidesOf(split, scope);
    if (split.switch && scope === population.all) this.#noteOtherOnsets(split.switch);
    const changePoints = split.changePoints.filter((at) => at > sample.firstStart);
    const blocks = sideBySide(sample, changePoints);
    const alike = anonymous ? withinClasses(blocks, (i) => anonymous[i]!) : blocks;
    const strata = this.#withinDeployments(split, sides, alike);
    const contrast = new Contrast(sample, sides, split.arms.length, strata);
    for (const arm of split.arms)
      if (arm.service !== 'retired' && arm !== split.control) this.#compare(arm, contrast);
  }

  #withinDeployments({ deployments, arms }: Split, sides: Sides, strata: Strata): Strata {
    const { scope, population, isOnlyRoute } = this.#round;
    const { sample, measure, instances } = this.#logged;
    if (!deployments || !instances) return strata;
    if (this.#isWhole && measure === 'request' && (isOnlyRoute || scope === population.all)) {
      // The first arm's share follows from the others'.
      const numbers = arms.flatMap(({ number, service }) => (service === 'retired' ? [] : number)).slice(1);
      if (numbers.length) deployments.update(sample, sides, strata, instances, numbers);
    }
    return deployments.divide(sample, strata, instances);
  }

  /** Ends the harms that are over. Gives whether an arm has recovered, and so is judged afresh. */
  #followHarms(split: Split, sides: Sides): boolean {
    const { scope, now, windowMs } = this.#round;
    let hasRecovered = false;
    for (const arm of split.arms) {
      const status = arm.statuses.get(scope);
      for (const [kind, harm] of status?.harms ?? []) {
        if (harm.measure !== this.#logged.measure) continue;
        const { recoveredFrom, persists } = followUp(this.#logged.sample, sides, harm, harm.mendedAt);
        if (persists) harm.confirmedAt = now;
        if (recoveredFrom !== undefined || now - harm.confirmedAt > windowMs) status!.harms.delete(kind);
        if (recoveredFrom === undefined) continue;
        status!.freshFrom = recoveredFrom;
        hasRecovered = true;
        if (scope !== this.#round.population.all) this.#noteMended(arm, kind, recoveredFrom);
      }
    }
    return hasRecovered;
  }

  /** An arm that has recovered on one route has likely been mended. Quieter routes must then show their harm anew. */
  #noteMended(arm: Arm, kind: HarmKind, at: number): void {
    for (const [scope, status] of arm.statuses) {
      const harm = status.harms.get(kind);
      if (harm) [harm.mendedAt, scope.backlog] = [at, scope.backlog + 1];
      if (!status.harms.size) status.freshFrom = Math.max(status.freshFrom, at);
    }
  }

  #noteOtherOnsets(switched: Switch): void {
    const { now, windowMs } = this.#round;
    if (now - switched.at > windowMs) return;
    const kinds = (switched.otherOnsets ??= new Set());
    for (const test of this.#tests)
      if (this.#logged.onset(test, OTHER_ONSET_RATIO).isElsewhere(switched.at))
        kinds.add(harmKindOf(this.#logged.measure, test));
  }

  #compare(arm: Arm, beside: Contrast): void {
    const { split, number: own } = arm;
    const { scope, minEvidence } = this.#round;
    const { measure, values } = this.#logged;
    const pairs = this.#pairsOf(arm, beside);
    const compared = (test: Test): [number, number] =>
      pairs
        .map(({ contrast, control }) => contrast.subjects(own, control, test))
        .reduce((most, one) => (Math.min(...one) > Math.min(...most) ? one : most), [0, 0]);
    const subjects = compared('errors');
    // After a switch, the requests from before it leave the log. The counts that they once gave are kept.
    const earlier = split.switch && arm.statuses.get(scope);
    if (earlier && Math.min(...subjects) < Math.min(...earlier.subjects)) {
      if (!subjects[0] && measure === 'request') return;
    } else if (this.#isWhole && measure === 'request') arm.statusIn(scope).subjects = subjects;

    const status = arm.statusIn(scope);
    let inconclusive: Inconclusive | undefined;
    const strongest = new Map<Signal, Candidate>();
    for (const { contrast, control } of pairs) {
      for (const test of this.#tests) {
        const found = contrast.find(test, own, control);
        const finding =
          found && found.evidence >= INCONCLUSIVE_EVIDENCE && qualify(measure, contrast, found, values);
        if (!finding || finding.evidence < INCONCLUSIVE_EVIDENCE) continue;
        const isSideBySide = contrast === beside;
        if (!isSideBySide && !this.#beganAt(split.switch!, finding)) {
          inconclusive ??= { why: 'onset', measure, test };
          continue;
        }
        inconclusive = { why: 'evidence', measure, test };
        const signal = signalOf(test);
        // Typical durations say more than the tail, and side by side more than before and after. So those stand if they are enough.
        const toBeat = Math.min(finding.evidence, test === 'tail' || !isSideBySide ? minEvidence : Infinity);
        if ((strongest.get(signal)?.finding.evidence ?? 0) >= toBeat) continue;
        strongest.set(signal, {
          flag: split.flag,
          arm,
          status,
          sides: beside.sides,
          contrast,
          finding,
          isSideBySide,
          arrivedAt: arm.arrivedAt,
          clearUntil: status.clearUntil,
          namedAt: status.harms.get(harmKindOf(measure, test))?.namedAt,
        });
      }
    }
    this.candidates.push(...strongest.values());

    // A status that differs may be intended, so the mere look of that holds nothing up.
    if (!this.#isWhole || kindOf(measure) === 'status') return;
    const summary: Summary = this.#round.summaries.get(status) ?? {
      inconclusive: undefined,
      isBetter: false,
      timedSubjects: earlier?.timedSubjects ?? 0,
    };
    this.#round.summaries.set(status, summary);
    summary.inconclusive ??= inconclusive;
    summary.timedSubjects = Math.max(summary.timedSubjects, Math.min(...compared('typical')));
    summary.isBetter ||=
      measure === 'request' &&
      pairs.some(({ contrast, control }) =>
        this.#tests.some((test) => (contrast.find(test, control, own)?.evidence ?? 0) >= minEvidence),
      );
  }

  /** What an arm is compared with: its references side by side, and after a switch, the time before. */
  #pairsOf(arm: Arm, beside: Contrast): { contrast: Contrast; control: number }[] {
    const { split } = arm;
    const { sample } = this.#logged;
    const pairs = split.referencesOf(arm).map(({ number }) => ({ contrast: beside, control: number }));
    if (!split.switch || split.switch.at <= sample.firstStart) return pairs;
    const sides = this.#logged.aroundSwitch(split, split.switch.at, arm.number, beside.sides);
    const control = beforeSide(split);
    return [...pairs, { contrast: new Contrast(sample, sides, control, byRoute(sample)), control }];
  }

  #beganAt({ at, otherOnsets }: Switch, { test }: Finding): boolean {
    // A quiet route may have had no request between an outage's start and the switch, so all routes must agree.
    if (!this.#round.isOnlyRoute && (otherOnsets?.has(harmKindOf(this.#logged.measure, test)) ?? true))
      return false;
    return this.#logged.onset(test).isAt(at);
  }
}
