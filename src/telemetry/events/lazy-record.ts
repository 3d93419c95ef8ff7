import type { Attributes } from '../attributes.js';
import type { Labels } from '../metrics/series.js';
import type { TraceIds } from '../trace-ids.js';
import { wallClock } from '../wall-clock.js';
import type { EventBuilder, TelemetryEvent } from './event-builder.js';
import type { FinishedEvaluation } from './finished.js';
import type { EvaluationRecord, RecordedException, TelemetryRecord } from './records.js';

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

/** A finished evaluation as exporters see it. The context stays out of their reach. */
export class LazyEvaluationRecord extends LazyRecord implements EvaluationRecord {
  readonly flagKey: string | undefined;
  readonly errorType: string | undefined;
  readonly seconds: number | undefined;
  readonly durationLabels: Labels;
  readonly #evaluation: FinishedEvaluation;
  readonly #events: EventBuilder;
  #exception: RecordedException | undefined;

  constructor(evaluation: FinishedEvaluation, events: EventBuilder) {
    super(() => events.evaluation(evaluation), evaluation.endedAt);
    const { outcome } = evaluation;
    this.flagKey = outcome.flag?.key;
    this.errorType = outcome.errorType || undefined;
    this.seconds = evaluation.seconds;
    this.durationLabels = outcome.duration.labels;
    this.#evaluation = evaluation;
    this.#events = events;
  }

  get exception(): RecordedException | undefined {
    if (!this.errorType) return undefined;
    const { error, hookContext } = this.#evaluation;
    return (this.#exception ??= this.#events.exception(error, hookContext.context));
  }

  override toJSON(): TelemetryRecord & Partial<EvaluationRecord> {
    const { name, time, attributes, seconds, exception } = this;
    return { name, time, attributes, seconds, exception };
  }
}
