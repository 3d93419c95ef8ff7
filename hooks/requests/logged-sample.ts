import type { Sides } from '../../src/statistics/contrast.js';
import { Onset } from '../../src/statistics/onset.js';
import type { Test } from '../../src/statistics/regression.js';
import { requestColumns, RequestSample } from '../../src/statistics/request-sample.js';
import type { FlagTraffic } from './flag-traffic.js';
import type { RouteScope, Scope } from './scope.js';

/** The side of the requests before a switch. No variant has this number. */
export const beforeSide = ({ variants }: FlagTraffic): number => variants.length + 1;

/** A route's log, from a position on. */
export interface Excerpt {
  readonly route: RouteScope;
  readonly from: number;
}

/** The requests of some logs as they were at one moment, and the way to each flag's variants among them. */
export class LoggedSample {
  readonly sample: RequestSample;
  readonly flags: readonly FlagTraffic[];
  /** Some request is still open, and so counts for more each time. */
  readonly hasOpen: boolean;
  readonly #excerpts: readonly (Excerpt & { readonly to: number; readonly at: number })[];
  readonly #onsets = new Map<string, Onset>();

  constructor(excerpts: readonly Excerpt[], now: number, windowMs: number) {
    let size = 0;
    this.#excerpts = excerpts.map(({ route, from }) => {
      const at = size;
      size += route.log.written - from;
      return { route, from, to: route.log.written, at };
    });
    const columns = requestColumns(size);
    const open = this.#excerpts.map(({ route, from, at }) =>
      route.log.copyRequests(from, columns, at, now, now - windowMs),
    );
    this.hasOpen = open.includes(true);
    this.flags = [...new Set(excerpts.flatMap(({ route }) => route.log.flags))];
    this.sample = new RequestSample(
      columns,
      this.#excerpts.map(({ route, from, to, at }) => ({ key: route, from: at, to: at + to - from })),
    );
  }

  /** Each request's variant. */
  variantsOf(flag: FlagTraffic): Sides {
    const sides = new Uint8Array(this.sample.size);
    for (const { route, from, to, at } of this.#excerpts) route.log.copyVariants(flag, from, to, sides, at);
    return sides;
  }

  /** The same, but those from before a variant is judged afresh, on their route or in the scope, have none. */
  sidesOf(flag: FlagTraffic, scope: Scope): Sides {
    const sides = this.variantsOf(flag);
    const { ids } = this.sample.columns;
    for (const { route, from, to, at } of this.#excerpts) {
      for (const variant of flag.variants) {
        const onRoute = route.standings.get(variant)?.freshFrom ?? 0;
        const freshFrom = Math.max(variant.freshFrom, onRoute, scope.standings.get(variant)?.freshFrom ?? 0);
        if (freshFrom > this.sample.firstId)
          for (let i = at; i < at + to - from; i++)
            if (sides[i] === variant.number && ids[i]! < freshFrom) sides[i] = 0;
      }
    }
    return sides;
  }

  /**
   * The sides for a switch. Requests before it may not say whether they read the flag, so on each
   * route that reads it, all before are compared with all after that had no other variant.
   */
  aroundSwitch(flag: FlagTraffic, switchId: number, own: number, freshSides: Sides): Sides {
    const sides = new Uint8Array(this.sample.size);
    const { ids } = this.sample.columns;
    const [before, control] = [beforeSide(flag), flag.control?.number];
    for (const { route, from, to, at } of this.#excerpts) {
      if (!route.log.copyVariants(flag, from, to, sides, at)) continue;
      for (let i = at; i < at + to - from; i++) {
        const side = sides[i]!;
        if (ids[i]! < switchId) sides[i] = !side || side === control ? before : 0;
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
