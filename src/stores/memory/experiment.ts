import { hash32 } from '../../telemetry/hash.js';
import { detached } from '../../telemetry/text.js';
import {
  SUBJECT_LIMITS,
  type ExperimentTotals,
  type GoalRule,
  type Imbalance,
  type StoredGoal,
  type StoredPlan,
} from '../experiment-store.js';
import { Subject } from './experiment-subject.js';
import { ExperimentSums } from './experiment-sums.js';
import { SubjectCache } from './subject-cache.js';

/** One experiment's subjects and totals, in this process. Items must come in the order of their time. */
export class MemoryExperiment {
  readonly #sums: ExperimentSums;
  readonly #plan: StoredPlan;
  readonly #rules: readonly GoalRule[];
  readonly #maxSubjects: number;
  /** By each of their ids. */
  readonly #enrolled = new Map<string, Subject>();
  /** With aliases, subjects that have only a link or a goal. They have their own limit, so they cannot evict the enrolled. */
  readonly #unenrolled: SubjectCache<Subject>;
  /** Subjects in order of enrolment. Each window's `closed` is its position in this list. */
  readonly #queue: Subject[] = [];
  readonly #windows: { readonly windowMs: number; closed: number }[];
  #enrollments = 0;

  constructor(plan: StoredPlan, maxSubjects: number) {
    this.#sums = new ExperimentSums(plan);
    this.#plan = plan;
    this.#rules = plan.rules ?? [];
    this.#maxSubjects = maxSubjects;
    this.#unenrolled = new SubjectCache(maxSubjects);
    this.#windows = this.#rules.flatMap(({ windowMs }) => (windowMs ? { windowMs, closed: 0 } : []));
  }

  get endedAt(): number | undefined {
    return this.#sums.totals.endedAt;
  }

  totalsAt(now: number): ExperimentTotals {
    const until = Math.min(now, this.#plan.endsAt ?? now, this.endedAt ?? now);
    for (const window of this.#windows) {
      while ((this.#queue[window.closed]?.enrolledAt ?? Infinity) + window.windowMs <= until) {
        const subject = this.#queue[window.closed++]!;
        if (subject.ids?.length !== 0)
          this.#change(subject, () => (subject.closedMs = Math.max(subject.closedMs, window.windowMs)));
      }
    }
    return this.#sums.totals;
  }

  enroll(id: string, variant: number, time: number): 'first' | 'changed' | 'known' | 'full' {
    const known = this.#enrolled.get(id);
    if (known) {
      if (known.variant === variant || known.hasMultipleVariants) return 'known';
      this.#change(known, () => (known.hasMultipleVariants = true));
      return 'changed';
    }
    if (this.#enrollments >= this.#maxSubjects) return 'full';
    this.#enrollments++;
    const subject = this.#find(id);
    this.#change(subject, () => Object.assign(subject, { variant, enrolledAt: time }));
    this.#index(subject, id);
    if (this.#windows.length) this.#queue.push(subject);
    return 'first';
  }

  /** Gives whether anything changed. */
  link(id: string, alias: string): boolean {
    const [one, other] = [this.#find(id), this.#find(alias)];
    if (one === other) return false;
    const ids = [...new Set([...(one.ids ?? [detached(id)]), ...(other.ids ?? [detached(alias)])])];
    if (ids.length > SUBJECT_LIMITS.ids) return ++this.#sums.totals.refusedLinks! === 1;
    const [first, second] = one.enrolledAt <= other.enrolledAt ? [one, other] : [other, one];
    if (second.isEnrolled) this.#sums.totals.superseded!++;
    this.#sums.count(second, -1);
    this.#change(first, () => Object.assign(first, { ids }).merge(second, this.#rules));
    this.#index(first, id);
    return true;
  }

  convert({ subject: id, goal, value, time, eventId }: Omit<StoredGoal, 'plan'>): void {
    const subject = this.#find(id);
    const maxRecent = id && this.#plan.hasAliases ? SUBJECT_LIMITS.goals : 0;
    const digest = eventId && `${goal} ${hash32(eventId).toString(36)} ${hash32(`${eventId}.`).toString(36)}`;
    this.#change(subject, () =>
      subject.addGoals([{ time, goal, value, id: digest }], maxRecent, this.#rules),
    );
    if (maxRecent && !subject.isEnrolled) this.#index(subject, id);
  }

  end(time: number): void {
    this.#sums.totals.endedAt ??= time;
  }

  noteImbalance(imbalance: Imbalance): void {
    if (!this.#sums.totals.imbalance?.isForced) this.#sums.totals.imbalance = imbalance;
  }

  #find(id: string): Subject {
    const known = this.#enrolled.get(id) ?? (this.#plan.hasAliases ? this.#unenrolled.get(id) : undefined);
    return known ?? new Subject();
  }

  #index(subject: Subject, id: string): void {
    for (const one of subject.ids ?? [detached(id)])
      (subject.isEnrolled ? this.#enrolled : this.#unenrolled).set(one, subject);
  }

  #change(subject: Subject, change: () => unknown): void {
    this.#sums.count(subject, -1);
    change();
    this.#sums.count(subject, 1);
  }
}
