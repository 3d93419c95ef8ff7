import { Status } from '../../src/statistics/request-sample.js';
import { FlagTraffic, VariantTraffic } from './flag-traffic.js';
import { JUDGE_EVERY_MS, JudgeSchedule, QUOTA } from './judge-schedule.js';
import type { RequestsHost } from './metrics.js';
import type { OpenRequest } from './open-request.js';
import type { Regression } from '../../src/analysis/findings.js';
import type { StepTotals } from './rollout-types.js';
import { RouteTable, type Entry } from './route-table.js';
import { RouteScope } from './scope.js';
import { regressionOf, worstHarms } from './verdicts.js';

/** A longer pause in the new value's requests adds no more to the time at a step. */
const LONGEST_PAUSE_MS = 60_000;

/** A flag whose control, changes and lack of targeting are known, and need not be found from its traffic. */
class DrawnFlag extends FlagTraffic {
  readonly steps: number[] = [];

  constructor(key: string) {
    super(key);
    for (const [i, name] of ['from', 'to'].entries()) {
      const variant = new VariantTraffic(this, name, i + 1, false);
      variant.service = 'served';
      variant.targetedOn = undefined;
      this.variants.push(variant);
    }
    this.control = this.variants[0];
    this.isRollout = true;
  }

  override get cuts(): number[] {
    return this.steps;
  }
}

/** What has come at one step. */
class Step {
  /** By side, the new value last. */
  readonly subjects = [new Set<number>(), new Set<number>()] as const;
  /** The totals as of the last judgement of every route, and those that wait for the next. */
  judged: StepTotals = { subjects: { to: 0, from: 0 }, heldMs: 0 };
  pending: (StepTotals & { readonly at: number }) | undefined;
  #heldMs = 0;
  #servedAt: number | undefined;

  noteServed(at: number): void {
    this.#heldMs = this.#heldAt(at);
    this.#servedAt = at;
  }

  totalsAt(at: number): StepTotals & { readonly at: number } {
    return {
      at,
      subjects: { from: this.subjects[0].size, to: this.subjects[1].size },
      heldMs: this.#heldAt(at),
    };
  }

  #heldAt(at: number): number {
    return this.#heldMs + Math.min(at - (this.#servedAt ?? at), LONGEST_PAUSE_MS);
  }
}

/**
 * Judges the two sides that a guard has drawn, by the rule for any flag. It has logs of its own, so
 * that the rest of the traffic cannot crowd out a flag that is targeted at a few.
 */
export class RandomSplit {
  readonly #flag: DrawnFlag;
  readonly #routes: RouteTable;
  readonly #schedule: JudgeSchedule;
  readonly #label: RequestsHost['label'];
  readonly #windowMs: number;
  readonly #minSubjects: number;
  #step = new Step();
  #nextId = 1;

  constructor(flag: string, minSubjects: number, windowMs: number, { diagnostics, label }: RequestsHost) {
    this.#flag = new DrawnFlag(flag);
    this.#routes = new RouteTable(diagnostics);
    this.#schedule = new JudgeSchedule(this.#routes, () => this.#nextId, windowMs);
    this.#label = label;
    this.#windowMs = windowMs;
    this.#minSubjects = minSubjects;
  }

  /** The requests of earlier steps stay in the logs, and are compared among themselves. */
  beginStep(): void {
    this.#flag.steps.push(this.#nextId);
    this.#step = new Step();
  }

  /** Only a request's first side counts. */
  place(request: OpenRequest, isNew: boolean, subject: number): void {
    if (request.placements?.some(({ split }) => split === this)) return;
    const reader = { id: this.#nextId++, at: request.at, subject: subject | 0 };
    const step = this.#step;
    const side = isNew ? 1 : 0;
    let entry: Entry | undefined;
    (request.placements ??= []).push({
      split: this,
      log: (route, result) => {
        entry = this.#routes.record(route, reader, [this.#flag.variants[side]!], result, entry);
        // Where both sides fail, as in an outage, nothing has been learnt.
        if (result.status !== Status.ok && result.status !== Status.streamed) return;
        if (step.subjects[side].size < this.#minSubjects) step.subjects[side].add(subject);
        if (isNew) step.noteServed(result.at);
      },
    });
  }

  review(isThorough: boolean): StepTotals & { regression?: Regression; doubt?: string } {
    const now = performance.now();
    const step = this.#step;
    if (isThorough || !step.pending) step.pending = step.totalsAt(now);
    this.#routes.prune(now - this.#windowMs);
    if (isThorough) this.#schedule.run(QUOTA.caller, now, Infinity);
    else this.#schedule.run(QUOTA.background, now, now - JUDGE_EVERY_MS);
    if (this.#schedule.hasJudgedUpTo(step.pending.at))
      [step.judged, step.pending] = [step.pending, undefined];

    const scopes = [this.#routes.all, ...this.#routes.routes];
    const [worst] = worstHarms(scopes, []);
    const doubtOn = (scope: (typeof scopes)[number]): string | undefined => {
      const test = scope.standings.get(this.#flag.variants[1]!)?.doubt?.test;
      const route = scope instanceof RouteScope && this.#label(scope.name);
      return (
        test &&
        `Its requests ${test === 'errors' ? 'fail more' : 'are slower'}${route ? ` on ${route}` : ''}, which may still be chance.`
      );
    };
    return {
      ...step.judged,
      regression: worst && regressionOf(worst, this.#label),
      doubt: scopes.map(doubtOn).findLast(Boolean),
    };
  }
}
