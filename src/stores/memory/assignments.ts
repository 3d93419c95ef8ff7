import type { ExposureResult } from '../assignment-store.js';
import type { Variant } from '../../telemetry/metrics/flag-index.js';
import type { Limits } from '../../telemetry/limits.js';
import { SubjectCache } from './subject-cache.js';
import { SubjectHistory } from './subject-history.js';

/** Which variants each subject was served, in memory. The least recently seen is evicted first. */
export class MemoryAssignments {
  readonly #subjects: SubjectCache<SubjectHistory>;
  #assignments = 0;
  readonly #maxAssignments: number;
  readonly #onEvict: (limit: 'subjects' | 'assignments') => void;

  constructor(limits: Readonly<Limits>, onEvict: (limit: 'subjects' | 'assignments') => void) {
    this.#subjects = new SubjectCache(limits.subjects);
    this.#maxAssignments = limits.assignments;
    this.#onEvict = onEvict;
  }

  isCurrent(key: string, variant: Variant): boolean {
    return this.#subjects.get(key)?.isCurrent(variant) ?? false;
  }

  /** Records an exposure. Gives nothing if it is the subject's current one. */
  expose(key: string, variant: Variant): ExposureResult | undefined {
    const subject = this.#subjects.get(key) ?? this.#add(key);
    if (subject.isCurrent(variant)) return undefined;
    const result = subject.expose(variant);
    if (result.first) this.#grow(1);
    return result;
  }

  /** The variants that the subject was served, each with whether this event is its first of that name. */
  credit(key: string, event: string): [Variant, boolean][] {
    const subject = this.#subjects.get(key);
    if (!subject) return [];
    const { size } = subject;
    const credits = subject.credit(event);
    this.#grow(subject.size - size);
    return credits;
  }

  clear(): void {
    this.#subjects.clear();
    this.#assignments = 0;
  }

  #add(key: string): SubjectHistory {
    const subject = new SubjectHistory();
    const evicted = this.#subjects.set(key, subject);
    if (evicted) this.#countEviction(evicted, 'subjects');
    return subject;
  }

  #grow(by: number): void {
    this.#assignments += by;
    while (this.#assignments > this.#maxAssignments)
      this.#countEviction(this.#subjects.evictOldest()!, 'assignments');
  }

  #countEviction({ size }: SubjectHistory, limit: 'subjects' | 'assignments'): void {
    this.#assignments -= size;
    this.#onEvict(limit);
  }
}
