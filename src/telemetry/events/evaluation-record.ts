import type { Labels } from '../metrics/series.js';
import type { EventBuilder } from './event-builder.js';
import type { FinishedEvaluation } from './finished.js';
import { LazyRecord } from './lazy-record.js';
import type { EvaluationRecord, RecordedException, TelemetryRecord } from './records.js';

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
    const { error, hookContext } = this.#evaluation;
    return (this.#exception ??= this.#events.exception(error, hookContext.context));
  }

  override toJSON(): TelemetryRecord & Partial<EvaluationRecord> {
    return { ...super.toJSON(), seconds: this.seconds, exception: this.exception };
  }
}
