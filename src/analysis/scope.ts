import type { LoggedSplit } from './retention.js';
import type { RouteLog } from './route-log.js';

/** A failure counts for so many requests in a scope's backlog, so that it is judged sooner. */
const FAILURE_WEIGHT = 50;
/** The requests that a route's two moving averages are of, and the weight of the gap between them. */
const SPAN = { lately: 32, usually: 1000 };
const SURGE_WEIGHT = 200;

/** Requests that are judged together: those of one route, or of all routes. */
export class Scope {
  /** Empty for all routes, and for work that has no name. */
  name = '';
  /** What has come since it was last judged. */
  backlog = 0;
  /** Its last sample had open requests, which grow older with no further record. */
  hasOpen = false;
  /** When its latest judgement began. */
  judgedAt = -Infinity;
  /** By the population's count of records: its latest one, and the last that has been judged. */
  lastRecord = 0;
  judgedRecord = 0;

  noteRecord(count: number, isBad: boolean): void {
    this.backlog += isBad ? FAILURE_WEIGHT : 1;
    this.lastRecord = count;
  }
}

/** One route, with its log. */
export class RouteScope<Split extends LoggedSplit> extends Scope {
  /** When its latest request ended. */
  usedAt = 0;
  /** Moving averages of the share of requests that failed or had no answer. */
  #lately = 0;
  #usually = 0;

  constructor(readonly log: RouteLog<Split>) {
    super();
  }

  /** Where there is too little time for every route, one whose failures have just risen comes first. */
  get urgency(): number {
    const surge = Math.max(this.#lately - this.#usually, 0);
    return ((this.backlog || 1) / this.log.size) * (1 + SURGE_WEIGHT * surge ** 2);
  }

  override noteRecord(count: number, isBad: boolean): void {
    super.noteRecord(count, isBad);
    this.#lately += (Number(isBad) - this.#lately) / SPAN.lately;
    this.#usually += (Number(isBad) - this.#usually) / SPAN.usually;
  }
}
