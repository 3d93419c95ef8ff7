import { KnownCauses } from './known-causes.js';
import type { LogMemory } from './log-memory.js';
import { routeKeyOf, type RequestRecord, type RouteKey } from './record.js';
import { RouteLog } from './route-log.js';
import { RouteScope, Scope } from './scope.js';
import type { Arm, Split } from './split.js';

export const MAX_ROUTES = 500;
/** When there is too little time for everything, so many routes are judged between two judgements of all routes. */
const ROUTES_BETWEEN = 5;

/** Instances that have learnt less of a route's name show more of it as `*`, or leave its method out. */
function isVaguer(name: string, than: string): boolean {
  const [stars, otherStars] = [name, than].map((one) => one.split('*').length) as [number, number];
  return !!than && (stars - otherStars || than.length - name.length) > 0;
}

export type Route = RouteScope<Split>;

/** Requests that are compared among themselves: all those of a service, or those in one rollout. */
export class Population {
  readonly splits: Split[] = [];
  /** All routes together. */
  readonly all = new Scope();
  readonly causes = new KnownCauses();
  /** The arms that may have a named harm. */
  readonly harmed = new Set<Arm>();
  readonly #routes = new Map<RouteKey, Route>();
  readonly #memory: LogMemory;
  readonly #onTooManyRoutes: () => void;
  #records = 0;
  #routesOwed = 0;

  constructor(memory: LogMemory, onTooManyRoutes: () => void) {
    this.#memory = memory;
    this.#onTooManyRoutes = onTooManyRoutes;
  }

  get routes(): Route[] {
    return [...this.#routes.values()];
  }

  get routesByKey(): ReadonlyMap<RouteKey, Route> {
    return this.#routes;
  }

  get learntRoutes(): [routeId: number, name: string][] {
    return [...this.#routes].flatMap(([key, { name }]) => (typeof key === 'number' ? [[key, name]] : []));
  }

  /** How many records there have been, and how many of those have been judged in every scope. */
  get records(): { all: number; judged: number } {
    const behind = this.#scopes().filter(({ lastRecord, judgedRecord }) => lastRecord > judgedRecord);
    const judged = Math.min(this.#records, ...behind.map(({ judgedRecord }) => judgedRecord));
    return { all: this.#records, judged };
  }

  add(record: RequestRecord, subject: number, arms: readonly Arm[]): void {
    const key = routeKeyOf(record);
    const route = this.#routes.get(key) ?? this.#admit(key);
    const { log } = route;
    const position = this.#replaced(record, route) ?? log.add(record.startedAt, subject);
    log.setResult(position, record);
    for (const { split, number } of arms) if (split.isCompared) log.setArm(position, split, number);
    const isBad =
      (record.outcome !== 'ok' && record.outcome !== 'streamed') ||
      !!record.calls?.some(({ failed }) => failed);
    route.noteRecord(++this.#records, isBad);
    this.all.noteRecord(this.#records, isBad);
    if (record.route !== route.name && !isVaguer(record.route, route.name)) route.name = record.route;
    route.usedAt = Math.max(route.usedAt, record.startedAt + record.durationMs);
  }

  /** Adds a route with requests that have yet to be judged here. */
  restoreRoute(key: RouteKey, name: string, usedAt: number): Route {
    const route = Object.assign(this.#admit(key), { name, usedAt });
    route.noteRecord(++this.#records, false);
    this.all.noteRecord(this.#records, false);
    return route;
  }

  rename(routeId: number, name: string): void {
    const route = this.#routes.get(routeId);
    if (route) route.name = name;
  }

  /**
   * The scope to judge next: all routes first, since they tell whether harm on one began with a switch, and then the most urgent route.
   * @param judgedBefore Leaves out the scopes that were judged after this time.
   */
  nextScope(now: number, judgedBefore: number): Scope | undefined {
    const due = this.#scopes().filter(
      ({ backlog, hasOpen, judgedAt }) =>
        judgedAt <= judgedBefore && (backlog > 0 || (hasOpen && judgedAt < now)),
    );
    const routes = due.filter((scope): scope is Route => scope !== this.all);
    if (routes.length && (this.#routesOwed > 0 || due[0] !== this.all)) {
      this.#routesOwed = routes.length > 1 ? this.#routesOwed - 1 : 0;
      return routes.reduce((most, route) => (route.urgency > most.urgency ? route : most));
    }
    this.#routesOwed = routes.length ? ROUTES_BETWEEN : 0;
    return due[0];
  }

  get hasWork(): boolean {
    return this.#scopes().some(({ backlog, hasOpen }) => backlog > 0 || hasOpen);
  }

  /** Forgets the routes that have had no request since then, and the splits that are no longer compared. It yields each route's cost. */
  *prune(oldest: number): Generator<number> {
    for (const [key, route] of this.#routes) {
      for (const split of route.log.rows.arms.keys()) if (!split.isCompared) this.#forget(route, split);
      if (route.usedAt < oldest) this.#remove(key);
      yield route.log.rows.arms.size;
    }
  }

  /** Gives its memory back. */
  release(): void {
    for (const key of this.#routes.keys()) this.#remove(key);
  }

  /** Those that have something to compare. One route speaks for all. */
  #scopes(): Scope[] {
    const routes = this.routes.filter(({ log }) => log.rows.arms.size);
    return routes.length && this.#routes.size > 1 ? [this.all, ...routes] : routes;
  }

  /** The position of the request's earlier record, if that is still on this route. */
  #replaced({ replaces, startedAt }: RequestRecord, route: Route): number | undefined {
    const earlier = replaces === undefined ? undefined : this.#routes.get(replaces);
    const position = earlier?.log.find(startedAt) ?? -1;
    if (position < 0) return undefined;
    return earlier === route ? position : void earlier!.log.discard(position);
  }

  #admit(key: RouteKey): Route {
    if (this.#routes.size >= MAX_ROUTES) {
      // The oldest of those with the fewest requests, so that names which come once push out only each other.
      let [quietest, fewest] = [key, Infinity];
      this.#routes.forEach(({ log }, other) => {
        if (log.size >= fewest) return;
        quietest = other;
        fewest = log.size;
      });
      this.#remove(quietest);
      this.#onTooManyRoutes();
    }
    const route = new RouteScope(new RouteLog<Split>(this.#memory));
    route.judgedRecord = this.#records;
    this.#routes.set(key, route);
    return route;
  }

  #forget(route: Route, split: Split): void {
    route.log.forget(split);
    for (const { statuses } of split.arms) statuses.delete(route);
  }

  #remove(key: RouteKey): void {
    const route = this.#routes.get(key)!;
    for (const split of route.log.rows.arms.keys()) this.#forget(route, split);
    route.log.release();
    this.#routes.delete(key);
  }
}
