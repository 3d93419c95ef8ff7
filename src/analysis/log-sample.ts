import type { Sides } from '../statistics/contrast.js';
import { Onset } from '../statistics/onset.js';
import type { Test } from '../statistics/regression.js';
import { requestColumns, RequestSample, Status, type RequestColumns } from '../statistics/request-sample.js';
import {
  ANONYMOUS,
  BAD,
  FIRST_BYTE_SCALE,
  INSTANCE,
  kindOf,
  PENDING,
  statusUnder,
  type Measure,
} from './measures.js';
import type { Route } from './population.js';
import { ageOf, type LogRows } from './route-log.js';
import type { Scope } from './scope.js';
import type { Split } from './split.js';

/** The side of the requests before a switch. No arm has this number. */
export const beforeSide = ({ arms }: Split): number => arms.length + 1;

/** A route's log, from a position on. */
export interface Excerpt {
  readonly route: Route;
  readonly from: number;
}

/** An excerpt's rows, and their place in the sample. */
interface Part extends Excerpt {
  readonly rows: LogRows<Split>;
  readonly at: number;
  readonly end: number;
}

/** Fewer bad requests than this cannot come to a finding. */
const MIN_BAD = 3;

/** The requests of some logs as they were at one moment, under one measure, with each split's arms among them. */
export class LogSample {
  readonly sample: RequestSample;
  /** Each request's instance, in a fleet. */
  readonly instances: Int32Array | undefined;
  /** 1 for each request with no subject, if there are such. */
  readonly anonymous: Int32Array | undefined;
  readonly #parts: readonly Part[];
  /** As they are in the log. */
  readonly #statuses: Uint8Array;
  readonly #onsets = new Map<string, Onset>();

  /**
   * @param values Each request's value in the measure's column.
   * @param hasOpen Some of its requests will have grown older by the next time.
   */
  constructor(
    parts: readonly Part[],
    columns: RequestColumns,
    readonly hasOpen: boolean,
    readonly measure: Measure = 'request',
    readonly values = new Uint16Array(),
  ) {
    this.#parts = parts;
    this.#statuses = columns.statuses;
    this.instances = this.#column(INSTANCE);
    this.anonymous = this.#column(ANONYMOUS);
    this.sample = new RequestSample(
      measure === 'request' ? { ...columns, statuses: this.#withoutPendingStreams() } : columns,
      parts.map(({ route, at, end }) => ({ key: route, from: at, to: end })),
    );
  }

  static of(excerpts: readonly Excerpt[], now: number, windowMs: number): LogSample {
    let size = 0;
    const parts = excerpts.map(({ route, from }) => {
      const at = size;
      size += route.log.size - from;
      return { route, from, rows: route.log.rows, at, end: size };
    });
    const columns = requestColumns(size);
    const open = parts.map(({ route, from, at }) => route.log.copy(from, columns, at, now, now - windowMs));
    return new LogSample(parts, columns, open.includes(true));
  }

  /** The further measures that have something to find here. */
  measures(): Measure[] {
    const counts = new Map<string, number>();
    for (const { rows, from, at, end } of this.#parts) {
      for (const [measure, column] of rows.extras) {
        if (measure === INSTANCE) continue;
        let count = counts.get(measure) ?? 0;
        for (let i = from; i < from + end - at && count < MIN_BAD; i++) if (column[i]! >= BAD) count++;
        counts.set(measure, count);
      }
    }
    return [...counts].flatMap(([measure, count]) => (count >= MIN_BAD ? (measure as Measure) : []));
  }

  /** The same requests under a further measure. */
  under(measure: Measure, now: number): LogSample {
    const { columns: own, size } = this.sample;
    const kind = kindOf(measure);
    const values = new Uint16Array(size);
    const columns = { ...own, statuses: this.#statuses.slice(), logDurations: own.logDurations.slice() };
    let hasOpen = false;
    for (const { rows, from, at, end } of this.#parts) {
      const column = rows.extras.get(measure);
      if (column) values.set(column.subarray(from, from + end - at), at);
      // On a route with no streams, the first byte would repeat the duration.
      else if (kind === 'first-byte') columns.statuses.fill(Status.void, at, end);
    }
    for (let i = 0; i < size; i++) {
      const value = values[i]!;
      columns.statuses[i] = statusUnder(kind, columns.statuses[i] as Status, value);
      if (kind !== 'first-byte' || !value) continue;
      columns.logDurations[i] =
        value === PENDING ? ageOf(own.startedAt[i]!, now) : (value - BAD) / FIRST_BYTE_SCALE;
      hasOpen ||= value === PENDING && columns.logDurations[i]! < ageOf(0, now);
    }
    return new LogSample(this.#parts, columns, hasOpen, measure, values);
  }

  /** A sampled trace of one of these requests. */
  traceAmong(positions: readonly number[]): string | undefined {
    const starts = new Set(positions.map((i) => this.sample.columns.startedAt[i]!));
    return this.#parts.map(({ route }) => route.log.traces.among(starts)).find(Boolean);
  }

  has(split: Split): boolean {
    return this.#parts.some(({ rows }) => rows.arms.has(split));
  }

  /** Each request's arm. */
  armsOf(split: Split): Sides {
    const sides = new Uint8Array(this.sample.size);
    for (const { rows, from, at, end } of this.#parts) {
      const column = rows.arms.get(split);
      if (column) sides.set(column.subarray(from, from + end - at), at);
    }
    return sides;
  }

  /** The same, without the requests from before an arm's `freshFrom`, on their route or in the scope. */
  sidesOf(split: Split, scope: Scope): Sides {
    const sides = this.armsOf(split);
    const { startedAt } = this.sample.columns;
    for (const { number, statuses, freshFrom: ofArm } of split.arms) {
      const inScope = Math.max(ofArm, statuses.get(scope)?.freshFrom ?? 0);
      for (const { route, at, end } of this.#parts) {
        const freshFrom = Math.max(inScope, statuses.get(route)?.freshFrom ?? 0);
        if (freshFrom > this.sample.firstStart)
          for (let i = at; i < end; i++) if (sides[i] === number && startedAt[i]! < freshFrom) sides[i] = 0;
      }
    }
    return sides;
  }

  /**
   * The sides for a switch. Requests before it may not say whether they read the flag, so on each
   * route that reads it, all before are compared with all after that had no other variant.
   */
  aroundSwitch(split: Split, switchedAt: number, own: number, freshSides: Sides): Sides {
    const sides = this.armsOf(split);
    const { startedAt } = this.sample.columns;
    const [before, control] = [beforeSide(split), split.control?.number];
    for (const { rows, at, end } of this.#parts) {
      if (!rows.arms.has(split)) continue;
      for (let i = at; i < end; i++) {
        const side = sides[i]!;
        if (startedAt[i]! < switchedAt) sides[i] = !side || side === control ? before : 0;
        else sides[i] = !side || freshSides[i] === own ? own : 0;
      }
    }
    return sides;
  }

  onset(test: Test, minRatio?: number): Onset {
    const id = `${test} ${minRatio}`;
    if (!this.#onsets.has(id)) this.#onsets.set(id, new Onset(this.sample, test, minRatio));
    return this.#onsets.get(id)!;
  }

  #column(name: string): Int32Array | undefined {
    let values: Int32Array | undefined;
    for (const { rows, from, at, end } of this.#parts) {
      const column = rows.extras.get(name)?.subarray(from, from + end - at);
      if (column) (values ??= new Int32Array(this.#statuses.length)).set(column, at);
    }
    return values;
  }

  /**
   * On a route with streams, a request with no answer is left to the first byte's measure. It may be a stream too,
   * and would make a variant that streams look slow, since its quick requests have no duration.
   */
  #withoutPendingStreams(): Uint8Array {
    let statuses = this.#statuses;
    for (const { rows, at, end } of this.#parts) {
      if (!rows.extras.has('first-byte')) continue;
      const streams = statuses.subarray(at, end).filter((status) => status === Status.streamed);
      if (streams.length < MIN_BAD) continue;
      if (statuses === this.#statuses) statuses = statuses.slice();
      for (let i = at; i < end; i++) if (statuses[i] === Status.unanswered) statuses[i] = Status.void;
    }
    return statuses;
  }
}
