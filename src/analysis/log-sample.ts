import type { Sides } from '../statistics/contrast.js';
import { Onset } from '../statistics/onset.js';
import type { Test } from '../statistics/regression.js';
import { requestColumns, RequestSample } from '../statistics/request-sample.js';
import type { Route } from './population.js';
import type { LogRows } from './route-log.js';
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

/** The requests of some logs as they were at one moment, with each split's arms among them. */
export class LogSample {
  readonly sample: RequestSample;
  readonly hasOpen: boolean;
  readonly #parts: readonly Part[];
  readonly #onsets = new Map<string, Onset>();

  constructor(excerpts: readonly Excerpt[], now: number, windowMs: number) {
    let size = 0;
    this.#parts = excerpts.map(({ route, from }) => {
      const at = size;
      size += route.log.size - from;
      return { route, from, rows: route.log.rows, at, end: size };
    });
    const columns = requestColumns(size);
    const open = this.#parts.map(({ route, from, at }) =>
      route.log.copy(from, columns, at, now, now - windowMs),
    );
    this.hasOpen = open.includes(true);
    this.sample = new RequestSample(
      columns,
      this.#parts.map(({ route, at, end }) => ({ key: route, from: at, to: end })),
    );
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
}
