import type { Regression } from '../../src/analysis/findings.js';
import type { Judge } from '../../src/analysis/judge.js';
import { SimulatedInstance } from './instance.js';
import { trafficOf, type Scenario, type Service } from './traffic.js';

export const LOOK_EVERY = 250;

/** A regression as it was first seen, after so many requests. */
export interface Named extends Regression {
  readonly after: number;
}

/**
 * Plays a scenario, and looks at the regressions every 250 requests.
 * @param onLook Gives `true` to stop early.
 */
export function simulate(
  seed: number,
  service: Service,
  scenario: Scenario,
  onLook?: (found: readonly Named[], judge: Judge) => unknown,
): Named[] {
  const instance = new SimulatedInstance();
  const found = new Map<string, Named>();
  let made = 0;
  for (const requests of trafficOf(seed, service, scenario)) {
    for (const request of requests) instance.begin(request);
    if (++made % LOOK_EVERY) continue;
    instance.look(requests[0]!.at);
    for (const regression of instance.judge.regressions()) {
      const id = JSON.stringify([regression.flag, regression.variant, regression.signal, regression.route]);
      if (!found.has(id)) found.set(id, { ...regression, after: made });
    }
    if (onLook?.([...found.values()], instance.judge) === true) break;
  }
  return [...found.values()];
}
