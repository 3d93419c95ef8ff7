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

/** Shows findings as gauges, and hands a regression to the exporters and the callback. */
export class Announcer {
  readonly #host: RequestsHost;
  readonly #onRegression: BackgroundCallback<Regression>;
  /** The series that are above 0 now. */
  #ofRegressions: Series[] = [];
  #ofComparisons: Series[] = [];

  constructor(host: RequestsHost, onRegression: RequestsOptions['onRegression']) {
    this.#host = host;
    this.#onRegression = new BackgroundCallback(onRegression, (message) =>
      host.diagnostics.callbackFailed('onRegression', message, 'regression'),
    );
  }

  show(regressions: readonly Regression[]): void {
    const { metrics, label } = this.#host;
    for (const series of this.#ofRegressions) series.value = 0;
    this.#ofRegressions = regressions.flatMap((one) => {
      const { flag, variant, signal, route, control, comparison, statistic, targetedOn, alongside } = one;
      const path = [
        flag,
        variant,
        signal,
        route,
        control,
        comparison,
        statistic,
        targetedOn,
        alongside?.join(),
      ].map(label);
      const [value, baseline] = [
        metrics.regressionValue.series(path),
        metrics.regressionBaseline.series(path),
      ];
      [value.value, baseline.value] = [one.value, one.baseline];
      return [value, baseline];
    });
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
    const { flag, variant, signal, value, baseline, requests, alongside = [] } = regression;
    const attributes: Attributes = {
      [Attribute.key]: flag,
      [RegressionAttribute.signal]: signal,
      [RegressionAttribute.value]: value,
      [RegressionAttribute.baseline]: baseline,
      [RegressionAttribute.requests]: requests,
    };
    setText(attributes, Attribute.variant, variant);
    for (const field of ['route', 'control', 'comparison', 'statistic', 'targetedOn'] as const)
      setText(attributes, RegressionAttribute[field], regression[field]);
    if (alongside.length) attributes[RegressionAttribute.alongside] = [...alongside];
    exporters.emit('onRegression', () => events.other(REGRESSION_EVENT, attributes, {}));
    this.#onRegression.call(regression);
  }

  /** The callbacks that are still at work. */
  settled(): Promise<unknown> | undefined {
    return this.#onRegression.settled();
  }
}
