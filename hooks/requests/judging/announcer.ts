import {
  Attribute,
  RegressionAttribute,
  REGRESSION_EVENT,
  setText,
  type Attributes,
} from '../../../src/telemetry/attributes.js';
import { BackgroundCallback } from '../../../src/telemetry/delivery/background-callback.js';
import type { Series } from '../../../src/telemetry/metrics/series.js';
import type { RequestsHost } from '../metrics.js';
import type { Regression, TargetedComparison } from '../../../src/analysis/findings.js';
import type { RequestsOptions } from '../options.js';
import { TraceGauge, type Traced } from './trace-gauge.js';

const TEXT_FIELDS = ['route', 'control', 'comparison', 'statistic', 'targetedOn', 'call', 'traceId'] as const;

/** Shows findings as gauges, and hands a regression to the exporters and the callback. */
export class Announcer {
  readonly #host: RequestsHost;
  readonly #onRegression: BackgroundCallback<Regression>;
  readonly #traces: TraceGauge;
  /** The series that are above 0 now. */
  #ofRegressions: Series[] = [];
  #ofComparisons: Series[] = [];

  constructor(host: RequestsHost, onRegression: RequestsOptions['onRegression']) {
    this.#host = host;
    this.#traces = new TraceGauge(host);
    this.#onRegression = new BackgroundCallback(onRegression, (message) =>
      host.diagnostics.callbackFailed('onRegression', message, 'regression'),
    );
  }

  show(regressions: readonly Regression[]): void {
    const { metrics, label } = this.#host;
    for (const series of this.#ofRegressions) series.value = 0;
    this.#ofRegressions = [];
    const set = (series: Series, value: number): void => {
      series.value = value;
      this.#ofRegressions.push(series);
    };
    const traced: Traced[] = [];
    for (const one of regressions) {
      const { flag, variant, signal, route, control, comparison, statistic, targetedOn, alongside } = one;
      const { call, since, crashes, traceId } = one;
      const identity = [flag, variant, signal, call].map(label);
      const details = [route, control, comparison, statistic, targetedOn, alongside?.join()];
      const path = [flag, variant, signal, ...details, call].map(label);
      set(metrics.regressionValue.series(path), one.value);
      set(metrics.regressionBaseline.series(path), one.baseline);
      if (since) set(metrics.regressionSince.series(identity), Math.floor(since / 1000));
      if (crashes) set(metrics.regressionCrashes.series(identity), crashes);
      traced.push({ identity, traceId });
    }
    this.#traces.show(traced);
  }

  showComparisons(comparisons: readonly TargetedComparison[]): void {
    const { metrics, label } = this.#host;
    for (const series of this.#ofComparisons) series.value = 0;
    this.#ofComparisons = comparisons.map(({ flag, variant, status, targetedOn }) =>
      metrics.comparison.series([flag, variant, status, label(targetedOn)]),
    );
    for (const series of this.#ofComparisons) series.value = 1;
  }

  announce(regression: Regression): void {
    const { events, exporters } = this.#host;
    const { flag, variant, signal, value, baseline, requests, since, crashes, alongside = [] } = regression;
    const attributes: Attributes = {
      [Attribute.key]: flag,
      [RegressionAttribute.signal]: signal,
      [RegressionAttribute.value]: value,
      [RegressionAttribute.baseline]: baseline,
      [RegressionAttribute.requests]: requests,
    };
    setText(attributes, Attribute.variant, variant);
    for (const field of TEXT_FIELDS) setText(attributes, RegressionAttribute[field], regression[field]);
    if (since) attributes[RegressionAttribute.since] = since;
    if (crashes) attributes[RegressionAttribute.crashes] = crashes;
    if (alongside.length) attributes[RegressionAttribute.alongside] = [...alongside];
    exporters.emit('onRegression', () => events.other(REGRESSION_EVENT, attributes, {}));
    this.#onRegression.call(regression);
  }

  /** The callbacks that are still at work. */
  settled(): Promise<unknown> | undefined {
    return this.#onRegression.settled();
  }
}
