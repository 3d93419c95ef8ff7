import type { Attributes } from '../attributes.js';
import type { Labels } from '../metrics/series.js';
import { wallClock } from '../wall-clock.js';
import type { EventBuilder, TelemetryEvent } from './event-builder.js';
import type { FinishedEvaluation } from './finished.js';
import type { EvaluationRecord, RecordedException, TelemetryRecord } from './records.js';

/**
 * A finished evaluation as exporters see it. The context stays out of their reach. It does not
 * extend `LazyRecord`, since a closure and a super call for each evaluation show in a profile.
 */
export class LazyEvaluationRecord implements EvaluationRecord {
  readonly flagKey: string | undefined;
  readonly errorType: string | undefined;
  readonly seconds: number | undefined;
  readonly durationLabels: Labels;
  readonly #evaluation: FinishedEvaluation;
  readonly #events: EventBuilder;
  #event: TelemetryEvent | undefined;
  #time: number | undefined;
  #exception: RecordedException | undefined;

  constructor(evaluation: FinishedEvaluation, events: EventBuilder) {
    const { outcome } = evaluation;
    this.flagKey = outcome.flag?.key;
    this.errorType = outcome.errorType || undefined;
    this.seconds = evaluation.seconds;
    this.durationLabels = outcome.duration.labels;
    this.#evaluation = evaluation;
    this.#events = events;
  }

  get time(): number {
    return (this.#time ??= Math.floor(wallClock(this.#evaluation.endedAt)));
  }

  get name(): string {
    return (this.#event ??= this.#events.evaluation(this.#evaluation)).name;
  }

  get attributes(): Attributes {
    return (this.#event ??= this.#events.evaluation(this.#evaluation)).attributes;
  }

  get exception(): RecordedException | undefined {
    if (!this.errorType) return undefined;
    const { error, hookContext } = this.#evaluation;
    return (this.#exception ??= this.#events.exception(error, hookContext.context));
  }

  toJSON(): TelemetryRecord & Partial<EvaluationRecord> {
    const { name, time, attributes, seconds, exception } = this;
    return { name, time, attributes, seconds, exception };
  }
}
