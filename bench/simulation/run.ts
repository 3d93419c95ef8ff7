import type { Regression } from '../../src/analysis/findings.js';
import type { Judge } from '../../src/analysis/judge.js';
import { SimulatedInstance, START } from './instance.js';
import type { Request } from './traffic.js';

export const LOOK_EVERY = 250;

/** A regression as it was first seen, after so many visits and seconds. */
export interface Named extends Regression {
  readonly after: number;
  readonly seconds: number;
}

/**
 * Plays some visits, and looks at the regressions after each 250, and each hour.
 * @param onLook Gives `true` to stop early.
 */
export function simulate(
  visits: Iterable<Request[]>,
  onLook?: (found: readonly Named[], judge: Judge, now: number) => unknown,
  lookEvery = LOOK_EVERY,
): Named[] {
  const instance = new SimulatedInstance();
  const found = new Map<string, Named>();
  let [made, lookedAt] = [0, 0];
  for (const requests of visits) {
    for (const request of requests) instance.begin(request);
    const { at } = requests.at(-1)!;
    if (++made % lookEvery && at - lookedAt < 3_600_000) continue;
    instance.look((lookedAt = at));
    for (const regression of instance.judge.regressions()) {
      const { flag, variant, signal, route, call, since } = regression;
      const id = JSON.stringify([flag, variant, signal, route, call]);
      if (!found.has(id))
        found.set(id, { ...regression, since: since! - START, after: made, seconds: at / 1000 });
    }
    if (onLook?.([...found.values()], instance.judge, START + at) === true) break;
  }
  return [...found.values()];
}
