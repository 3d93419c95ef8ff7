import type { ExposureResult } from '../../src/telemetry/assignment-store.js';
import type { Variant } from '../../src/telemetry/flag-index.js';
import type { Limits } from '../../src/telemetry/limits.js';
import { detached } from '../../src/telemetry/text.js';
import { Subject } from './subject.js';

/** Which variants each subject was served, in memory. The least recently seen is forgotten first. */
export class Ledger {
  private readonly subjects = new Map<string, Subject>();
  /** Closes the ring of subjects: its `older` is the newest, and its `newer` the oldest. */
  private readonly ring = new Subject('');
  private assignments = 0;

  constructor(
    private readonly limits: Readonly<Limits>,
    private readonly onForget: (limit: 'subjects' | 'assignments') => void,
  ) {}

  isCurrent(key: string, variant: Variant): boolean {
    return this.see(key)?.isCurrent(variant) ?? false;
  }

  /** Notes a variant that is not the subject's current one. */
  expose(key: string, variant: Variant): ExposureResult {
    const result = (this.see(key) ?? this.add(key)).expose(variant);
    if (result.first) this.grow(1);
    return result;
  }

  /** The variants that the subject was served, each with whether this event is its first of that name. */
  credit(key: string, event: string): [Variant, boolean][] {
    const subject = this.see(key);
    if (!subject) return [];
    const { size } = subject;
    const credits = subject.credit(event);
    this.grow(subject.size - size);
    return credits;
  }

  clear(): void {
    this.subjects.clear();
    this.ring.older = this.ring.newer = this.ring;
    this.assignments = 0;
  }

  private see(key: string): Subject | undefined {
    // The evaluations of one request come together, so this is the usual case.
    if (this.ring.older.key === key) return this.ring.older;
    const subject = this.subjects.get(key);
    subject?.unlink();
    return subject && this.makeNewest(subject);
  }

  private add(key: string): Subject {
    const subject = new Subject(detached(key));
    this.subjects.set(subject.key, subject);
    return this.makeNewest(subject);
  }

  private makeNewest(subject: Subject): Subject {
    subject.older = this.ring.older;
    subject.newer = this.ring;
    subject.older.newer = this.ring.older = subject;
    return subject;
  }

  private grow(by: number): void {
    this.assignments += by;
    while (this.subjects.size > this.limits.subjects || this.assignments > this.limits.assignments) {
      this.onForget(this.subjects.size > this.limits.subjects ? 'subjects' : 'assignments');
      const oldest = this.ring.newer;
      oldest.unlink();
      this.subjects.delete(oldest.key);
      this.assignments -= oldest.size;
    }
  }
}
