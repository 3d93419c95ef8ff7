import type {
  EvaluationContext,
  EvaluationDetails,
  FlagValue,
  TrackingEventDetails,
} from '../../core/flag-types.js';
import type { HookContext } from '../../core/hook-types.js';
import type { Label } from '../limits.js';
import type { Outcome } from '../metrics/outcome.js';
import type { TraceIds } from '../trace-ids.js';

/** One evaluation, as its `finally` stage hands it to metrics, exporters and insights. */
export interface FinishedEvaluation {
  /** The result as label values. Evaluations with the same result share one. */
  readonly outcome: Outcome;
  readonly hookContext: HookContext;
  readonly details: EvaluationDetails<FlagValue>;
  /** What the `error` stage was given. */
  readonly error: unknown;
  /** Unset if an earlier hook failed before ours began. */
  readonly seconds: number | undefined;
  /** On the clock of `performance.now()`. */
  readonly endedAt: number;
  /** Finds the span that the evaluation belongs to. It must be asked before the stage returns. */
  readonly scope: { currentTrace(): TraceIds | undefined };
}

/** One `track()` call, as the bridge hands it to metrics, exporters and insights. */
export interface FinishedTracking {
  readonly name: string;
  /** The name as metrics show it, or `null` past the limit on names. */
  readonly label: Label;
  readonly provider: string;
  /** Empty for the default domain. */
  readonly domain: string;
  readonly context: Readonly<EvaluationContext>;
  readonly details: TrackingEventDetails | undefined;
  /** `details.value`, if that is a finite number. */
  readonly value: number | undefined;
}
