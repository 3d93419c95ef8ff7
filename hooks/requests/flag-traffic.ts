import {
  concurrentIn,
  healthiestOf,
  judge,
  REGRESSION_RULE,
  sumOf,
  type Totals,
} from '../../src/statistics/regression.js';
import { CohortWindow, type FinishedRequest } from './cohort-window.js';
import type { Regression } from './options.js';
import type { VariantSeries } from './variant-series.js';

/** The flag's requests in one period of the side-by-side comparison. */
const PERIOD_REQUESTS = 100;
/** A variant is out of service when so many of its requests were due and none came. */
const MISSED_REQUESTS = 10;
/** One busy user can cause that too, so it stays listed for this long and for this many of the flag's requests. */
const LULL = { milliseconds: 5000, requests: 100 };
const SIGNALS = ['errors', 'latency'] as const;

function without(all: Readonly<Totals>, own: Readonly<Totals>): Totals {
  const timed = all.timed - own.timed;
  return {
    requests: all.requests - own.requests,
    failures: all.failures - own.failures,
    timed,
    logDuration: timed && all.logDuration - own.logDuration,
  };
}

/** One variant's recent requests. */
export class VariantTraffic {
  readonly window = new CohortWindow();
  period = sumOf([]);
  /** The flag's count of requests, and the time, at its last one. */
  lastNumber = 0;
  lastAt = 0;
  /** A moving average of how many of the flag's requests lie between two of its own. */
  spacing = 0;

  constructor(
    readonly name: string,
    readonly series: VariantSeries,
  ) {}
}

/** How one variant stands. */
export interface Standing {
  readonly variant: VariantTraffic;
  readonly regressions: readonly Regression[];
  /** `lull` and `retired` are out of service, for a moment and for longer. */
  readonly service: 'served' | 'lull' | 'retired';
}

/** One flag's recent requests by variant, and how its variants compare. */
export class FlagTraffic {
  readonly variants: VariantTraffic[] = [];
  /** How many requests there have been. */
  requests = 0;
  /** At the last judgement, many requests came from so few subjects that no variant could have been named. */
  hasTooFewSubjects = false;

  constructor(readonly key: string) {}

  add(variant: VariantTraffic, request: FinishedRequest): void {
    variant.window.add(request);
    const gap = ++this.requests - variant.lastNumber;
    if (variant.spacing)
      variant.spacing += (Math.min(gap, MISSED_REQUESTS * variant.spacing) - variant.spacing) / 10;
    else if (variant.lastNumber) variant.spacing = gap;
    variant.lastNumber = this.requests;
    variant.lastAt = request.endedAt;
    if (this.variants.length < 2) return;

    const { period } = variant;
    period.requests++;
    if (request.outcome === 'failed') period.failures++;
    else if (request.outcome === 'ok') {
      period.timed++;
      period.logDuration += request.logDuration;
    }
    if (this.requests % PERIOD_REQUESTS === 0) this.#endPeriod();
  }

  /** Compares each variant with all the others, over the window that ends with this step. */
  judge(slice: number, now: number): Standing[] {
    this.#endPeriod();
    const windows = this.variants.map(({ window }) => window.read(slice));
    const byVariant = windows.map(({ cohorts }) => cohorts);
    const all = byVariant[0]!.map((_, i) => sumOf(byVariant.map((cohorts) => cohorts[i]!)));
    const healthiest = byVariant.length > 2 ? SIGNALS.map((signal) => healthiestOf(byVariant, signal)) : [];

    this.hasTooFewSubjects =
      sumOf(all).requests >= 500 &&
      all.filter(({ requests }) => requests).length < REGRESSION_RULE.cohorts / 2;

    return this.variants.map((variant, i) => {
      const { cohorts, concurrent } = windows[i]!;
      const { requests } = sumOf(cohorts);
      const since = this.requests - variant.lastNumber;
      const isLull = since < LULL.requests || now - variant.lastAt < LULL.milliseconds;
      const service = since <= MISSED_REQUESTS * variant.spacing ? 'served' : isLull ? 'lull' : 'retired';
      if (service === 'retired') return { variant, service, regressions: [] };

      const others = all.map((cohort, c) => without(cohort, cohorts[c]!));
      const regressions = SIGNALS.flatMap((signal, s) => {
        const finding = judge(signal, cohorts, others, concurrent[signal], healthiest[s]);
        return finding ? { flag: this.key, variant: variant.name, signal, ...finding, requests } : [];
      });
      return { variant, service, regressions };
    });
  }

  #endPeriod(): void {
    const all = sumOf(this.variants.map(({ period }) => period));
    for (const variant of this.variants) {
      if (!variant.period.requests) continue;
      variant.window.addConcurrent(concurrentIn(variant.period, without(all, variant.period)));
      variant.period = sumOf([]);
    }
  }
}
