import type { Attributes } from '../attributes.js';
import type { Labels } from '../metrics/series.js';
import type { TraceIds } from '../trace-ids.js';

/** Something that happened, with the privacy options applied. `name` and `attributes` are built when first read. */
export interface TelemetryRecord {
  /** Such as `feature_flag.evaluation`. */
  readonly name: string;
  /** Milliseconds since 1970. */
  readonly time: number;
  readonly attributes: Readonly<Attributes>;
  /** The span that an exposure or a tracked event belongs to, if some exporter has `currentTrace`. */
  readonly trace?: TraceIds;
}

/** What was thrown, with the context masked. */
export interface RecordedException {
  readonly name: string;
  readonly message: string;
  readonly stack?: string;
}

/** One evaluation. */
export interface EvaluationRecord extends TelemetryRecord {
  /** The key as metrics show it. Unset for a key past a limit, so it is safe to keep state by. */
  readonly flagKey: string | undefined;
  /** Set if the evaluation failed. */
  readonly errorType: string | undefined;
  /** Unset if an earlier hook failed before ours began. */
  readonly seconds: number | undefined;
  /** The labels under which the duration histogram counts it. */
  readonly durationLabels: Labels;
  /** Unset on success, and with `excludeExceptions`. */
  readonly exception: RecordedException | undefined;
}
