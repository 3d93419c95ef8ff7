import type { EvaluationDetails, FlagValue } from '../core/flag-types.js';
import type { HookContext } from '../core/hook-types.js';
import type { EventShaper } from './event-shaper.js';
import { LazyRecord } from './lazy-record.js';
import type { Labels } from './metric.js';
import type { Outcome } from './outcomes.js';
import type { EvaluationRecord, RecordedException, TelemetryRecord } from './records.js';

/** The context stays in closures, out of any exporter's reach. */
export class LazyEvaluationRecord extends LazyRecord implements EvaluationRecord {
  readonly flagKey: string | undefined;
  readonly errorType: string | undefined;
  readonly durationLabels: Labels;
  readonly #buildException: (() => RecordedException | undefined) | undefined;
  #exception: RecordedException | undefined;

  constructor(
    shaper: EventShaper,
    outcome: Outcome,
    hook: HookContext,
    details: EvaluationDetails<FlagValue>,
    thrown: unknown,
    readonly seconds: number | undefined,
    endedAt: number,
  ) {
    super(() => shaper.evaluation(outcome, hook, details), endedAt);
    this.flagKey = outcome.flag?.key;
    this.errorType = outcome.errorType || undefined;
    this.durationLabels = outcome.duration.labels;
    this.#buildException = thrown === undefined ? undefined : () => shaper.exception(thrown, hook.context);
  }

  get exception(): RecordedException | undefined {
    return (this.#exception ??= this.#buildException?.());
  }

  override toJSON(): TelemetryRecord & Partial<EvaluationRecord> {
    return { ...super.toJSON(), seconds: this.seconds, exception: this.exception };
  }
}
