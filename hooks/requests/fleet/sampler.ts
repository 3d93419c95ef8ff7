import { routeKeyOf, type RequestRecord, type RouteKey } from '../../../src/analysis/record.js';
import { NO_SAMPLING, subjectOf, type Sampling } from '../../../src/analysis/sampling.js';

/** Of one subject's requests on a route between two batches. The judge would keep few of a bot's anyway. */
const MOST_OF_A_SUBJECT = 8;
/** The requests of rare arms that a fleet sends beyond its sample, between two batches. */
const MOST_OVERSAMPLED = 200;
/** Past this, an instance whose batches do not go out starts its counts again. */
const MAX_COUNTED = 50_000;

/** From 0 to 1, by other bits of a hash than those that choose a side. */
const placeOf = (hash: number): number => (Math.imul(hash ^ (hash >>> 15), 0x9e3779b1) >>> 0) / 2 ** 32;

/** Picks the records that an instance sends. A subject is in the sample on every instance or on none. */
export class Sampler {
  readonly #keyOf: (key: RouteKey) => RouteKey;
  #sampling = NO_SAMPLING;
  #parts = new Map<RouteKey, readonly [RouteKey, number, number]>();
  #rareVariants = new Map<string, string[]>();
  /** Since the last batch. */
  readonly #routes = new Map<RouteKey, { total: number; readonly bySubject: Map<number, number> }>();
  #counted = 0;
  #oversampled = 0;
  /** The starts of the requests that were sent while they were open. */
  readonly #open = new Set<number>();

  /** @param keyOf Gives a route's key as the fleet knows it. */
  constructor(keyOf: (key: RouteKey) => RouteKey) {
    this.#keyOf = keyOf;
  }

  follow(sampling: Sampling): void {
    this.#sampling = sampling;
    this.#parts = new Map(sampling.routes.map((route) => [route[0], route]));
    this.#rareVariants = new Map();
    for (const [flag, variant] of sampling.rareVariants)
      this.#rareVariants.set(flag, [...(this.#rareVariants.get(flag) ?? []), variant]);
  }

  /** Gives the record as it is to be sent, if it is. */
  pick(record: RequestRecord): RequestRecord | undefined {
    const { startedAt, outcome, replaces } = record;
    const mayChange = outcome === 'open' || outcome === 'streamed';
    // Sending only one of its records would favour slow requests, or leave one open for ever.
    if (replaces !== undefined)
      return (mayChange ? this.#open.has(startedAt) : this.#open.delete(startedAt)) ? record : undefined;
    const picked = this.#pickNew(record);
    if (picked && mayChange && this.#open.add(startedAt).size > MAX_COUNTED)
      this.#open.delete(this.#open.values().next().value!);
    return picked;
  }

  /** The requests by route since the last call, sent or not. */
  takeTotals(): [RouteKey, number][] {
    const totals = Array.from(this.#routes, ([key, { total }]): [RouteKey, number] => [key, total]);
    this.#routes.clear();
    this.#counted = this.#oversampled = 0;
    return totals;
  }

  #pickNew(record: RequestRecord): RequestRecord | undefined {
    if (++this.#counted > MAX_COUNTED) this.takeTotals();
    const { startedAt } = record;
    const subject = subjectOf(record);
    const key = routeKeyOf(record);
    let route = this.#routes.get(key);
    if (!route) this.#routes.set(key, (route = { total: 0, bySubject: new Map() }));
    const earlier = route.bySubject.get(subject) ?? 0;
    if (earlier >= MOST_OF_A_SUBJECT) return undefined;
    route.bySubject.set(subject, earlier + 1);
    route.total++;

    const [, subjects = 1, requests = 1] = (this.#parts.size && this.#parts.get(this.#keyOf(key))) || [];
    if (
      placeOf(subject) < subjects &&
      (requests === 1 || placeOf(Math.imul(startedAt * 2048, 0x85ebca6b)) < requests)
    )
      return record;
    if (this.#oversampled >= MOST_OVERSAMPLED / this.#sampling.instances || !this.#isRare(record))
      return undefined;
    this.#oversampled++;
    return { ...record, isOversampled: true };
  }

  #isRare({ variants, sides }: RequestRecord): boolean {
    return (
      variants.some(({ flag, variant }) => this.#rareVariants.get(flag)?.includes(variant)) ||
      sides.some(({ step }) => this.#sampling.rareRollouts.includes(step.rollout))
    );
  }
}
