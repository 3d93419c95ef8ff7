// One subject of an experiment. `src/stores/redis/experiment-scripts.ts` has the same rules in Lua.
import { NO_VARIANT, ROUNDING_TOLERANCE, SUBJECT_LIMITS, type GoalRule } from '../experiment-store.js';

/** A tracked event, for one goal. */
export interface GoalEvent {
  readonly time: number;
  readonly goal: number;
  readonly value: number;
  /** A digest of its goal and its event id. */
  readonly id: string | undefined;
}

/** The goals that have been added up. */
interface Tally {
  /** By goal, and unset for one that was not sent. */
  readonly values: (number | undefined)[];
  eventIds: readonly string[];
  unmatched: number;
}

const NONE: readonly never[] = [];

/** A person, under one id or several. It need not be enrolled yet. */
export class Subject {
  /** The variant and time of its first enrolment. */
  variant = NO_VARIANT;
  enrolledAt = Infinity;
  hasMultipleVariants = false;
  /** The longest of the goals' windows that has closed for it. */
  closedMs = 0;
  /** Unset until it has several ids. Empty once it has been merged into another subject. */
  ids: readonly string[] | undefined;
  #tally: Tally | undefined;
  /** Its latest goals, oldest first. They are not in `#tally` yet. */
  #recent: readonly GoalEvent[] = NONE;

  get isEnrolled(): boolean {
    return this.variant !== NO_VARIANT;
  }

  /** A login often changes the variant, so a subject with linked ids keeps its first and is not excluded. */
  get isExcluded(): boolean {
    return this.hasMultipleVariants && !this.ids;
  }

  /** @param maxRecent How many of the latest goals to keep as single events. Older ones are added up. */
  addGoals(events: readonly GoalEvent[], maxRecent: number, rules: readonly GoalRule[]): void {
    const recent = [...this.#recent, ...events].sort((a, b) => a.time - b.time);
    for (const event of recent.splice(0, Math.max(recent.length - maxRecent, 0)))
      this.#add((this.#tally ??= { values: [], eventIds: NONE, unmatched: 0 }), event, rules);
    this.#recent = recent.length ? recent : NONE;
  }

  /** Merges in a subject that was enrolled later, or not at all. */
  merge(other: Subject, rules: readonly GoalRule[]): void {
    if (other.#tally) {
      const tally = (this.#tally ??= { values: [], eventIds: NONE, unmatched: 0 });
      other.#tally.values.forEach((value, goal) => (tally.values[goal] = (tally.values[goal] ?? 0) + value!));
      tally.eventIds = [...tally.eventIds, ...other.#tally.eventIds].slice(-SUBJECT_LIMITS.eventIds);
      tally.unmatched += other.#tally.unmatched;
    }
    this.addGoals(other.#recent, SUBJECT_LIMITS.goals, rules);
    other.ids = NONE;
  }

  /** The totals of all its goals, counted from its current enrolment time. */
  tally(rules: readonly GoalRule[]): Readonly<Tally> {
    const { values = NONE, eventIds = NONE, unmatched = 0 } = this.#tally ?? {};
    const tally = { values: values.slice(), eventIds, unmatched };
    for (const event of this.#recent) this.#add(tally, event, rules);
    return tally;
  }

  #add(tally: Tally, { time, goal, value, id }: GoalEvent, rules: readonly GoalRule[]): void {
    const { windowMs = Infinity, sharesEvent } = rules[goal] ?? {};
    if (time < this.enrolledAt) return void (tally.unmatched += Number(!sharesEvent));
    if (time > this.enrolledAt + windowMs || (id && tally.eventIds.includes(id))) return;
    if (id) tally.eventIds = [...tally.eventIds, id].slice(-SUBJECT_LIMITS.eventIds);
    const total = (tally.values[goal] ?? 0) + value;
    tally.values[goal] = Math.abs(total) < ROUNDING_TOLERANCE * Math.abs(value) ? 0 : total;
  }
}
