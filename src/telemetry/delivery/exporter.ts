import type { EvaluationRecord, TelemetryRecord } from '../events/records.js';
import type { DroppedSignal, DropReason } from '../metrics/diagnostics.js';
import type { MetricSource } from '../metrics/metric-pool.js';
import type { TraceIds } from '../trace-ids.js';
import type { Deadline } from './deadline.js';
import type { FindingSource } from './finding-source.js';

/** What an exporter gets from the hook that it serves. */
export interface TelemetrySource extends MetricSource, FindingSource {
  /** What `currentTrace` gave as the unit of work that is running began, if an insight follows such units. */
  requestTrace?(): TraceIds | undefined;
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
  start?(source: TelemetrySource): unknown;
  /** Called as an evaluation begins. `onEvaluation` gets the result as `begun`. */
  onBefore?(): unknown;
  onEvaluation?(record: EvaluationRecord, begun: unknown): unknown;
  /** A subject was served a variant for the first time, or another one than before. */
  onExposure?(record: TelemetryRecord): unknown;
  onTracking?(record: TelemetryRecord): unknown;
  onProviderStatus?(record: TelemetryRecord): unknown;
  onConfigurationChange?(record: TelemetryRecord): unknown;
  /** `requests()` has found a variant that is worse than its control. */
  onRegression?(record: TelemetryRecord): unknown;
  /** A verdict of `experiments()` has changed. */
  onVerdict?(record: TelemetryRecord): unknown;
  /** A guarded rollout has another state or share. */
  onRollout?(record: TelemetryRecord): unknown;
  /** The span for `record.trace`. An exposure may reach exporters long after its request has ended. */
  currentTrace?(begun: unknown): TraceIds | undefined;
  /** The span to keep as an exemplar of the evaluation that is ending. */
  exemplar?(): TraceIds | undefined;
  /** Delivers what is pending. `deadline` aborts when the hook stops waiting. */
  flush?(deadline: Deadline): unknown;
  /** Called once, after a last flush. What is undelivered at `deadline` must be counted as dropped. */
  shutdown?(deadline: Deadline): unknown;
}

/** The methods that take records, with the signal under which their losses are counted. */
export const RECORD_SIGNALS = {
  onEvaluation: 'evaluation',
  onExposure: 'exposure',
  onTracking: 'tracking',
  onProviderStatus: 'provider',
  onConfigurationChange: 'provider',
  onRegression: 'regression',
  onVerdict: 'verdict',
  onRollout: 'rollout',
} as const satisfies Partial<Record<keyof Exporter, DroppedSignal>>;

export type EventMethod = Exclude<keyof typeof RECORD_SIGNALS, 'onEvaluation'>;

export const EXPORTER_METHODS = [
  'start',
  'onBefore',
  ...(Object.keys(RECORD_SIGNALS) as (keyof typeof RECORD_SIGNALS)[]),
  'currentTrace',
  'exemplar',
  'flush',
  'shutdown',
] as const satisfies (keyof Exporter)[];
