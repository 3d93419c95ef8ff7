import type { Limits } from './limits.js';
import type { DroppedSignal, DropReason } from './metric-table.js';
import type { MetricView } from './metric.js';
import type { EvaluationRecord, TraceIds } from './records.js';

/** What an exporter gets from the hook that it serves. */
export interface TelemetrySource {
  readonly metrics: readonly MetricView[];
  readonly limits: Readonly<Limits>;
  /** True once the hook has shut down. Its metrics then stand still. */
  readonly closed: boolean;
  /** Counts a loss in `flagscope.dropped`. */
  drop(signal: DroppedSignal, reason: DropReason, count?: number): void;
  /** Logs a warning, once for each topic. */
  warn(topic: string, message: string): void;
}

/**
 * A destination. Every method is optional, and a record is only made if some exporter has the
 * method for it. The `on` methods run in the request path, so they must not block. One may return
 * a promise: it is not waited for, but counts towards `limits.queue`, and `flush()` waits for it.
 * What a method throws or rejects with is counted in `flagscope.dropped`.
 */
export interface Exporter {
  /** For warnings. */
  readonly name?: string;
  /** Called as the hook is made. Metrics are read from `source`, whenever the exporter wants. */
  start?(source: TelemetrySource): void;
  /** Called as an evaluation begins. `onEvaluation` gets the result as `begun`. */
  onBefore?(): unknown;
  onEvaluation?(record: EvaluationRecord, begun: unknown): unknown;
  /** The span to keep as an exemplar of the evaluation that is ending. */
  exemplar?(): TraceIds | undefined;
  /** Delivers what is pending. `deadline` aborts when the hook stops waiting. */
  flush?(deadline: AbortSignal): unknown;
  /** Called once, after a last flush. What is undelivered at `deadline` must be counted as dropped. */
  shutdown?(deadline: AbortSignal): unknown;
}

export const EXPORTER_METHODS = [
  'start',
  'onBefore',
  'onEvaluation',
  'exemplar',
  'flush',
  'shutdown',
] as const satisfies (keyof Exporter)[];
