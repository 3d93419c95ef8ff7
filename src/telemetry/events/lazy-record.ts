import type { Attributes } from '../attributes.js';
import type { TraceIds } from '../trace-ids.js';
import { wallClock } from '../wall-clock.js';
import type { TelemetryEvent } from './event-builder.js';
import type { TelemetryRecord } from './records.js';

/** A record whose event is built when it is first read. */
export class LazyRecord implements TelemetryRecord {
  readonly #build: () => TelemetryEvent;
  #event: TelemetryEvent | undefined;
  #time: number | undefined;
  readonly #at: number;

  /** @param at When it happened, on the clock of `performance.now()`. */
  constructor(
    build: () => TelemetryEvent,
    at: number,
    readonly trace?: TraceIds,
  ) {
    this.#build = build;
    this.#at = at;
  }

  get time(): number {
    return (this.#time ??= Math.floor(wallClock(this.#at)));
  }

  get name(): string {
    return (this.#event ??= this.#build()).name;
  }

  get attributes(): Attributes {
    return (this.#event ??= this.#build()).attributes;
  }

  toJSON(): TelemetryRecord {
    const { name, time, attributes, trace } = this;
    return { name, time, attributes, trace };
  }
}
