import { logDuration } from '../statistics/regression.js';
import { requestColumns, Status, type RequestColumns } from '../statistics/request-sample.js';
import type { LogMemory } from './log-memory.js';
import { ANONYMOUS, columnsOf, hasRoomFor, INSTANCE } from './measures.js';
import type { RequestRecord } from './record.js';
import { makeRoom, thinBySubject, type LoggedSplit } from './retention.js';
import { TraceSample } from './trace-sample.js';

const FIRST_CAPACITY = 160;
/** A full log keeps this part of its requests. */
const KEPT = 0.8;
/** Of one request, in the columns that every log has. */
const REQUEST_BYTES = 21;
export const FIELDS = ['startedAt', 'subjects', 'logDurations', 'statuses'] as const;
/** In place of a duration, for a request that is still open. */
const STILL_OPEN = -1;
/** An open request grows no older than this. Its instance may be gone. */
const LONGEST_OPEN_MS = 30 * 60_000;
/** A log is thinned when it has so many new requests, and they are such a part of it. */
const THIN_AFTER = { requests: 100, part: 1 / 8 };

const STATUSES: Record<RequestRecord['outcome'], Status> = {
  ...Status,
  open: Status.unanswered,
  crashed: Status.failed,
};

/** How long an open request has taken, as a logarithm. */
export function ageOf(startedAt: number, now: number): number {
  return logDuration(Math.min(Math.max(now - startedAt, 0), LONGEST_OPEN_MS) / 1000);
}

/** Sixteen bits of FNV-1a, and never 0. */
function instanceNumber(id: string): number {
  let hash = 0x811c9dc5;
  for (let i = 0; i < id.length; i++) hash = Math.imul(hash ^ id.charCodeAt(i), 0x01000193);
  return (hash ^ (hash >>> 16)) & 0xffff || 1;
}

/** A log's requests. Dropping some replaces the arrays, so these stay valid while a judgement is paused. */
export interface LogRows<Split> {
  readonly columns: RequestColumns;
  /** For each split, the number of each request's arm, or 0. */
  readonly arms: Map<Split, Uint8Array>;
  /** By measure, what only some requests have, such as a call to a host. */
  readonly extras: Map<string, Uint16Array>;
}

type Column = Float64Array | Int32Array | Uint16Array | Uint8Array;

/** Copies runs of rows. Each run is a start and an end. */
function copyRuns<Values extends Column>(from: Values, to: Values, runs: readonly number[]): Values {
  for (let run = 0, at = 0; run < runs.length; run += 2) {
    const [start, end] = [runs[run]!, runs[run + 1]!];
    if (end - start < 64) for (let i = start; i < end; i++) to[at++] = from[i]!;
    else at += (to.set(from.subarray(start, end), at), end - start);
  }
  return to;
}

/** The requests that are kept of one route, as columns, roughly in the order of their start. */
export class RouteLog<Split extends LoggedSplit> {
  size = 0;
  rows: LogRows<Split> = { columns: requestColumns(FIRST_CAPACITY), arms: new Map(), extras: new Map() };
  readonly traces = new TraceSample();
  readonly #memory: LogMemory;
  #bytes = 0;
  #sizeWhenThinned = 0;

  constructor(memory: LogMemory) {
    this.#memory = memory;
  }

  /** Of one request, in all columns. */
  get requestBytes(): number {
    return REQUEST_BYTES + this.rows.arms.size + 2 * this.rows.extras.size;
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

  setResult(position: number, record: RequestRecord): void {
    const { outcome, durationMs, traceId, replaces } = record;
    const { columns, extras } = this.rows;
    columns.statuses[position] = STATUSES[outcome];
    columns.logDurations[position] = outcome === 'open' ? STILL_OPEN : logDuration(durationMs / 1000);
    if (traceId) this.traces.offer(record);
    if (replaces !== undefined) for (const column of extras.values()) column[position] = 0;
    for (const [measure, value] of columnsOf(record)) this.#setExtra(position, measure, value);
    if (record.instance) this.#setExtra(position, INSTANCE, instanceNumber(record.instance));
    if (record.isAnonymous) this.#setExtra(position, ANONYMOUS, 1);
  }

  #setExtra(position: number, name: string, value: number): void {
    const { extras } = this.rows;
    let column = extras.get(name);
    if (!column && hasRoomFor(name, extras) && this.#take(2 * this.#capacity))
      extras.set(name, (column = new Uint16Array(this.#capacity)));
    if (column) column[position] = value;
  }

  /** Fills an empty log with the first `size` of some rows. */
  restore({ columns, arms, extras }: LogRows<Split>, size: number): void {
    let capacity = FIRST_CAPACITY;
    while (capacity < size) capacity *= 2;
    const bytes = capacity * (REQUEST_BYTES + arms.size + 2 * extras.size) - FIRST_CAPACITY * REQUEST_BYTES;
    if (!this.#take(bytes)) return;
    this.rows = { columns, arms, extras };
    this.#keep(new Uint8Array(size).fill(1), capacity);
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

  /** Drops the many requests of a busy subject, if enough have come to make that worth while. Gives the number looked at. */
  thin(): number {
    const { size, rows } = this;
    if (size - this.#sizeWhenThinned < Math.max(THIN_AFTER.requests, THIN_AFTER.part * size)) return 0;
    this.#keep(thinBySubject(rows.columns, size), this.#capacity);
    return size;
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
   * Gives whether any of those will grow older.
   */
  copy(from: number, target: RequestColumns, at: number, now: number, oldest: number): boolean {
    for (const field of FIELDS) target[field].set(this.rows.columns[field].subarray(from, this.size), at);
    let hasOpen = false;
    for (let i = at; i < at + this.size - from; i++) {
      const startedAt = target.startedAt[i]!;
      if (startedAt < oldest) target.statuses[i] = Status.void;
      if (target.logDurations[i] !== STILL_OPEN) continue;
      target.logDurations[i] = ageOf(startedAt, now);
      hasOpen ||= target.statuses[i] !== Status.void && now - startedAt < LONGEST_OPEN_MS;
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
    const isKept = thinBySubject(rows.columns, size);
    const room = KEPT * size;
    const isFull = isKept.reduce((count, one) => count + one, 0) > room;
    const grows = isFull && this.#memory.mayGrow(size) && this.#take(size * this.requestBytes);
    if (isFull && !grows) makeRoom(isKept, room, rows.arms);
    this.#keep(isKept, grows ? 2 * size : size);
  }

  #keep(isKept: Uint8Array, capacity: number): void {
    const { columns, arms, extras } = this.rows;
    const runs: number[] = [];
    let size = 0;
    for (let i = 0; i <= isKept.length; i++) {
      if (!isKept[i] !== !isKept[i - 1]) runs.push(i);
      size += isKept[i] ?? 0;
    }
    this.#sizeWhenThinned = size;
    if (size === this.size && capacity === this.#capacity) return;
    this.size = size;
    this.rows = { columns: requestColumns(capacity), arms: new Map(), extras: new Map() };
    for (const field of FIELDS) copyRuns(columns[field], this.rows.columns[field], runs);
    for (const [split, column] of arms)
      this.rows.arms.set(split, copyRuns(column, new Uint8Array(capacity), runs));
    for (const [measure, column] of extras) {
      const kept = copyRuns(column, new Uint16Array(capacity), runs);
      if (kept.some(Boolean)) this.rows.extras.set(measure, kept);
      else this.#take(-2 * capacity);
    }
  }
}
