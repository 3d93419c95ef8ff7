import type { Evidence } from '../telemetry/delivery/rollout-watch.js';
import { deepEqual } from '../core/deep-equal.js';
import type { FlagValue } from '../core/flag-types.js';
import type { HoldBack, OnOtherValue } from './hold-back.js';
import type { Plan } from './plan.js';

/** So many results, or so long a time, show that something will not come. */
const PATIENCE = { results: 500, otherValues: 200, milliseconds: 60_000 };

/** Says once what keeps a rollout from being guarded. */
export class SetUpWarnings {
  readonly #plan: Plan;
  readonly #warn: (message: string) => void;
  readonly #said = new Set<string>();
  readonly #madeAt = performance.now();
  #wasHooked = false;
  #lastDefault: FlagValue | undefined;

  constructor(plan: Plan, warn: (message: string) => void) {
    this.#plan = plan;
    this.#warn = warn;
  }

  once(topic: string, message: string): void {
    if (this.#said.has(topic)) return;
    this.#said.add(topic);
    this.#warn(message);
  }

  onEvaluation(defaultValue: FlagValue): void {
    if (defaultValue === this.#lastDefault) return;
    this.#lastDefault = defaultValue;
    const { to } = this.#plan;
    if (typeof defaultValue !== typeof to)
      this.once(
        'never new',
        `"to" is of type ${typeof to} and the flag is read as ${typeof defaultValue}, so nothing is held back`,
      );
    else if (deepEqual(defaultValue, to))
      this.once(
        'default',
        'the default in your code is "to". Everyone gets that when the provider fails, even after a rollback. Make "from" the default',
      );
  }

  readonly onOtherValue: OnOtherValue = (variant, inARow, wasNew) => {
    const { from, to } = this.#plan;
    if (variant && (variant === from || variant === to))
      this.once(
        'never new',
        `${JSON.stringify(variant)} is the name of a variant. "from" and "to" must be values`,
      );
    else if (wasNew || inARow === PATIENCE.otherValues)
      this.once(
        'never new',
        'the provider gives a value that is neither "from" nor "to", and that reaches everyone, even after a rollback. A changed value needs a rollout of its own, under a new name',
      );
  };

  /** For a rollout that is running. */
  review(results: HoldBack['results'], evidence: Evidence | undefined): void {
    const { flag, holdMs } = this.#plan;
    const isLate = performance.now() - this.#madeAt > Math.max(holdMs, PATIENCE.milliseconds);
    if (!results.new && (isLate || results.all >= PATIENCE.results))
      this.once(
        'never new',
        `the provider has not given "to" in ${results.all} evaluations of ${JSON.stringify(flag)}. The guard only holds back, so switch the flag on in your provider`,
      );

    const unjudged = (cause: string): void =>
      this.once('unjudged', `it can neither advance nor roll back: ${cause}`);
    if (!evidence) {
      if (results.all && !this.#wasHooked)
        unjudged('its "requests" is in no hook. Put that in the "insights" of a TelemetryHook');
      return;
    }
    // A hook that shuts down before its provider is no mistake.
    this.#wasHooked = true;
    const { seen, compared } = evidence.evaluations;
    if (!seen && results.new >= PATIENCE.results)
      unjudged(
        'the hook that has its "requests" sees none of its results. Add that hook with OpenFeature.addHooks(), and read the flag without the hint "flagscope.exposure"',
      );
    else if (!compared && seen >= PATIENCE.results)
      unjudged(
        'its flag is only read outside requests, or with no subject. Give a targeting key, and wrap other work in run()',
      );
  }
}
