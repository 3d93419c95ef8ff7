import type { HookContext } from '../../core/hook-types.js';
import type { EventBuilder } from '../events/event-builder.js';
import type { FinishedEvaluation, FinishedTracking } from '../events/finished.js';
import type { SubjectReader } from '../events/privacy.js';
import type { Limits } from '../limits.js';
import type { MetricDefinition } from '../metrics/catalogue.js';
import type { Diagnostics } from '../metrics/diagnostics.js';
import type { FlagIndex } from '../metrics/flag-index.js';
import type { Metric } from '../metrics/metric.js';
import type { TraceIds } from '../trace-ids.js';
import type { Deadline } from './deadline.js';
import type { FindingSource } from './finding-source.js';
import type { MultiExporter } from './multi-exporter.js';

/** The parts of a hook that an insight works with. */
export interface InsightHost<Id extends string = string> {
  /** The metrics that the insight declared. */
  readonly metrics: Readonly<Record<Id, Pick<Metric, keyof Metric>>>;
  readonly limits: Readonly<Limits>;
  /** A scalar as text within `limits.labelLength`. */
  readonly label: (value: unknown) => string;
  /** The targeting key, or what `attribution.subject` has in its place. */
  readonly readSubject: SubjectReader;
  readonly diagnostics: Pick<Diagnostics, 'drop' | 'warn' | 'limitReached' | 'callbackFailed'>;
  readonly flags: Pick<FlagIndex, keyof FlagIndex>;
  readonly events: Pick<EventBuilder, keyof EventBuilder>;
  readonly exporters: Pick<MultiExporter, 'takes' | 'emit' | 'currentTrace' | 'exemplarTrace'>;
  /** Whether a guarded rollout has yet to reach the evaluation's subject, whichever value the provider gave it. */
  readonly isOutsideRollout: (evaluation: FinishedEvaluation) => boolean;
}

/**
 * What `Insight.start` returns for one hook. The `on` methods run in the request path and are synchronous.
 * What any method throws or rejects with is counted in `flagscope.dropped`.
 */
export interface InsightListener extends FindingSource {
  onBefore?(hookContext: HookContext): void;
  onEvaluation?(evaluation: FinishedEvaluation): void;
  onTracking?(event: FinishedTracking): void;
  /** The hook has been bridged to an API, so tracked events will come. */
  onBridge?(): void;
  /** The span around the unit of work that is running, for an insight that follows such units. */
  requestTrace?(): TraceIds | undefined;
  /** Answers `InsightHost.isOutsideRollout`, for an insight that follows guarded rollouts. */
  isOutsideRollout?(evaluation: FinishedEvaluation): boolean;
  /** Runs before the exporters' methods of these names, in the first half of `limits.shutdownMs`. */
  flush?(deadline: Deadline): unknown;
  shutdown?(deadline: Deadline): unknown;
}

/** Takes finished evaluations and tracked events, keeps state, and has metrics and events of its own. */
export interface Insight<Id extends string = string> {
  /** For warnings. */
  readonly name: string;
  /** Every exporter publishes these beside the hook's own. */
  readonly metrics?: Readonly<Record<Id, MetricDefinition>>;
  /** Promises not to change the context or details, or hand them to other code, so the core need not freeze them. */
  readonly readsOnly?: boolean;
  /** It also gets prefetches, and evaluations that end after shutdown. */
  readonly countsEveryEvaluation?: boolean;
  /** Called as the hook is made. What it throws is a set-up error. */
  start(host: InsightHost<Id>): InsightListener;
}
