import type { ExposureResult } from '../assignment-store.js';
import type { Variant } from '../../telemetry/metrics/flag-index.js';
import type { Limits } from '../../telemetry/limits.js';
import { detached } from '../../telemetry/text.js';
import { SubjectHistory } from './subject-history.js';

/** Which variants each subject was served, in memory. The least recently seen is forgotten first. */
export class MemoryAssignments {
  readonly #subjects = new Map<string, SubjectHistory>();
  /** Closes the ring of subjects: its `older` is the newest, and its `newer` the oldest. */
  readonly #ring = new SubjectHistory('');
  #assignments = 0;
  #forgotten: SubjectHistory | undefined;
  readonly #limits: Readonly<Limits>;
  readonly #onForget: (limit: 'subjects' | 'assignments') => void;

  constructor(limits: Readonly<Limits>, onForget: (limit: 'subjects' | 'assignments') => void) {
    this.#limits = limits;
    this.#onForget = onForget;
  }

  isCurrent(key: string, variant: Variant): boolean {
    return this.#see(key)?.isCurrent(variant) ?? false;
  }

  /** Notes a variant. Gives nothing if it is the subject's current one. */
  expose(key: string, variant: Variant): ExposureResult | undefined {
    const subject = this.#see(key) ?? this.#add(key);
    if (subject.isCurrent(variant)) return undefined;
    const result = subject.expose(variant);
    if (result.first) this.#grow(1);
    return result;
  }

  /** The variants that the subject was served, each with whether this event is its first of that name. */
  credit(key: string, event: string): [Variant, boolean][] {
    const subject = this.#see(key);
    if (!subject) return [];
    const { size } = subject;
    const credits = subject.credit(event);
    this.#grow(subject.size - size);
    return credits;
  }

  /** The same text as a copy that is safe to keep, which a subject that was just seen has already. */
  keyOf(key: string): string {
    return this.#ring.older.key === key ? this.#ring.older.key : detached(key);
  }

  clear(): void {
    this.#subjects.clear();
    this.#ring.older = this.#ring.newer = this.#ring;
    this.#assignments = 0;
    this.#forgotten = undefined;
  }

  #see(key: string): SubjectHistory | undefined {
    // The evaluations of one request come together, so this is the usual case.
    return this.#ring.older.key === key ? this.#ring.older : this.#recall(key);
  }

  #recall(key: string): SubjectHistory | undefined {
    const subject = this.#subjects.get(key);
    subject?.unlink();
    return subject && this.#makeNewest(subject);
  }

  #add(key: string): SubjectHistory {
    const subject = this.#forgotten?.reuse(detached(key)) ?? new SubjectHistory(detached(key));
    this.#forgotten = undefined;
    this.#subjects.set(subject.key, subject);
    return this.#makeNewest(subject);
  }

  #makeNewest(subject: SubjectHistory): SubjectHistory {
    subject.older = this.#ring.older;
    subject.newer = this.#ring;
    subject.older.newer = this.#ring.older = subject;
    return subject;
  }

  #grow(by: number): void {
    this.#assignments += by;
    if (this.#isOver()) this.#shrink();
  }

  #isOver(): boolean {
    return this.#subjects.size > this.#limits.subjects || this.#assignments > this.#limits.assignments;
  }

  #shrink(): void {
    while (this.#isOver()) {
      this.#onForget(this.#subjects.size > this.#limits.subjects ? 'subjects' : 'assignments');
      const oldest = this.#ring.newer;
      oldest.unlink();
      this.#subjects.delete(oldest.key);
      this.#assignments -= oldest.size;
      this.#forgotten = oldest;
    }
  }
}
