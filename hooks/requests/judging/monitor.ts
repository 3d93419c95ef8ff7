import { LIMITS } from '../../../src/analysis/evidence.js';
import type {
  Comparison,
  Regression,
  RolloutFindings,
  TargetedComparison,
} from '../../../src/analysis/findings.js';
import { Judge, type JudgeOptions } from '../../../src/analysis/judge.js';
import { MAX_ROUTES } from '../../../src/analysis/population.js';
import type { RequestRecord, RolloutStep } from '../../../src/analysis/record.js';
import { messageOf } from '../../../src/telemetry/text.js';
import type { Targeting } from '../capture/targeting.js';
import { Fleet } from '../fleet/fleet.js';
import type { RequestsHost } from '../metrics.js';
import type { RequestsOptions } from '../options.js';
import { Announcer } from './announcer.js';
import type { Meter } from './judge-turns.js';
import { LocalJudge } from './local-judge.js';
import { Scheduler } from './scheduler.js';

const STALE_MS = 1000;
const ONLY_THIS_INSTANCE =
  "Only this instance's requests were judged, since the fleet's findings cannot be had.";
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
  /** Names of routes that other instances have learnt. */
  learnRoutes(names: readonly string[]): void;
  outsideRequests(work: () => void): void;
}

/** Has the records judged off the request path, here or by the fleet, and gives out the findings. */
export class Monitor {
  /** Unset without a request log. */
  readonly fleet: Fleet | undefined;
  readonly #capture: Capture;
  readonly #judge: Judge;
  readonly #local: LocalJudge;
  readonly #scheduler: Scheduler;
  readonly #announcer: Announcer;
  readonly #host: RequestsHost;
  #hasOpenRequests = false;
  #judgedAt = 0;
  #isClosed = false;

  constructor(capture: Capture, host: RequestsHost, options: RequestsOptions & { service: string }) {
    const { diagnostics, metrics, label } = host;
    const { service, windowMs, store, judges = true } = options;
    const judgeOptions: JudgeOptions = {
      service,
      windowMs,
      onLimit: (limit) => diagnostics.warn(`judge's ${limit}`, LIMIT_WARNINGS[limit]),
    };
    this.#capture = capture;
    this.#host = host;
    this.#judge = new Judge(judgeOptions);
    this.#announcer = new Announcer(host, options.onRegression);
    this.#scheduler = new Scheduler(
      (isCaller, meter) => this.#guarded(() => this.#turn(isCaller, meter)),
      () => this.#hasOpenRequests || this.#hasWork(),
      (work) => capture.outsideRequests(work),
    );
    this.fleet =
      store &&
      new Fleet(
        { ...judgeOptions, service, store, judges, listens: !!options.onRegression },
        this.#judge,
        host,
        {
          now: () => capture.now(),
          judgeNow: () => this.judgeNow(),
          wake: () => this.wake(),
          onFindings: () => this.#announcer.show(this.regressions()),
          announce: (regression) => this.#guarded(() => this.#announcer.announce(regression)),
          learnRoutes: (names) => capture.learnRoutes(names),
        },
      );
    this.#local = new LocalJudge(this.#judge, capture.targeting, {
      renamed: () =>
        this.#judge.learntRoutes().flatMap(([id, known]) => {
          const name = label(capture.nameOf(id) ?? known);
          return name === known ? [] : [[id, name] as const];
        }),
      splits: this.fleet?.splits,
      onNotes: (notes) => this.fleet?.note(notes),
    });
    metrics.regressionValue.onCollect(() => this.currentRegressions());
    metrics.comparison.onCollect(() =>
      this.#guarded(() => this.#announcer.showComparisons(this.#comparisons())),
    );
  }

  /** Whose requests the findings are of. It is `fallback` while a fleet's log is away. */
  get judgedBy(): 'instance' | 'fleet' | 'fallback' {
    return !this.fleet ? 'instance' : this.fleet.member.isAway ? 'fallback' : 'fleet';
  }

  /** In a fleet the local judge keeps its records too, for when the log is away. */
  add(record: RequestRecord): void {
    this.#local.add(record);
    this.fleet?.member.outbox.add(record);
  }

  /** Judges or sends at once, since the next crash may come before any turn would. */
  addEarlier(records: readonly RequestRecord[]): void {
    if (!records.length) return;
    for (const record of records) this.#local.add(record);
    this.fleet?.member.outbox.addEarlier(records);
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

  /** Judges now. In a fleet it also sends what waits and fetches the findings. It never rejects. */
  refresh(): Promise<void> | undefined {
    this.judgeNow();
    return this.#outsideRequests(() => this.fleet?.member.refresh())?.then(() => {
      if (this.judgedBy === 'fallback') this.judgeNow();
    });
  }

  /** With no requests there is no timer, and a regression must still leave the window. */
  currentRegressions(): Regression[] {
    const isStale = this.judgedBy !== 'fleet' && this.#capture.now() - this.#judgedAt > STALE_MS;
    if (isStale && this.regressions().length) this.judgeNow();
    return this.regressions();
  }

  /** These three give what was last judged. */
  regressions(): Regression[] {
    return this.judgedBy === 'fleet' ? this.fleet!.regressions() : this.#judge.regressions();
  }

  comparisons(flag?: string): Comparison[] {
    const caveat = this.judgedBy === 'fallback' ? ` ${ONLY_THIS_INSTANCE}` : '';
    return this.#comparisons(flag).map(({ targetedOn: _, reason, ...rest }) => ({
      ...rest,
      reason: reason + caveat,
    }));
  }

  rollout(step: RolloutStep): RolloutFindings {
    return this.judgedBy === 'fleet'
      ? this.fleet!.rollout(step)
      : this.#judge.rollout(step, this.#capture.now());
  }

  /** @param isOver It is complete or rolled back, so the fleet can forget it too. */
  forgetRollout(name: string, isOver: boolean): void {
    this.#local.handOver();
    this.#judge.evidence.forgetRollout(name);
    if (isOver) this.fleet?.member.outbox.note({ ended: [name] });
  }

  /** Judges and announces now, or in a fleet sends. Gives what is still at work. */
  flush(): Promise<unknown> | undefined {
    this.judgeNow();
    this.#guarded(() => this.#capture.outsideRequests(() => this.#announce()));
    const member = this.fleet?.member;
    const sent = this.#outsideRequests(() => (this.#isClosed ? member?.close() : member?.send()));
    return sent?.then(() => this.#announcer.settled()) ?? this.#announcer.settled();
  }

  close(): void {
    this.#isClosed = true;
    this.#scheduler.stop();
  }

  #outsideRequests<Result>(work: () => Result): Result {
    let result!: Result;
    this.#capture.outsideRequests(() => (result = work()));
    return result;
  }

  #comparisons(flag?: string): TargetedComparison[] {
    return this.judgedBy === 'fleet'
      ? this.fleet!.comparisons(flag)
      : this.#judge.comparisons(this.#capture.now(), flag);
  }

  #hasWork(): boolean {
    const { turns } = this.#local;
    return this.judgedBy === 'fleet'
      ? !turns.isReviewed || !!this.fleet!.member.judge?.turns.hasWork
      : turns.hasWork;
  }

  #turn(isCaller: boolean, meter: Meter): void {
    const now = (this.#judgedAt = this.#capture.now());
    this.#hasOpenRequests = this.#capture.sweep();
    this.#local.handOver();
    const member = this.fleet?.member;
    if (this.judgedBy === 'fleet') this.#local.turns.review(now, isCaller, meter);
    else this.#local.turns.take(now, isCaller, meter);
    member?.judge?.turns.take(now + member.offsetMs!, isCaller, meter);
    this.#announcer.show(this.regressions());
    if (!isCaller) this.#announce();
  }

  /** The fleet's regressions are announced by whichever instance claims them. */
  #announce(): void {
    if (this.judgedBy === 'fleet') return;
    for (const regression of this.#judge.takeNewRegressions(this.#capture.now()))
      if (this.fleet?.member.takeAnnouncement(regression) ?? true) this.#announcer.announce(regression);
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
