import type { Sides, Strata } from '../statistics/contrast.js';
import { classifyInstances, withinClasses } from '../statistics/deployments.js';
import type { RequestSample } from '../statistics/request-sample.js';

/** Instances that are gone keep their class while their requests are in the logs, up to so many. */
const MAX_INSTANCES = 4096;
/** The class of instances that have come since the last were classed. */
const NEWCOMER = -1;

/** Which of a fleet's instances serve a flag alike. They are classed over all routes, since one route has too few of each one's requests. */
export class Deployments {
  /** By instance. Those that agree with all others have none. */
  readonly classes = new Map<number, number>();
  #classed: { readonly instances: ReadonlySet<number>; readonly since: number } | undefined;

  update(
    sample: RequestSample,
    sides: Sides,
    strata: Strata,
    instances: Int32Array,
    arms: readonly number[],
  ): void {
    const found = classifyInstances(sample, sides, strata, instances, arms);
    for (const [instance, number] of found) {
      this.classes.delete(instance);
      if (number) this.classes.set(instance, number);
    }
    for (const instance of this.classes.keys())
      if (this.classes.size > MAX_INSTANCES) this.classes.delete(instance);
    this.#classed = { instances: new Set(found.keys()), since: sample.firstStart };
  }

  divide({ columns }: RequestSample, strata: Strata, instances: Int32Array): Strata {
    const classed = this.#classed;
    const isNewcomer = (instance: number, i: number): boolean =>
      !!classed && columns.startedAt[i]! > classed.since && !classed.instances.has(instance);
    if (!this.classes.size && !instances.some(isNewcomer)) return strata;
    return withinClasses(
      strata,
      (i) => this.classes.get(instances[i]!) ?? (isNewcomer(instances[i]!, i) ? NEWCOMER : 0),
    );
  }
}
