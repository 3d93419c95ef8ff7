import { boundedSubject } from '../../telemetry/events/privacy.js';
import { detached } from '../../telemetry/text.js';

/** A value for each of a bounded number of subjects. Those that were set longest ago are forgotten first. */
export class SubjectCache<Value> {
  readonly #values = new Map<string, Value>();
  readonly #limit: number;

  constructor(limit: number) {
    this.#limit = limit;
  }

  get(subject: string): Value | undefined {
    return this.#values.get(boundedSubject(subject)!);
  }

  /** Gives whether others had to be forgotten. */
  set(subject: string, value: Value): boolean {
    const values = this.#values;
    const key = detached(boundedSubject(subject)!);
    values.delete(key);
    if (values.set(key, value).size <= this.#limit) return false;
    // A hundredth at a time, since each search for the oldest passes all that were deleted before.
    const room = this.#limit - Math.floor(this.#limit / 100);
    for (const oldest of values.keys()) if (values.delete(oldest) && values.size <= room) break;
    return true;
  }

  clear(): void {
    this.#values.clear();
  }
}
