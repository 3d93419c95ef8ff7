import {
  Attribute,
  RegressionAttribute,
  REGRESSION_EVENT,
  setText,
  type Attributes,
} from '../../src/telemetry/attributes.js';
import { BackgroundCallback } from '../../src/telemetry/delivery/background-callback.js';
import { inBackground } from '../../src/telemetry/delivery/deadline.js';
import type { Series } from '../../src/telemetry/metrics/series.js';
import { SLICES } from './cohort-window.js';
import type { FlagTraffic, Standing, VariantTraffic } from './flag-traffic.js';
import type { RequestsHost } from './metrics.js';
import type { Regression, RequestsOptions } from './options.js';

const JUDGE_EVERY_MS = 1000;

/** A regression that has been announced. */
interface Known {
  readonly value: Series;
  readonly baseline: Series;
  /** When it was last found. Unset once it is over. */
  foundAt: number | undefined;
}

function worstFirst(a: Regression, b: Regression): number {
  if (a.signal !== b.signal) return a.signal === 'errors' ? -1 : 1;
  return b.value - b.baseline - (a.value - a.baseline);
}

/** Judges the rollouts off the request path, and announces each regression as it begins. */
export class RegressionWatch {
  readonly #rollouts: readonly FlagTraffic[];
  readonly #metrics: RequestsHost['metrics'];
  readonly #diagnostics: RequestsHost['diagnostics'];
  readonly #events: RequestsHost['events'];
  readonly #exporters: RequestsHost['exporters'];
  readonly #windowMs: number;
  readonly #onRegression: BackgroundCallback<Regression>;
  readonly #known = new Map<VariantTraffic, Partial<Record<Regression['signal'], Known>>>();
  /** Each flag's count of requests when it was last found healthy. */
  readonly #healthyAt = new Map<FlagTraffic, number>();
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(
    rollouts: readonly FlagTraffic[],
    { metrics, diagnostics, events, exporters }: RequestsHost,
    { windowMs = 30 * 60_000, onRegression }: RequestsOptions,
  ) {
    this.#rollouts = rollouts;
    this.#metrics = metrics;
    this.#diagnostics = diagnostics;
    this.#events = events;
    this.#exporters = exporters;
    this.#windowMs = windowMs;
    this.#onRegression = new BackgroundCallback(onRegression, (message) =>
      diagnostics.callbackFailed('onRegression', message, 'regression'),
    );
    // With no requests there is no timer, and a regression must still leave the window.
    metrics.regressionValue.onCollect(() => this.#known.size && this.#review(false));
  }

  /** The step of the window that a time is in. */
  sliceAt(time: number): number {
    return Math.floor((time * SLICES) / this.#windowMs);
  }

  regressions(): Regression[] {
    const now = performance.now();
    return this.#rollouts
      .flatMap((flag) => flag.judge(this.sliceAt(now), now))
      .flatMap(({ regressions }) => regressions)
      .sort(worstFirst);
  }

  get isIdle(): boolean {
    return !this.#timer && this.#rollouts.length > 0;
  }

  schedule(): void {
    this.#timer = inBackground(() => {
      this.#timer = undefined;
      this.#review(true);
    }, JUDGE_EVERY_MS);
  }

  /** Judges now. Gives the callbacks that are still at work. */
  flush(): Promise<unknown> | undefined {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#review(true);
    return this.#onRegression.settled();
  }

  #review(announces: boolean): void {
    const now = performance.now();
    const begun: Regression[] = [];
    for (const flag of this.#rollouts) {
      if (this.#healthyAt.get(flag) === flag.requests) continue;
      const standings = flag.judge(this.sliceAt(now), now);
      if (flag.hasTooFewSubjects)
        this.#diagnostics.warn(
          'few subjects',
          `requests() cannot judge flag ${JSON.stringify(flag.key)}: its requests come from too few targeting keys to tell a bad variant from a bad account. Give each user or job a key of its own, or name one with attribution.subject`,
        );
      if (standings.every(({ regressions }) => !regressions.length)) this.#healthyAt.set(flag, flag.requests);
      for (const standing of standings) begun.push(...this.#update(standing, now, announces));
    }
    for (const regression of begun.sort(worstFirst)) this.#announce(regression);
  }

  /** Sets a variant's gauges, and gives those of its regressions that begin now. */
  #update({ variant, regressions, service }: Standing, now: number, announces: boolean): Regression[] {
    const known = this.#known.get(variant) ?? {};
    for (const one of Object.values(known)) {
      // One that hovers at the threshold is the same regression, until it has been gone for a step of the window.
      const lastsMs = one.value.value ? this.#windowMs : this.#windowMs / SLICES;
      one.value.value = one.baseline.value = 0;
      if (one.foundAt === undefined) continue;
      // If it comes back it may have been mended, so it is judged afresh.
      if (service === 'retired') variant.window.clear();
      if (service === 'retired' || now - one.foundAt > lastsMs) one.foundAt = undefined;
    }

    return regressions.filter(({ flag, signal, value, baseline }) => {
      const begins = known[signal]?.foundAt === undefined;
      // After a change for the better, the old variant is the worse one, and nothing has begun.
      if (begins && !(announces && service === 'served')) return false;
      const path = [flag, variant.name, signal];
      const one = (known[signal] ??= {
        value: this.#metrics.regressionValue.series(path),
        baseline: this.#metrics.regressionBaseline.series(path),
        foundAt: now,
      });
      [one.value.value, one.baseline.value, one.foundAt] = [value, baseline, now];
      this.#known.set(variant, known);
      return begins;
    });
  }

  #announce(regression: Regression): void {
    const { flag, variant, signal, value, baseline, requests } = regression;
    const attributes: Attributes = {
      [Attribute.key]: flag,
      [RegressionAttribute.signal]: signal,
      [RegressionAttribute.value]: value,
      [RegressionAttribute.baseline]: baseline,
      [RegressionAttribute.requests]: requests,
    };
    setText(attributes, Attribute.variant, variant);
    this.#exporters.emit('onRegression', () => this.#events.other(REGRESSION_EVENT, attributes, {}));
    this.#onRegression.call(regression);
  }
}
