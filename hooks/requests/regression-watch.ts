import { REGRESSION_RULE, type Signal } from '../../src/statistics/regression.js';
import type { Comparison } from '../../src/analysis/findings.js';
import { inBackground } from '../../src/telemetry/delivery/deadline.js';
import { messageOf } from '../../src/telemetry/text.js';
import { Announcer } from './announcer.js';
import type { FlagTraffic, VariantTraffic } from './flag-traffic.js';
import { JUDGE_EVERY_MS, JudgeSchedule, QUOTA, type Quota } from './judge-schedule.js';
import type { RequestsHost } from './metrics.js';
import type { Regression } from '../../src/analysis/findings.js';
import type { RequestsOptions } from './options.js';
import type { RequestTracker } from './request-tracker.js';
import type { RouteTable } from './route-table.js';
import type { Scope } from './scope.js';
import { comparisonsOf, regressionOf, worstHarms, type Worst } from './verdicts.js';

const TURN_MS = 200;
/** A regression that returns within this part of the window is the same one. */
const SAME_REGRESSION = 1 / 6;
/** So many requests of a flag show how few its subjects are. */
const ENOUGH_REQUESTS = 500;

/** Judges the rollouts off the request path, and announces each regression as it begins. */
export class RegressionWatch {
  readonly #flags: readonly FlagTraffic[];
  readonly #routes: RouteTable;
  readonly #tracker: RequestTracker;
  readonly #schedule: JudgeSchedule;
  readonly #announcer: Announcer;
  readonly #host: RequestsHost;
  readonly #windowMs: number;
  /** When each regression that has been announced ended, or `Infinity` while it stands. */
  readonly #announced: Record<Signal, Map<VariantTraffic, number>> = {
    errors: new Map(),
    latency: new Map(),
  };
  #worst: Worst[] = [];
  #timer: ReturnType<typeof setTimeout> | undefined;

  /** @param flags Those that have ever served two variants. The list grows. */
  constructor(
    flags: readonly FlagTraffic[],
    routes: RouteTable,
    tracker: RequestTracker,
    host: RequestsHost,
    { windowMs, onRegression }: RequestsOptions & { windowMs: number },
  ) {
    this.#flags = flags;
    this.#routes = routes;
    this.#tracker = tracker;
    this.#host = host;
    this.#windowMs = windowMs;
    this.#schedule = new JudgeSchedule(routes, () => tracker.nextId, windowMs);
    this.#announcer = new Announcer(host, onRegression);
    this.#rest();
    // With no requests there is no timer, and a regression must still leave the window.
    host.metrics.regressionValue.onCollect(() =>
      this.#guarded(() => this.#worst.length && this.#review(QUOTA.scrape, Infinity)),
    );
    host.metrics.comparison.onCollect(() =>
      this.#guarded(() => this.#announcer.showComparisons(this.#standingComparisons())),
    );
  }

  regressions(): Regression[] {
    this.#review(QUOTA.caller, Infinity);
    return this.lastRegressions();
  }

  comparisons(): Comparison[] {
    this.#review(QUOTA.caller, Infinity);
    return this.lastComparisons();
  }

  /** As they were last judged. */
  lastRegressions(): Regression[] {
    return this.#worst.map((worst) => regressionOf(worst, this.#host.label));
  }

  /** As they were last judged, of one flag or of all. */
  lastComparisons(flagKey?: string): Comparison[] {
    return this.#standingComparisons(flagKey).map(({ flag, variant, status, reason }) => ({
      flag,
      variant,
      status,
      reason,
    }));
  }

  /** Judges now. Gives the callbacks that are still at work. */
  flush(): Promise<unknown> | undefined {
    this.#turn(QUOTA.caller, Infinity);
    return this.#announcer.settled();
  }

  get #scopes(): Scope[] {
    return [this.#routes.all, ...this.#routes.routes];
  }

  #standingComparisons(flagKey?: string): (Comparison & Pick<Regression, 'targetedOn'>)[] {
    const [scopes, regressions, oldest] = [
      this.#scopes,
      this.lastRegressions(),
      performance.now() - this.#windowMs,
    ];
    const isCompared = (flag: FlagTraffic): boolean =>
      flag.variants.filter(({ lastAt }) => lastAt > oldest).length > 1 ||
      this.#worst.some(({ variant }) => variant.flag === flag);
    return this.#flags
      .filter((flag) => (flagKey ?? flag.key) === flag.key && isCompared(flag))
      .flatMap((flag) =>
        comparisonsOf(flag, scopes, regressions, oldest).map((one) => ({
          ...one,
          targetedOn: flag.variants.find(({ name }) => name === one.variant)!.targetedOn ?? undefined,
        })),
      );
  }

  /** Waits for news, with no timer. */
  #rest(): void {
    this.#timer = undefined;
    this.#tracker.onNews = () => this.#wait(JUDGE_EVERY_MS);
  }

  #wait(milliseconds: number): void {
    this.#tracker.onNews = undefined;
    this.#timer = inBackground(
      () => this.#turn(QUOTA.background, performance.now() - JUDGE_EVERY_MS),
      milliseconds,
    );
  }

  #turn(quota: Quota, judgedBefore: number): void {
    clearTimeout(this.#timer);
    this.#guarded(() => {
      this.#review(quota, judgedBefore);
      this.#announce();
    });
    if (!this.#tracker.closed && (this.#schedule.hasWork || this.#tracker.hasWaiting))
      this.#tracker.storage.run(undefined, () => this.#wait(TURN_MS));
    else this.#rest();
  }

  #review(quota: Quota, judgedBefore: number): void {
    const now = performance.now();
    this.#tracker.sweep(now);
    const hurting = new Set(this.#worst.map(({ variant }) => variant.flag));
    for (const flag of this.#flags) {
      if (!flag.isRollout) continue;
      flag.review(now, this.#windowMs, this.#tracker.nextId, judgedBefore);
      for (const variant of flag.variants)
        if (variant.service === 'retired' || variant === flag.control) this.#acquit(variant);
      // Its harm is followed until it is over, also when the control has long been out of service.
      flag.isRollout ||= hurting.has(flag);
      this.#warnOfFewSubjects(flag);
    }
    this.#routes.prune(now - this.#windowMs);
    this.#schedule.run(quota, now, judgedBefore);
    this.#worst = worstHarms(this.#scopes, this.#worst);
    this.#schedule.culprits.review(this.#worst, this.#tracker.nextId, now, this.#windowMs);
    this.#announcer.show(this.lastRegressions());
  }

  #acquit(variant: VariantTraffic): void {
    if (!variant.hasStandings) return;
    variant.hasStandings = false;
    for (const { standings } of this.#scopes) standings.delete(variant);
    for (const announced of Object.values(this.#announced)) announced.delete(variant);
  }

  #announce(): void {
    const now = performance.now();
    for (const announced of Object.values(this.#announced)) {
      for (const [variant, endedAt] of announced) {
        const stands = this.#worst.some(
          (worst) => worst.variant === variant && this.#announced[worst.signal] === announced,
        );
        if (stands && endedAt === Infinity) continue;
        if (now - endedAt > SAME_REGRESSION * this.#windowMs) announced.delete(variant);
        else announced.set(variant, stands ? Infinity : Math.min(endedAt, now));
      }
    }
    for (const worst of this.#worst) {
      const announced = this.#announced[worst.signal];
      if (announced.has(worst.variant) || worst.variant.service !== 'served') continue;
      announced.set(worst.variant, Infinity);
      this.#announcer.announce(regressionOf(worst, this.#host.label));
    }
  }

  #warnOfFewSubjects({ key, variants }: FlagTraffic): void {
    const hasFew = ({ contexts }: VariantTraffic): boolean =>
      contexts.size > 0 && contexts.size < REGRESSION_RULE.minSubjects / 5;
    if (
      variants.every(hasFew) &&
      variants.reduce((sum, { requestsSampled }) => sum + requestsSampled, 0) >= ENOUGH_REQUESTS
    )
      this.#host.diagnostics.warn(
        'few subjects',
        `requests() cannot judge flag ${JSON.stringify(key)}: its requests come from too few targeting keys to tell a bad variant from a bad account. Give each user or job a key of its own, or name one with attribution.subject`,
      );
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
