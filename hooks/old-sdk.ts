import type { HookContext } from '../src/core/hook-types.js';
import { isRecord } from '../src/telemetry/check-options.js';

/** The oldest SDKs pass the hints to `finally` in place of the details. */
export function isSdkTooOld(hookContext: HookContext, details: unknown): boolean {
  return !hookContext.hookData && !(isRecord(details) && 'flagKey' in details);
}

/** Gives hook data to the hook contexts of SDKs that have none. There, one context serves all stages and hooks. */
export class HookDataShim {
  readonly #contexts = new WeakMap<HookContext, HookContext>();

  wrap(hookContext: HookContext): HookContext {
    if (hookContext.hookData) return hookContext;
    let wrapped = this.#contexts.get(hookContext);
    if (!wrapped) this.#contexts.set(hookContext, (wrapped = { ...hookContext, hookData: new Map() }));
    return wrapped;
  }
}
