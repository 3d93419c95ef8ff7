import type { EvaluationDetails, FlagValue } from '../src/core/flag-types.js';
import type { HookContext } from '../src/core/hook-types.js';
import type { ExportScope } from '../src/telemetry/delivery/multi-exporter.js';
import type { Series } from '../src/telemetry/metrics/series.js';

const IN_FLIGHT = 'flagscope.inFlight';

/** What `before` leaves for `finally`. */
export interface BegunEvaluation {
  readonly hookContext: HookContext;
  readonly scope: ExportScope;
  /** The series that counts it as in flight. */
  readonly active: Series;
  /** On the clock of `performance.now()`. */
  readonly startedAt: number;
  ended: boolean;
  /** The hook was added more than once, so its stages run several times for this evaluation. */
  repeated: boolean;
}

/**
 * Pairs each `finally` with its `before`. A hook that was added twice gets separate hook data each
 * time, so an evaluation is also known by its merged context, which every SDK makes anew for each.
 */
export class InFlightEvaluations {
  /** Most evaluations end before the next begins, and touch neither the map nor their hook data, which would take 35% longer with prometheus(). */
  #latest: BegunEvaluation | undefined;
  readonly #earlier = new WeakMap<object, BegunEvaluation>();
  #earlierCount = 0;
  /** Results already counted, which a hook that was added twice will see again. */
  readonly #counted = new WeakSet<object>();

  /** Whether the hook has run its `before` for this evaluation already. */
  isRepeat(hookContext: HookContext): boolean {
    return (
      (this.#latest !== undefined || this.#earlierCount > 0) && this.#findRepeat(hookContext) !== undefined
    );
  }

  add(evaluation: BegunEvaluation): void {
    if (this.#latest) this.#moveToEarlier(this.#latest);
    this.#latest = evaluation;
  }

  /** Gives what `before` left, or nothing if that never ran, or `null` if the evaluation has been ended already. */
  end(hookContext: HookContext, details: EvaluationDetails<FlagValue>): BegunEvaluation | null | undefined {
    const { hookData } = hookContext;
    const latest = this.#latest;
    const evaluation =
      latest?.hookContext.hookData === hookData
        ? latest
        : (hookData.get(IN_FLIGHT) as BegunEvaluation | undefined);
    if (!evaluation || evaluation.repeated) return this.#endRepeated(hookContext, details, evaluation);
    return evaluation.ended ? null : this.#close(evaluation);
  }

  #endRepeated(
    hookContext: HookContext,
    details: EvaluationDetails<FlagValue>,
    own: BegunEvaluation | undefined,
  ): BegunEvaluation | null | undefined {
    if (this.#counted.has(details)) return null;
    const evaluation = own ?? this.#findRepeat(hookContext);
    if (evaluation || details.errorCode) this.#counted.add(details);
    return evaluation && !evaluation.ended ? this.#close(evaluation) : undefined;
  }

  #close(evaluation: BegunEvaluation): BegunEvaluation {
    evaluation.ended = true;
    if (evaluation === this.#latest) this.#latest = undefined;
    else if (this.#earlier.delete(evaluation.hookContext.context)) this.#earlierCount--;
    return evaluation;
  }

  #moveToEarlier(evaluation: BegunEvaluation): void {
    evaluation.hookContext.hookData.set(IN_FLIGHT, evaluation);
    this.#earlier.set(Object(evaluation.hookContext.context) as object, evaluation);
    this.#earlierCount++;
  }

  #findRepeat({ context, flagKey }: HookContext): BegunEvaluation | undefined {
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
