import { byRoute, Contrast, sideBySide, type Finding, type Sides } from '../statistics/contrast.js';
import { followUp } from '../statistics/recovery.js';
import { REGRESSION_RULE, signalOf, TESTS, type Signal } from '../statistics/regression.js';
import { beforeSide, type LogSample } from './log-sample.js';
import { INCONCLUSIVE_EVIDENCE, type Candidate, type Round } from './round.js';
import type { Arm, Split, Switch, VariantStatus } from './split.js';

/** Harm that began at another time clears a switch only if it doubled the bad requests. */
const OTHER_ONSET_RATIO = 2;

/** The first half of a judgement: compares each arm with its control in one sample, and collects those that look worse. */
export class Screening {
  readonly candidates: Candidate[] = [];
  readonly #round: Round;
  readonly #logged: LogSample;
  readonly #isWhole: boolean;

  /** @param isWhole Whether the sample is all that the scope has. One of its latest requests only adds candidates. */
  constructor(round: Round, logged: LogSample, isWhole: boolean) {
    this.#round = round;
    this.#logged = logged;
    this.#isWhole = isWhole;
  }

  examine(split: Split): void {
    const { scope, population } = this.#round;
    const { sample } = this.#logged;
    split.refresh?.();
    let sides = this.#logged.sidesOf(split, scope);
    if (this.#isWhole && this.#followHarms(split, sides)) sides = this.#logged.sidesOf(split, scope);
    if (split.switch && scope === population.all) this.#noteOtherOnsets(split.switch);
    const changePoints = split.changePoints.filter((at) => at > sample.firstStart);
    const contrast = new Contrast(sample, sides, split.arms.length, sideBySide(sample, changePoints));
    for (const arm of split.arms)
      if (arm.service !== 'retired' && arm !== split.control) this.#compare(arm, contrast);
  }

  /** Ends the harms that are over. Gives whether an arm has recovered, and so is judged afresh. */
  #followHarms(split: Split, sides: Sides): boolean {
    const { scope, now, windowMs } = this.#round;
    let hasRecovered = false;
    for (const arm of split.arms) {
      const status = arm.statuses.get(scope);
      for (const [signal, harm] of status?.harms ?? []) {
        const { recoveredFrom, persists } = followUp(this.#logged.sample, sides, harm);
        if (persists) harm.confirmedAt = now;
        if (recoveredFrom !== undefined || now - harm.confirmedAt > windowMs) status!.harms.delete(signal);
        if (recoveredFrom === undefined) continue;
        status!.freshFrom = recoveredFrom;
        hasRecovered = true;
      }
    }
    return hasRecovered;
  }

  #noteOtherOnsets(switched: Switch): void {
    const { now, windowMs } = this.#round;
    if (now - switched.at > windowMs) return;
    const signals = (switched.otherOnsets ??= new Set());
    for (const test of TESTS)
      if (this.#logged.onset(test, OTHER_ONSET_RATIO).isElsewhere(switched.at)) signals.add(signalOf(test));
  }

  #compare(arm: Arm, beside: Contrast): void {
    const { split, number: own } = arm;
    const { scope, minEvidence, now } = this.#round;
    const pairs = this.#pairsOf(arm, beside);
    const subjects = pairs
      .map(({ contrast, control }) => contrast.subjects(own, control))
      .reduce((most, one) => (Math.min(...one) > Math.min(...most) ? one : most), [0, 0]);
    // After a switch, the requests from before it leave the log. The count that they once gave is kept.
    if (split.switch && Math.min(...subjects) < Math.min(...(arm.statuses.get(scope)?.subjects ?? [0]))) {
      if (!subjects[0]) return;
    } else if (this.#isWhole) arm.statusIn(scope).subjects = subjects;
    const status = arm.statusIn(scope);

    let inconclusive: VariantStatus['inconclusive'];
    const strongest = new Map<Signal, Candidate>();
    for (const { contrast, control } of pairs) {
      for (const test of TESTS) {
        const finding = contrast.find(test, own, control);
        if (!finding || finding.evidence < INCONCLUSIVE_EVIDENCE) continue;
        const isSideBySide = contrast === beside;
        if (!isSideBySide && !this.#beganAt(split.switch!, finding)) {
          inconclusive ??= { why: 'onset', test };
          continue;
        }
        inconclusive = { why: 'evidence', test };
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
          namedAt: status.harms.get(signal)?.namedAt,
        });
      }
    }
    this.candidates.push(...strongest.values());

    if (!this.#isWhole) return;
    status.inconclusive = inconclusive;
    status.isBetter = pairs.some(({ contrast, control }) =>
      TESTS.some((test) => (contrast.find(test, control, own)?.evidence ?? 0) >= minEvidence),
    );
    if (!inconclusive && !status.harms.size && Math.min(...subjects) >= REGRESSION_RULE.minSubjects)
      status.clearUntil = now;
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
    if (!this.#round.isOnlyRoute && (otherOnsets?.has(signalOf(test)) ?? true)) return false;
    return this.#logged.onset(test).isAt(at);
  }
}
