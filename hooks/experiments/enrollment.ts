import type { EvaluationContext } from '../../src/core/flag-types.js';
import type { FinishedEvaluation, FinishedTracking } from '../../src/telemetry/events/finished.js';
import { boundedSubject, subjectReader, type SubjectReader } from '../../src/telemetry/events/privacy.js';
import type { DroppedSignal } from '../../src/telemetry/metrics/diagnostics.js';
import { DEFAULT_REASONS } from '../../src/telemetry/metrics/outcome.js';
import { synchronous } from '../../src/telemetry/synchronous.js';
import { detached, messageOf, readProperty } from '../../src/telemetry/text.js';
import { wallClock } from '../../src/telemetry/wall-clock.js';
import { EnrollmentWarnings, type SkipReason } from './enrollment-warnings.js';
import type { PlannedGoal } from './goals.js';
import type { ExperimentsHost } from './metrics.js';
import type { Plan } from './plan.js';
import type { Ids, Recorder } from './recorder.js';

type Context = Readonly<EvaluationContext>;

/** Reasons which mean that no random split chose the variant. The last is LaunchDarkly's. */
const NON_SPLIT_REASONS = [...DEFAULT_REASONS, 'static', 'prerequisite_failed'];
/** Squaring a larger value would cost the sums their precision for good, even if its subject is excluded later. */
const MAX_VALUE = 1e12;
/** The most aliases that are read from one context. */
const MAX_IDS = 8;

/** Gives nothing for what is empty, and throws for what is no id. */
function idOf(given: unknown): string | undefined {
  if (given === undefined || given === null || given === '' || given === false) return undefined;
  if (typeof given === 'string' || typeof given === 'bigint' || Number.isFinite(given))
    return boundedSubject(`${given as string}`);
  throw new TypeError('an id must be a string or a number');
}

/** Decides, for one experiment, whom an evaluation enrols and what a tracked event is worth. */
export class Enrollment {
  readonly #plan: Plan;
  readonly #recorder: Recorder;
  readonly #diagnostics: ExperimentsHost['diagnostics'];
  readonly #events: ExperimentsHost['events'];
  readonly #isOutsideRollout: ExperimentsHost['isOutsideRollout'];
  readonly #readSubject: SubjectReader;
  readonly #warnings: EnrollmentWarnings;
  /** The goals of each event. Those that share totals are listed once. */
  readonly #goals = new Map<string, PlannedGoal[]>();

  constructor(plan: Plan, recorder: Recorder, { diagnostics, events, isOutsideRollout }: ExperimentsHost) {
    this.#plan = plan;
    this.#recorder = recorder;
    this.#diagnostics = diagnostics;
    this.#events = events;
    this.#isOutsideRollout = isOutsideRollout;
    this.#readSubject = subjectReader(plan.subject, (error, context) =>
      this.#callbackFailed('subject', error, context, 'subject'),
    );
    this.#warnings = new EnrollmentWarnings(plan, diagnostics);
    for (const goal of new Map(plan.goals.map((one) => [one.number, one])).values())
      this.#goals.set(goal.event, [...(this.#goals.get(goal.event) ?? []), goal]);
  }

  /** For an evaluation of the experiment's flag. */
  onEvaluation(evaluation: FinishedEvaluation): void {
    const { outcome, hookContext, endedAt } = evaluation;
    const time = wallClock(endedAt);
    if (this.#hasEnded(time)) return;
    if (this.#isProvisional(evaluation)) return this.onOtherFlag(evaluation);
    const skipReason = this.#skipReason(evaluation);
    const ids = skipReason ? undefined : this.#idsOf(hookContext.context, outcome.domain);
    if (!ids) {
      this.#warnings.onSkip(skipReason ?? 'subject', outcome);
      return skipReason && this.onOtherFlag(evaluation);
    }
    this.#warnings.onEnrollment(outcome, NON_SPLIT_REASONS.includes(outcome.reason), time);
    this.#recorder.enroll(
      this.#plan,
      ids,
      this.#plan.variants.get(outcome.variant)!.number,
      time,
      hookContext.context,
    );
  }

  /** For an evaluation that enrols no one. Its context may still link two ids of one person. */
  onOtherFlag({ hookContext, outcome, endedAt }: FinishedEvaluation): void {
    if (this.#plan.aliases) this.#link(this.#idsOf(hookContext.context, outcome.domain), wallClock(endedAt));
  }

  onTracking(event: FinishedTracking): void {
    const goals = this.#goals.get(event.name);
    if (!goals) this.#warnings.onOtherEvent(event.name);
    const time = wallClock();
    if (!(goals || this.#plan.aliases) || this.#hasEnded(time)) return;
    const ids = this.#idsOf(event.context, event.domain);
    this.#link(ids, time);
    if (!goals) return;

    if (!ids)
      this.#warnings.warn(
        'goal',
        `its goal "${event.name}" was tracked with no subject, and counts for no one`,
      );
    this.#warnings.onGoal(time);
    const eventId = this.#eventIdOf(event);
    const value = ids && goals.some(({ measure }) => measure !== 'count') ? this.#valueOf(event) : 0;
    for (const { number, measure } of goals)
      this.#recorder.convert(this.#plan, {
        subject: ids?.[0] ?? '',
        goal: number,
        value: measure === 'count' ? 1 : value,
        time,
        ...(eventId && { eventId }),
      });
  }

  #hasEnded(time: number): boolean {
    return time >= (this.#recorder.endedAt(this.#plan) ?? this.#plan.stored.endsAt ?? Infinity);
  }

  #link(ids: Ids | undefined, time: number): void {
    if (ids && ids.length > 1 && !this.#hasEnded(time)) this.#recorder.link(this.#plan, ids, time);
  }

  /** With no subject, the first alias stands in for it. */
  #idsOf(context: Context, domain: string): Ids | undefined {
    const subject = boundedSubject(this.#readSubject(context, domain));
    const ids = subject ? [subject] : [];
    try {
      if (this.#plan.aliases)
        for (const alias of [synchronous(this.#plan.aliases(context))].flat().slice(0, MAX_IDS).map(idOf))
          if (alias && !ids.includes(alias)) ids.push(alias);
    } catch (error) {
      this.#callbackFailed('aliases', error, context, 'subject');
    }
    return ids.length ? (ids as unknown as Ids) : undefined;
  }

  #eventIdOf({ details }: FinishedTracking): string | undefined {
    try {
      const id = idOf(readProperty(details, 'eventId'));
      return id && detached(id);
    } catch {
      return void this.#warnings.warn(
        'eventId',
        'an "eventId" that is no string or number is ignored, so its repeats count',
      );
    }
  }

  /** Whether a sticky or guarded provider may have served a variant other than the subject's own. */
  #isProvisional(evaluation: FinishedEvaluation): boolean {
    const { flagMetadata } = evaluation.details;
    // While a sticky store is away, a subject may be served another variant than its own for a moment.
    if (flagMetadata?.stickyUnavailable && !flagMetadata.sticky) return true;
    // Subjects outside a rollout's share are skipped in every variant, so the split stays as planned.
    return evaluation.outcome.reason === 'held_back' || this.#isOutsideRollout(evaluation);
  }

  #skipReason({ outcome, details, hookContext: { context } }: FinishedEvaluation): SkipReason | undefined {
    const { domain, variants, enrolls } = this.#plan;
    if (domain !== undefined && domain !== outcome.domain) return 'domain';
    if (outcome.errorType || outcome.disabled) return 'reason';
    if (!variants.has(outcome.variant)) return 'variant';
    if (!enrolls) return NON_SPLIT_REASONS.includes(outcome.reason) ? 'reason' : undefined;
    try {
      // A copy, since the official SDK returns the details that hooks saw.
      return synchronous(enrolls({ ...details }, context)) ? undefined : 'enrolls';
    } catch (error) {
      this.#callbackFailed('enrolls', error, context, 'enrollment');
      return 'enrolls';
    }
  }

  /** With no usable value the subject still converts. */
  #valueOf({ name, value, details, context }: FinishedTracking): number {
    let given: unknown = value ?? details?.value;
    try {
      if (this.#plan.value) given = synchronous(this.#plan.value({ ...details }));
    } catch (error) {
      this.#callbackFailed('value', error, context, 'tracking_value');
      return 0;
    }
    if (typeof given === 'number' && Math.abs(given) <= MAX_VALUE) return given;
    if (given === undefined || given === null) return 0;
    // The hook has counted an event's own value that is no number.
    if (this.#plan.value || value !== undefined) this.#diagnostics.drop('tracking_value', 'invalid');
    this.#warnings.warn(
      'value range',
      `a value of "${name}" that is not a number within ±${MAX_VALUE.toExponential()} counts as 0`,
    );
    return 0;
  }

  #callbackFailed(
    option: string,
    error: unknown,
    context: Readonly<EvaluationContext>,
    lost: DroppedSignal,
  ): void {
    this.#diagnostics.callbackFailed(
      `"${option}" of ${this.#plan.title}`,
      this.#events.mask(messageOf(error), context),
      lost,
    );
  }
}
