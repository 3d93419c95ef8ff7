import { logDuration } from '../statistics/regression.js';
import { requestColumns, Status, type RequestColumns } from '../statistics/request-sample.js';
import type { RequestRecord } from './record.js';

/** The larger finds thinner harm, and is for as long as memory is plentiful. */
const CAPACITY = { first: 160, usual: 5120, larger: 10_240 };
/** A full log keeps this part of its requests. */
const KEPT = 0.8;
/** Of one request, in the columns that every log has. */
const REQUEST_BYTES = 21;
const FIELDS = ['startedAt', 'subjects', 'logDurations', 'statuses'] as const;
/** In place of a duration, for a request that is still open. */
const STILL_OPEN = -1;

/** The memory that some logs share. */
export class LogMemory {
  #taken = 0;
  readonly #onFull: () => void;

  constructor(
    readonly bytes: number,
    onFull: () => void,
  ) {
    this.#onFull = onFull;
  }

  get isPlentiful(): boolean {
    return this.#taken < this.bytes / 8;
  }

  /** Takes so many bytes, if they are left. A negative number gives them back. */
  take(bytes: number): boolean {
    const fits = this.#taken + bytes <= this.bytes;
    if (fits) this.#taken += bytes;
    else this.#onFull();
    return fits;
  }
}

/** A log's requests. Making room replaces the arrays, so these stay valid while a judgement is paused. */
export interface LogRows<Split> {
  readonly columns: RequestColumns;
  /** For each split, the number of each request's arm, or 0. */
  readonly arms: Map<Split, Uint8Array>;
}

/** The latest requests of one route, as columns, roughly in the order of their start. */
export class RouteLog<Split> {
  size = 0;
  rows: LogRows<Split> = { columns: requestColumns(CAPACITY.first), arms: new Map() };
  readonly #memory: LogMemory;
  #bytes = 0;

  constructor(memory: LogMemory) {
    this.#memory = memory;
  }

  get #capacity(): number {
    return this.rows.columns.statuses.length;
  }

  /** Gives the new row's position. */
  add(startedAt: number, subject: number): number {
    if (this.size === this.#capacity) this.#makeRoom();
    this.rows.columns.startedAt[this.size] = startedAt;
    this.rows.columns.subjects[this.size] = subject;
    return this.size++;
  }

  /** The position of the request that began then, or -1. */
  find(startedAt: number): number {
    return this.rows.columns.startedAt.lastIndexOf(startedAt, this.size - 1);
  }

  setResult(position: number, { outcome, durationMs }: RequestRecord): void {
    const { statuses, logDurations } = this.rows.columns;
    statuses[position] = outcome === 'open' ? Status.unanswered : Status[outcome];
    logDurations[position] = outcome === 'open' ? STILL_OPEN : logDuration(durationMs / 1000);
  }

  setArm(position: number, split: Split, number: number): void {
    let column = this.rows.arms.get(split);
    if (!column && this.#take(this.#capacity))
      this.rows.arms.set(split, (column = new Uint8Array(this.#capacity)));
    if (column) column[position] = number;
  }

  discard(position: number): void {
    this.rows.columns.statuses[position] = Status.void;
  }

  /** About the position of the first request that began at that time or later. */
  positionOf(time: number): number {
    const { startedAt } = this.rows.columns;
    let [low, high] = [0, this.size];
    while (low < high) {
      const middle = (low + high) >> 1;
      // A slow request stands among later ones, so its neighbour is asked too.
      if (Math.max(startedAt[middle]!, startedAt[middle - 1] ?? 0) < time) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /**
   * Copies the requests from a position on. Those that began before `oldest` become void, and open ones get their age.
   * Gives whether any is open.
   */
  copy(from: number, target: RequestColumns, at: number, now: number, oldest: number): boolean {
    for (const field of FIELDS) target[field].set(this.rows.columns[field].subarray(from, this.size), at);
    let hasOpen = false;
    for (let i = at; i < at + this.size - from; i++) {
      if (target.startedAt[i]! < oldest) target.statuses[i] = Status.void;
      if (target.logDurations[i] !== STILL_OPEN) continue;
      target.logDurations[i] = logDuration(Math.max(now - target.startedAt[i]!, 0) / 1000);
      hasOpen ||= target.statuses[i] !== Status.void;
    }
    return hasOpen;
  }

  forget(split: Split): void {
    if (this.rows.arms.delete(split)) this.#take(-this.#capacity);
  }

  /** Gives its memory back. */
  release(): void {
    this.#take(-this.#bytes);
  }

  #take(bytes: number): boolean {
    const isTaken = this.#memory.take(bytes);
    if (isTaken) this.#bytes += bytes;
    return isTaken;
  }

  #makeRoom(): void {
    const { size, rows } = this;
    const grows =
      size < CAPACITY[this.#memory.isPlentiful ? 'larger' : 'usual'] &&
      this.#take(size * (REQUEST_BYTES + rows.arms.size));
    const [capacity, from] = grows ? [2 * size, 0] : [size, Math.round((1 - KEPT) * size)];
    this.rows = { columns: requestColumns(capacity), arms: new Map() };
    for (const field of FIELDS) this.rows.columns[field].set(rows.columns[field].subarray(from));
    for (const [split, column] of rows.arms) {
      const kept = new Uint8Array(capacity);
      kept.set(column.subarray(from));
      this.rows.arms.set(split, kept);
    }
    this.size -= from;
  }
}
