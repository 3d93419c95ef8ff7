import type { EvaluationDetails, FlagValue } from '../src/core/flag-types.js';
import type { HookContext } from '../src/core/hook-types.js';
import type { ExportScope } from '../src/telemetry/delivery/multi-exporter.js';
import type { Series } from '../src/telemetry/metrics/series.js';

const IN_FLIGHT = 'flagscope.inFlight';

/** What `before` leaves for `finally`. */
export interface InFlight {
  readonly hookContext: HookContext;
  readonly active: Series;
  readonly scope: ExportScope;
  readonly startedAt: number;
  ended: boolean;
  /** The hook stands in this evaluation more than once. */
  repeated: boolean;
}

/**
 * Pairs each `finally` with its `before`. A hook that was added twice gets separate hook data each
 * time, so an evaluation is also known by its merged context, which every SDK makes anew for each.
 */
export class InFlightEvaluations {
  /** Most evaluations end before the next begins, and never touch the map. */
  #latest: InFlight | undefined;
  readonly #earlier = new WeakMap<object, InFlight>();
  #earlierCount = 0;
  /** The results that another `finally` may bring again. */
  readonly #counted = new WeakSet<object>();

  /** Whether the hook has run its `before` for this evaluation already. */
  isRepeat(hookContext: HookContext): boolean {
    return this.#join(hookContext) !== undefined;
  }

  begin(inFlight: InFlight): void {
    inFlight.hookContext.hookData.set(IN_FLIGHT, inFlight);
    if (this.#latest) {
      this.#earlier.set(Object(this.#latest.hookContext.context) as object, this.#latest);
      this.#earlierCount++;
    }
    this.#latest = inFlight;
    inFlight.active.add(1);
  }

  /** Gives what `before` left, or nothing if that never ran, or `'repeat'` if the evaluation has been ended already. */
  end(hookContext: HookContext, details: EvaluationDetails<FlagValue>): InFlight | 'repeat' | undefined {
    let inFlight = hookContext.hookData.get(IN_FLIGHT) as InFlight | undefined;
    if (!inFlight || inFlight.repeated) {
      if (this.#counted.has(details)) return 'repeat';
      inFlight ??= this.#join(hookContext);
      if (inFlight || details.errorCode) this.#counted.add(details);
      if (!inFlight) return undefined;
    } else if (inFlight.ended) return 'repeat';
    if (inFlight.ended) return undefined;

    inFlight.ended = true;
    if (inFlight.active.value > 0) inFlight.active.add(-1);
    if (inFlight === this.#latest) this.#latest = undefined;
    else if (this.#earlier.delete(inFlight.hookContext.context)) this.#earlierCount--;
    return inFlight;
  }

  #join({ context, flagKey }: HookContext): InFlight | undefined {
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
