import type { Comparison, Regression, RolloutFindings } from '../../../src/analysis/findings.js';
import { Judge, LIMITS } from '../../../src/analysis/judge.js';
import { MAX_ROUTES } from '../../../src/analysis/population.js';
import type { RequestRecord, RolloutStep } from '../../../src/analysis/record.js';
import { messageOf } from '../../../src/telemetry/text.js';
import type { Targeting } from '../capture/targeting.js';
import type { RequestsHost } from '../metrics.js';
import type { RequestsOptions } from '../options.js';
import { Announcer } from './announcer.js';
import { LocalJudge, type Meter } from './local-judge.js';
import { Scheduler } from './scheduler.js';

const STALE_MS = 1000;
const LIMIT_WARNINGS = {
  bytes: `requests() has ${LIMITS.bytes / 1e6} MB of recent requests, so some routes keep fewer or leave a flag out. Name the flags that matter in its option "flags"`,
  routes: `requests() judges ${MAX_ROUTES} routes, and forgets the quietest. Check that no route's name holds an id`,
};

/** What the monitor uses of capture. */
export interface Capture {
  readonly targeting: Targeting;
  /** Milliseconds since 1970, on the clock of the records. */
  now(): number;
  /** Makes records of the requests that have been open for long. Gives whether others are open. */
  sweep(): boolean;
  nameOf(routeId: number): string | undefined;
  outsideRequests(work: () => void): void;
}

/** Has the records judged off the request path, and gives out the findings. */
export class Monitor {
  readonly #capture: Capture;
  readonly #judge: Judge;
  readonly #local: LocalJudge;
  readonly #scheduler: Scheduler;
  readonly #announcer: Announcer;
  readonly #host: RequestsHost;
  #hasOpenRequests = false;
  #judgedAt = 0;
  #isClosed = false;

  constructor(capture: Capture, host: RequestsHost, { windowMs, onRegression }: RequestsOptions) {
    const { diagnostics, metrics, label } = host;
    this.#capture = capture;
    this.#host = host;
    this.#judge = new Judge({
      windowMs,
      onLimit: (limit) => diagnostics.warn(`judge's ${limit}`, LIMIT_WARNINGS[limit]),
    });
    this.#local = new LocalJudge(this.#judge, capture.targeting, () =>
      this.#judge.learntRoutes().flatMap(([id, known]) => {
        const name = label(capture.nameOf(id) ?? known);
        return name === known ? [] : [[id, name] as const];
      }),
    );
    this.#scheduler = new Scheduler(
      (isCaller, meter) => this.#guarded(() => this.#turn(isCaller, meter)),
      () => this.#hasOpenRequests || this.#local.hasWork,
      (work) => capture.outsideRequests(work),
    );
    this.#announcer = new Announcer(host, onRegression);
    metrics.regressionValue.onCollect(() => this.currentRegressions());
    metrics.comparison.onCollect(() =>
      this.#guarded(() => this.#announcer.showComparisons(this.#judge.comparisons(capture.now()))),
    );
  }

  add(record: RequestRecord): void {
    this.#local.add(record);
  }

  /** Judges at once, since the next crash may come before any turn would. */
  addEarlier(records: readonly RequestRecord[]): void {
    if (!records.length) return;
    for (const record of records) this.add(record);
    this.#guarded(() => this.#local.takeTurn(this.#capture.now()));
    // The exporters have yet to start.
    queueMicrotask(() => void this.flush());
  }

  /** There is something to compare, so the judge needs its turns. */
  wake(): void {
    if (!this.#isClosed) this.#scheduler.wake();
  }

  judgeNow(): void {
    this.#scheduler.runNow();
  }

  /** With no requests there is no timer, and a regression must still leave the window. */
  currentRegressions(): Regression[] {
    if (this.#capture.now() - this.#judgedAt > STALE_MS && this.regressions().length) this.judgeNow();
    return this.regressions();
  }

  /** These three give what was last judged. */
  regressions(): Regression[] {
    return this.#judge.regressions();
  }

  comparisons(flag?: string): Comparison[] {
    return this.#judge
      .comparisons(this.#capture.now(), flag)
      .map(({ targetedOn: _, ...comparison }) => comparison);
  }

  rollout(step: RolloutStep): RolloutFindings {
    return this.#judge.rollout(step, this.#capture.now());
  }

  forgetRollout(name: string): void {
    this.#local.handOver();
    this.#judge.forgetRollout(name);
  }

  /** Judges and announces now. Gives the callbacks that are still at work. */
  flush(): Promise<unknown> | undefined {
    this.judgeNow();
    this.#guarded(() => this.#capture.outsideRequests(() => this.#announce()));
    return this.#announcer.settled();
  }

  close(): void {
    this.#isClosed = true;
    this.#scheduler.stop();
  }

  #turn(isCaller: boolean, meter: Meter): void {
    this.#hasOpenRequests = this.#capture.sweep();
    this.#local.takeTurn((this.#judgedAt = this.#capture.now()), isCaller, meter);
    this.#announcer.show(this.#judge.regressions());
    if (!isCaller) this.#announce();
  }

  #announce(): void {
    for (const regression of this.#judge.takeNewRegressions(this.#capture.now()))
      this.#announcer.announce(regression);
  }

  /** What a timer throws is an uncaught exception. */
  #guarded(work: () => unknown): void {
    try {
      work();
    } catch (error) {
      this.#host.diagnostics.drop('regression', 'insight_failed');
      this.#host.diagnostics.warn('judge', `requests() could not judge: ${messageOf(error)}`);
    }
  }
}
