import type { Attributes } from './attributes.js';
import type { TelemetryEvent } from './event-shaper.js';
import type { TelemetryRecord, TraceIds } from './records.js';

/** A record whose event is built when it is first read. */
export class LazyRecord implements TelemetryRecord {
  readonly #build: () => TelemetryEvent;
  #event: TelemetryEvent | undefined;

  constructor(
    build: () => TelemetryEvent,
    readonly time: number,
    readonly trace?: TraceIds,
  ) {
    this.#build = build;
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
