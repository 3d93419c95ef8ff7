import type { Provider } from '../server/types.js';
import { checkWrapped, WrapperEvents, WrappingProvider } from '../server/wrapping-provider.js';
import { checkGuardOptions, type GuardOptions, type RolloutStatus } from './options.js';
import { plansOf } from './plan.js';
import { GuardedRollout } from './rollout.js';

/** The SDKs' type of a provider has a deprecated `status` that they no longer read, and ours must fit that too. */
type StatusMethod = (() => Promise<RolloutStatus[]>) & NonNullable<Provider['status']>;

/** Wraps a server provider, so that a flag's new value ramps up by itself, and is rolled back when it hurts. */
export class GuardedProvider extends WrappingProvider {
  /** The keys of the flags that have a rollout. */
  readonly guardedFlags: readonly string[];
  readonly #rollouts: readonly GuardedRollout[];

  constructor(provider: Provider, options: GuardOptions) {
    checkWrapped('GuardedProvider', provider);
    checkGuardOptions(options);
    const events = new WrapperEvents(provider);
    const byFlag = new Map(
      plansOf(options.rollouts).map((plan) => [
        plan.flag,
        new GuardedRollout(plan, options, () => events.flagChanged(plan.flag)),
      ]),
    );
    const rollouts = [...byFlag.values()];
    super(provider, {
      events,
      start: () => Promise.all(rollouts.map((rollout) => rollout.start())),
      resolve: (request) => byFlag.get(request.flagKey)?.resolve(request) ?? request.ask(request.context),
      close: async () => void (await Promise.all(rollouts.map((rollout) => rollout.stop()))),
    });
    this.guardedFlags = [...byFlag.keys()];
    this.#rollouts = rollouts;
  }

  /** How each rollout stands, judged now. While the store is away, it is what this instance knows. */
  readonly status = (async () => {
    // One turn of the judge serves them all.
    const fetching = this.#rollouts[0]?.refresh();
    if (fetching) await fetching;
    return Promise.all(this.#rollouts.map((rollout) => rollout.status()));
  }) as StatusMethod;

  /** Ends a rollout for good, here at once and for the fleet through the store. It works on a complete one too. */
  async rollBack(name: string): Promise<RolloutStatus> {
    return this.#named(name).rollBack();
  }

  /** Skips the steps that are left, and stops judging. Rejects after a rollback, or when the store fails. */
  async complete(name: string): Promise<RolloutStatus> {
    return this.#named(name).complete();
  }

  #named(name: string): GuardedRollout {
    const found = this.#rollouts.find((rollout) => rollout.name === name);
    if (found) return found;
    const names = this.#rollouts.map((rollout) => JSON.stringify(rollout.name)).join(', ') || 'none';
    throw new TypeError(
      `GuardedProvider: there is no rollout ${JSON.stringify(name)}. The rollouts are: ${names}`,
    );
  }
}
