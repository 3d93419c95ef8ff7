import type { EvaluationDetails, FlagValue } from '../core/flag-types.js';
import type { HookContext } from '../core/hook-types.js';
import type { Attributes } from './attributes.js';
import type { EventShaper, TelemetryEvent } from './event-shaper.js';
import type { Labels } from './metric.js';
import type { Outcome } from './outcomes.js';
import type { EvaluationRecord, RecordedException, TelemetryRecord } from './records.js';

/** Builds its event only if an exporter reads it. The context is in `#` fields, out of any exporter's reach. */
export class LazyEvaluationRecord implements EvaluationRecord {
  readonly time = Date.now();
  readonly flagKey: string | undefined;
  readonly errorType: string | undefined;
  readonly durationLabels: Labels;
  readonly #shaper: EventShaper;
  readonly #outcome: Outcome;
  readonly #hook: HookContext;
  readonly #details: EvaluationDetails<FlagValue>;
  readonly #thrown: unknown;
  #event: TelemetryEvent | undefined;
  #exception: RecordedException | undefined;

  constructor(
    shaper: EventShaper,
    outcome: Outcome,
    hook: HookContext,
    details: EvaluationDetails<FlagValue>,
    thrown: unknown,
    readonly seconds: number | undefined,
  ) {
    this.flagKey = outcome.flag?.key;
    this.errorType = outcome.errorType || undefined;
    this.durationLabels = outcome.duration.labels;
    this.#shaper = shaper;
    this.#outcome = outcome;
    this.#hook = hook;
    this.#details = details;
    this.#thrown = thrown;
  }

  get name(): string {
    return this.#built().name;
  }

  get attributes(): Attributes {
    return this.#built().attributes;
  }

  get exception(): RecordedException | undefined {
    return (this.#exception ??= this.#shaper.exception(this.#thrown, this.#hook.context));
  }

  toJSON(): TelemetryRecord & Partial<EvaluationRecord> {
    const { name, time, attributes, seconds, exception } = this;
    return { name, time, attributes, seconds, exception };
  }

  #built(): TelemetryEvent {
    return (this.#event ??= this.#shaper.evaluation(this.#outcome, this.#hook, this.#details));
  }
}
