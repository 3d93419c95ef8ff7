import type { ExposureResult } from '../../src/telemetry/assignment-store.js';
import type { Variant } from '../../src/telemetry/flag-index.js';
import type { Limits } from '../../src/telemetry/limits.js';
import { detached } from '../../src/telemetry/text.js';

class Subject {
  /** Each variant served, in the order of first sight, and whether it is its flag's current one. */
  readonly variants = new Map<Variant, boolean>();
  /** For each name of event, how many of `variants` it has converted. */
  converted: Map<string, number> | undefined = undefined;
  older: Subject = this;
  newer: Subject = this;

  constructor(readonly key: string) {}

  unlink(): void {
    this.older.newer = this.newer;
    this.newer.older = this.older;
  }
}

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
    return this.see(key)?.variants.get(variant) === true;
  }

  /** Notes a variant that is not the subject's current one. */
  expose(key: string, variant: Variant): ExposureResult {
    const { variants } = this.see(key) ?? this.add(key);
    let previous: string | undefined;
    for (const other of variant.flag.variants.values()) {
      if (!variants.get(other)) continue;
      variants.set(other, false);
      previous = other.name;
    }
    const first = !variants.has(variant);
    variants.set(variant, true);
    if (first) this.grow();
    return { first, previous };
  }

  /** The variants that the subject was served, each with whether this event is its first of that name. */
  credit(key: string, event: string): [Variant, boolean][] {
    const subject = this.see(key);
    if (!subject) return [];
    const converted = (subject.converted ??= new Map<string, number>()).get(event);
    subject.converted.set(event, subject.variants.size);
    if (converted === undefined) this.grow();
    return Array.from(subject.variants.keys(), (variant, i) => [variant, i >= (converted ?? 0)]);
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

  private grow(): void {
    this.assignments++;
    while (this.subjects.size > this.limits.subjects || this.assignments > this.limits.assignments) {
      this.onForget(this.subjects.size > this.limits.subjects ? 'subjects' : 'assignments');
      const oldest = this.ring.newer;
      oldest.unlink();
      this.subjects.delete(oldest.key);
      this.assignments -= oldest.variants.size + (oldest.converted?.size ?? 0);
    }
  }
}
