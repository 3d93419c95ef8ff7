import { logDuration } from '../../src/statistics/regression.js';
import { requestColumns, Status, type RequestColumns } from '../../src/statistics/request-sample.js';
import type { FlagTraffic, Reader, VariantTraffic } from './flag-traffic.js';

/** The larger finds thinner harm, and is for as long as memory is plentiful. */
const CAPACITY = { usual: 4000, larger: 8000 };
const FIRST_CAPACITY = 125;
/** Of a request in the columns that every log has. */
const REQUEST_BYTES = 29;
const FIELDS = ['ids', 'startedAt', 'subjects', 'logDurations', 'statuses'] as const;

/** In place of a duration, for a request that is still open and counts by its age. */
export const STILL_OPEN = -1;

/** The memory that all logs share. */
export interface LogMemory {
  /** Takes so many bytes, if they are left. A negative number gives them back. */
  take(bytes: number): boolean;
  isPlentiful(): boolean;
}

/** Copies `count` entries of a ring, from its absolute position `from`. */
function copyRing<T extends { length: number; subarray(from: number, to: number): ArrayLike<number> }>(
  ring: T,
  from: number,
  count: number,
  target: { set(values: ArrayLike<number>, at: number): void },
  at: number,
): void {
  const start = from % ring.length;
  const head = Math.min(count, ring.length - start);
  target.set(ring.subarray(start, start + head), at);
  if (head < count) target.set(ring.subarray(0, count - head), at + head);
}

/** The latest requests of one route. A request is one entry, with a byte for each rollout that the route reads. */
export class RequestLog {
  /** How many entries there have ever been, which is the position of the next. */
  written = 0;
  #columns = requestColumns(FIRST_CAPACITY);
  /** The number of each request's variant, or 0. */
  readonly #variants = new Map<FlagTraffic, Uint8Array>();
  readonly #memory: LogMemory;
  #bytes = 0;

  constructor(memory: LogMemory) {
    this.#memory = memory;
  }

  get size(): number {
    return Math.min(this.written, this.#columns.ids.length);
  }

  /** The position of the oldest entry. */
  get first(): number {
    return this.written - this.size;
  }

  get flagCount(): number {
    return this.#variants.size;
  }

  get flags(): FlagTraffic[] {
    return [...this.#variants.keys()];
  }

  /** Gives the new entry's position. */
  add({ id, at, subject }: Reader): number {
    if (
      this.written === this.#columns.ids.length &&
      this.written < CAPACITY[this.#memory.isPlentiful() ? 'larger' : 'usual']
    )
      this.#grow();
    const { ids, startedAt, subjects } = this.#columns;
    const slot = this.written % ids.length;
    ids[slot] = id;
    startedAt[slot] = at;
    subjects[slot] = subject;
    for (const column of this.#variants.values()) column[slot] = 0;
    return this.written++;
  }

  setResult(position: number, status: Status, logarithm: number): void {
    const { statuses, logDurations } = this.#columns;
    statuses[position % statuses.length] = status;
    logDurations[position % statuses.length] = logarithm;
  }

  setVariant(position: number, { flag, number }: VariantTraffic): void {
    const capacity = this.#columns.ids.length;
    let column = this.#variants.get(flag);
    if (!column && this.#take(capacity)) this.#variants.set(flag, (column = new Uint8Array(capacity)));
    if (column) column[position % capacity] = number;
  }

  /** The position from which the requests are those of an id or later, but for slow ones that ended among them. */
  positionOf(id: number): number {
    const { ids } = this.#columns;
    let [position, earlier] = [this.written, 0];
    for (let i = position - 1; i >= this.first && earlier < 20; i--) {
      if (ids[i % ids.length]! < id) earlier++;
      else [position, earlier] = [i, 0];
    }
    return position;
  }

  /**
   * Copies the entries from a position on. Those that began before `oldest` become void.
   * Gives whether any is still open.
   */
  copyRequests(from: number, target: RequestColumns, at: number, now: number, oldest: number): boolean {
    const count = this.written - from;
    for (const field of FIELDS) copyRing(this.#columns[field], from, count, target[field], at);
    let hasOpen = false;
    for (let i = at; i < at + count; i++) {
      if (target.startedAt[i]! < oldest) target.statuses[i] = Status.void;
      else if (target.logDurations[i] === STILL_OPEN) {
        target.logDurations[i] = logDuration((now - target.startedAt[i]!) / 1000);
        hasOpen = true;
      }
    }
    return hasOpen;
  }

  /** Copies a flag's variants between two positions, but for entries that are gone by now. Gives whether the route reads the flag. */
  copyVariants(flag: FlagTraffic, from: number, to: number, target: Uint8Array, at: number): boolean {
    const column = this.#variants.get(flag);
    const start = Math.max(from, this.first);
    if (column && start < to) copyRing(column, start, to - start, target, at + start - from);
    return !!column;
  }

  forget(flag: FlagTraffic): void {
    if (this.#variants.delete(flag)) this.#take(-this.#columns.ids.length);
  }

  /** Gives its memory back. */
  release(): void {
    this.#variants.clear();
    this.#take(-this.#bytes);
  }

  #take(bytes: number): boolean {
    const isTaken = this.#memory.take(bytes);
    if (isTaken) this.#bytes += bytes;
    return isTaken;
  }

  /** Only as it first fills, so that a position keeps its slot. */
  #grow(): void {
    const old = this.#columns;
    if (!this.#take(this.written * (REQUEST_BYTES + this.#variants.size))) return;
    this.#columns = requestColumns(2 * this.written);
    for (const field of FIELDS) this.#columns[field].set(old[field]);
    for (const [flag, column] of this.#variants) {
      const larger = new Uint8Array(2 * this.written);
      larger.set(column);
      this.#variants.set(flag, larger);
    }
  }
}
