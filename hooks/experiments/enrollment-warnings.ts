import type { Outcome } from '../../src/telemetry/metrics/outcome.js';
import type { ExperimentsHost } from './metrics.js';
import type { Plan } from './plan.js';

const WARN_AFTER = 1000;
/** Enrolment counts as stopped after this many goals with no enrolment, plus either many skipped evaluations or a long time. */
const STOPPED = { goals: 10, skips: 200, usualGaps: 20, milliseconds: 2 * 86_400_000 };

/** Why an evaluation of an experiment's flag enrolled no one. */
export type SkipReason = 'domain' | 'reason' | 'variant' | 'enrolls' | 'subject';

/** Warns of what one experiment's evaluations and events show to be wrong. */
export class EnrollmentWarnings {
  readonly #plan: Plan;
  readonly #diagnostics: ExperimentsHost['diagnostics'];
  /** By variant, the latest reasons that `enrolls` accepted: one that means a split, and one that does not. */
  readonly #reasons = new Map<string, { split?: string; nonSplit?: string }>();
  #enrollments = 0;
  #skips = 0;
  /** Since the latest evaluation that enrolled. */
  readonly #since = { at: Infinity, skips: 0, goals: 0 };

  constructor(plan: Plan, diagnostics: ExperimentsHost['diagnostics']) {
    this.#plan = plan;
    this.#diagnostics = diagnostics;
  }

  warn(topic: string, message: string): void {
    const { title } = this.#plan;
    this.#diagnostics.warn(`${title} ${topic}`, `${title}: ${message}`);
  }

  /** @param isNonSplit The reason is one such as `STATIC`. Some providers give that for every split, so only a mix of both kinds is warned of. */
  onEnrollment({ variant, reason }: Outcome, isNonSplit: boolean, time: number): void {
    this.#enrollments++;
    this.#since.at = time;
    this.#since.skips = this.#since.goals = 0;
    if (!this.#plan.enrolls || reason === 'cached') return;
    const reasons = this.#reasons.get(variant) ?? {};
    this.#reasons.set(variant, reasons);
    reasons[isNonSplit ? 'nonSplit' : 'split'] = reason;
    if (reasons.nonSplit && reasons.split)
      this.warn(
        'outsiders',
        `"enrolls" lets in results with the reason ${reasons.nonSplit.toUpperCase()}, which no split made, and they bias the variant "${variant}". Have it check the reason too, under a new name`,
      );
  }

  onSkip(skipReason: SkipReason, { domain, reason, variant }: Outcome): void {
    if (skipReason === 'variant') this.#warnOfNearMiss('split', variant, this.#plan.variants.keys());
    this.#since.skips++;
    if (++this.#skips !== WARN_AFTER || this.#enrollments) return;
    const why = {
      domain: `was in the domain "${domain}"`,
      reason: `had the reason ${reason}; if your provider gives that for a split, set "enrolls". If the experiment is over, end it`,
      variant: `had the variant "${variant}", which is not in "split"; see also the hook's option variantName`,
      enrolls: 'was refused by "enrolls"',
      subject: 'had no subject',
    }[skipReason];
    this.warn('no one', `${WARN_AFTER} evaluations of its flag have enrolled no one. The last ${why}`);
  }

  onGoal(time: number): void {
    const { at, skips } = this.#since;
    if (++this.#since.goals < STOPPED.goals || !this.#enrollments) return;
    const usualGap = (this.#skips - skips) / this.#enrollments;
    if (skips >= Math.max(STOPPED.skips, STOPPED.usualGaps * usualGap) || time - at > STOPPED.milliseconds)
      this.warn(
        'stopped',
        'enrolment has stopped and goals go on. If a variant has been shipped, the difference will fade. Call end() or set "endsAt" to freeze the result',
      );
  }

  onOtherEvent(name: string): void {
    this.#warnOfNearMiss(
      'goals',
      name,
      this.#plan.goals.map(({ event }) => event),
    );
  }

  #warnOfNearMiss(field: 'goals' | 'split', seen: string, declared: Iterable<string>): void {
    for (const name of declared)
      if (name.length === seen.length && name.toLowerCase() === seen.toLowerCase())
        this.warn(field, `"${seen}" does not count, since "${field}" spells it "${name}"`);
  }
}
