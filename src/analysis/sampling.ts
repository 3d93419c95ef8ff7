// Which requests a fleet's instances send, so that the load on the log and its judge levels off.
import type { Evidence } from './evidence.js';
import { routeKeyOf, type RequestRecord, type RouteKey } from './record.js';

/** Requests a second that are sent: of one route up to twice so many, by rounding, and of all together at most. */
const TARGET = { route: 150, service: 1000 };
/** A route is sampled by subject only as far as leaves so many. Past that, their requests are thinned. */
const LEAST_SUBJECTS = 200;
/** An arm's requests are sent whole until so many of its subjects have been compared. */
const PLENTY = 500;
const WINDOW_MS = { first: 1000, later: 5000 };
const MAX_ROUTES = 2000;

export interface Sampling {
  /** For each route that is sampled, the part of its subjects that are, and the part of their requests. */
  readonly routes: readonly (readonly [key: RouteKey, subjects: number, requests: number])[];
  /** The variants and the rollouts that have too few subjects to be sampled. */
  readonly rareVariants: readonly (readonly [flag: string, variant: string])[];
  readonly rareRollouts: readonly string[];
  /** How many instances have been sending. */
  readonly instances: number;
}

export const NO_SAMPLING: Sampling = { routes: [], rareVariants: [], rareRollouts: [], instances: 1 };

/** A request that is judged only for a rollout may have no subject but that of its side. */
export function subjectOf({
  subject,
  variants,
  sides,
}: Pick<RequestRecord, 'subject' | 'variants' | 'sides'>): number {
  return variants.length ? subject : (sides[0]?.subject ?? subject);
}

/** Rounded up, so that the sample does not change with every wobble of the traffic. */
const powerOfTwo = (part: number): number => Math.min(2 ** Math.ceil(Math.log2(part)), 1);

function rareArmsOf({ multivariate, rollouts }: Evidence): Pick<Sampling, 'rareVariants' | 'rareRollouts'> {
  const most = (counts: number[]): number => Math.max(0, ...counts);
  const rareVariants = multivariate.flatMap(({ flag, arms, control }) =>
    arms.flatMap((arm) => {
      const subjects = most(Array.from(arm.statuses.values(), (status) => status.subjects[0]));
      return arm !== control && arm.service !== 'retired' && subjects < PLENTY
        ? [[flag, arm.name] as const]
        : [];
    }),
  );
  const rareRollouts = [...rollouts].flatMap(([name, { split }]) =>
    most(Array.from(split.treatment.statuses.values(), ({ subjects }) => Math.min(...subjects))) < PLENTY
      ? name
      : [],
  );
  return { rareVariants, rareRollouts };
}

/** Sets the sampling from what the instances report, every few seconds. */
export class SamplingControl {
  readonly #routes = new Map<RouteKey, { requests: number; readonly subjects: Set<number> }>();
  readonly #instances = new Set<string>();
  #since: number;
  #windowMs = WINDOW_MS.first;

  constructor(
    public sampling: Sampling,
    now: number,
  ) {
    this.#since = now;
  }

  /** @param totals The instance's requests by route, sent or not. */
  add(
    instance: string,
    totals: Iterable<readonly [RouteKey, number]>,
    records: readonly RequestRecord[],
  ): void {
    this.#instances.add(instance);
    for (const [key, requests] of totals) {
      if (!this.#routes.has(key) && this.#routes.size < MAX_ROUTES)
        this.#routes.set(key, { requests: 0, subjects: new Set() });
      const route = this.#routes.get(key);
      if (route) route.requests += requests;
    }
    for (const record of records) {
      const subjects = record.isOversampled ? undefined : this.#routes.get(routeKeyOf(record))?.subjects;
      if (subjects && subjects.size < 100 * LEAST_SUBJECTS) subjects.add(subjectOf(record));
    }
  }

  update(now: number, evidence: Evidence): void {
    const seconds = (now - this.#since) / 1000;
    if (1000 * seconds < this.#windowMs) return;
    const rates = Array.from(this.#routes.values(), ({ requests }) => requests / seconds);
    let most = TARGET.route;
    while (rates.reduce((sum, rate) => sum + rate * powerOfTwo(most / rate), 0) > TARGET.service) most *= 0.8;
    const before = new Map(this.sampling.routes.map(([key, subjects]) => [key, subjects]));
    const routes = [...this.#routes].flatMap(([key, { requests, subjects }]) => {
      const part = powerOfTwo(most / (requests / seconds));
      const allSubjects = subjects.size / (before.get(key) ?? 1);
      const ofSubjects = Math.max(part, powerOfTwo(LEAST_SUBJECTS / allSubjects));
      return part < 1 ? [[key, ofSubjects, part / ofSubjects] as const] : [];
    });
    const instances = Math.max(this.#instances.size, 1);
    this.sampling = routes.length ? { routes, ...rareArmsOf(evidence), instances } : NO_SAMPLING;
    [this.#since, this.#windowMs] = [now, WINDOW_MS.later];
    this.#routes.clear();
    this.#instances.clear();
  }
}
