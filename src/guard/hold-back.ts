import type { Side } from '../telemetry/delivery/rollout-watch.js';
import { deepEqual } from '../core/deep-equal.js';
import type { EvaluationContext, FlagValue, ResolutionDetails } from '../core/flag-types.js';
import type { StoredRollout } from '../stores/rollout-store.js';
import type { FinishedEvaluation } from '../telemetry/events/finished.js';
import { hash32 } from '../telemetry/hash.js';
import { DEFAULT_LIMITS } from '../telemetry/limits.js';
import { OFF_REASONS } from '../telemetry/metrics/outcome.js';
import { nameOfValue } from '../telemetry/metrics/variant-name.js';
import { snakeCase } from '../telemetry/text.js';
import type { Plan } from './plan.js';

type Resolution = ResolutionDetails<FlagValue>;
type Context = Readonly<EvaluationContext>;
type State = StoredRollout | undefined;

const HELD_BACK = 'HELD_BACK';

function isSame(value: unknown, planned: FlagValue): boolean {
  return value === planned || (typeof planned === 'object' && deepEqual(value, planned));
}

function copyOf(value: FlagValue): FlagValue {
  return typeof value === 'object' ? structuredClone(value) : value;
}

/** Told of a result that is neither value. `wasNew` says that its variant used to have the new one. */
export type OnOtherValue = (variant: string | undefined, inARow: number, wasNew: boolean) => void;

/** Decides, for each result of one flag, whether its subject gets the new value yet. It never waits. */
export class HoldBack {
  /** The provider's results, and those of them that were the new value. */
  readonly results = { all: 0, new: 0 };
  /** The latest result was a failure, or the flag was disabled. */
  isOff = false;
  readonly #plan: Plan;
  readonly #subjectOf: (context: Context) => string | undefined;
  /** The provider's name for the old value, once it has served that. */
  #oldVariant: string;
  #newVariant: string | undefined;
  readonly #onOtherValue: OnOtherValue;
  #othersInARow = 0;
  #lastReason: unknown;
  #isOffReason = false;
  /** Each result is placed twice: as it is decided, and as the hook sees it. */
  #lastSubject: string | undefined;
  #lastPlace: number | undefined;

  constructor(plan: Plan, subjectOf: (context: Context) => string | undefined, onOtherValue: OnOtherValue) {
    this.#plan = plan;
    this.#onOtherValue = onOtherValue;
    this.#subjectOf = subjectOf;
    this.#oldVariant = nameOfValue(plan.from, DEFAULT_LIMITS.labelLength);
  }

  decide(resolution: Resolution, context: Context, state: State): Resolution {
    const { name, from, to } = this.#plan;
    const { value, variant, reason, errorCode } = resolution;
    if (reason !== this.#lastReason)
      [this.#lastReason, this.#isOffReason] = [reason, OFF_REASONS.includes(snakeCase(String(reason)))];
    this.results.all++;
    this.isOff = !!errorCode || this.#isOffReason;
    if (this.isOff) return resolution;
    if (!isSame(value, to)) {
      if (!isSame(value, from)) {
        if (state?.stage !== 'complete')
          this.#onOtherValue(variant, ++this.#othersInARow, !!variant && variant === this.#newVariant);
        return resolution;
      }
      this.#othersInARow = 0;
      if (variant) this.#oldVariant = variant;
      return resolution;
    }

    this.results.new++;
    this.#othersInARow = 0;
    this.#newVariant = variant;
    // A caller that changed the provider's own structure would make it another value, which passes.
    if (state?.stage === 'complete')
      return typeof to === 'object' ? { ...resolution, value: copyOf(to) } : resolution;
    const flagMetadata = Object.assign({}, resolution.flagMetadata, { rollout: name });
    if (this.reaches(context, state)) return { value: copyOf(to), variant, reason, flagMetadata };
    return {
      value: copyOf(from),
      variant: variant ? this.#oldVariant : undefined,
      reason: HELD_BACK,
      flagMetadata,
    };
  }

  /** Whether the context's subject is within the share. A subject's place is fixed, so a larger share only adds others. */
  reaches(context: Context, state: State): boolean {
    const share = state?.share ?? 0;
    return share === 100 || (share > 0 && isWithin(this.#hashOf(context), share));
  }

  /** It is read from what the application was served, so a result that something else replaced is on no side. */
  sideOf({ details, hookContext }: FinishedEvaluation, state: State): Side | undefined {
    const { name, steps, from, to } = this.#plan;
    if (state?.stage !== 'running' || details.flagMetadata?.rollout !== name) return undefined;
    const isNew = details.reason !== HELD_BACK;
    if (!isSame(details.value, isNew ? to : from)) return undefined;
    const hash = steps.length ? this.#hashOf(hookContext.context) : undefined;
    // The share may have grown since the result was decided.
    return { isNew, share: state.share, subject: isWithin(hash, state.share) === isNew ? hash : undefined };
  }

  #hashOf(context: Context): number | undefined {
    const subject = this.#subjectOf(context);
    if (subject !== this.#lastSubject)
      [this.#lastSubject, this.#lastPlace] = [subject, subject ? placeOf(this.#plan, subject) : undefined];
    return this.#lastPlace;
  }
}

/** A subject's place in a rollout, from 0 to 2 ** 32. Every release must give the same. */
export function placeOf({ name }: Pick<Plan, 'name'>, subject: string): number {
  return hash32(`${name}\n${subject}`);
}

function isWithin(hash: number | undefined, share: number): boolean {
  return hash !== undefined && hash < (share / 100) * 2 ** 32;
}
