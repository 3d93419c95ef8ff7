import type { EvaluationDetails, FlagValue } from '../src/core/flag-types.js';
import type { HookContext } from '../src/core/hook-types.js';
import type { ExportScope } from '../src/telemetry/delivery/multi-exporter.js';
import type { FinishedEvaluation } from '../src/telemetry/events/finished.js';
import type { Outcome } from '../src/telemetry/metrics/outcome.js';
import type { Series } from '../src/telemetry/metrics/series.js';

const IN_FLIGHT = 'flagscope.inFlight';

/** One evaluation, from `before` on. `finally` completes it and hands it on. */
export class ObservedEvaluation implements FinishedEvaluation {
  outcome = undefined as unknown as Outcome;
  details = undefined as unknown as EvaluationDetails<FlagValue>;
  /** Until it ends, when it began. */
  endedAt: number;
  seconds: number | undefined = undefined;
  /** Gives what the `error` stage was given, or would have been. */
  cause: (() => unknown) | undefined = undefined;
  ended = false;
  /** The hook stands in this evaluation more than once. */
  repeated = false;

  /** @param active Unset if `before` never ran. */
  constructor(
    public hookContext: HookContext,
    readonly scope: ExportScope,
    readonly active: Series | undefined,
    now: number,
  ) {
    this.endedAt = now;
  }

  get error(): unknown {
    return this.cause?.();
  }
}

/**
 * Pairs each `finally` with its `before`. A hook that was added twice gets separate hook data each
 * time, so an evaluation is also known by its merged context, which every SDK makes anew for each.
 */
export class InFlightEvaluations {
  /** Most evaluations end before the next begins, and touch neither the map nor their hook data. */
  #latest: ObservedEvaluation | undefined;
  readonly #earlier = new WeakMap<object, ObservedEvaluation>();
  #earlierCount = 0;
  /** The results that another `finally` may bring again. */
  readonly #counted = new WeakSet<object>();

  /** Whether the hook has run its `before` for this evaluation already. */
  isRepeat(hookContext: HookContext): boolean {
    return (this.#latest !== undefined || this.#earlierCount > 0) && this.#join(hookContext) !== undefined;
  }

  add(evaluation: ObservedEvaluation): void {
    if (this.#latest) this.#setAside(this.#latest);
    this.#latest = evaluation;
  }

  /** Gives what `before` left, or nothing if that never ran, or `null` if the evaluation has been ended already. */
  end(
    hookContext: HookContext,
    details: EvaluationDetails<FlagValue>,
  ): ObservedEvaluation | null | undefined {
    const { hookData } = hookContext;
    const latest = this.#latest;
    const evaluation =
      latest?.hookContext.hookData === hookData
        ? latest
        : (hookData.get(IN_FLIGHT) as ObservedEvaluation | undefined);
    if (!evaluation || evaluation.repeated) return this.#endShared(hookContext, details, evaluation);
    return evaluation.ended ? null : this.#close(evaluation);
  }

  #endShared(
    hookContext: HookContext,
    details: EvaluationDetails<FlagValue>,
    own: ObservedEvaluation | undefined,
  ): ObservedEvaluation | null | undefined {
    if (this.#counted.has(details)) return null;
    const evaluation = own ?? this.#join(hookContext);
    if (evaluation || details.errorCode) this.#counted.add(details);
    return evaluation && !evaluation.ended ? this.#close(evaluation) : undefined;
  }

  #close(evaluation: ObservedEvaluation): ObservedEvaluation {
    evaluation.ended = true;
    if (evaluation === this.#latest) this.#latest = undefined;
    else if (this.#earlier.delete(evaluation.hookContext.context)) this.#earlierCount--;
    return evaluation;
  }

  #setAside(evaluation: ObservedEvaluation): void {
    evaluation.hookContext.hookData.set(IN_FLIGHT, evaluation);
    this.#earlier.set(Object(evaluation.hookContext.context) as object, evaluation);
    this.#earlierCount++;
  }

  #join({ context, flagKey }: HookContext): ObservedEvaluation | undefined {
    const latest = this.#latest;
    const found =
      latest && latest.hookContext.context === context
        ? latest
        : this.#earlierCount
          ? this.#earlier.get(context)
          : undefined;
    if (!found || !Object.is(found.hookContext.flagKey, flagKey)) return undefined;
    found.repeated = true;
    return found;
  }
}
