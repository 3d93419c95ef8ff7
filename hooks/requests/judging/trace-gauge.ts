import type { Series } from '../../../src/telemetry/metrics/series.js';
import type { RequestsHost } from '../metrics.js';

/** A metric never frees a series, and OpenTelemetry's SDK keeps 2,000 by default. */
const MAX_TRACES = 1000;
/** Those that ended last read 0, which replaces a pushed value. Older ones leave the scrape. */
const ZEROS_KEPT = 10;

/** A regression that stands, by its labels. */
export interface Traced {
  readonly identity: readonly string[];
  readonly traceId: string | undefined;
}

/** Names one trace for each regression. It keeps the first, since the judge's keeps changing and each is a new series. */
export class TraceGauge {
  readonly #host: RequestsHost;
  readonly #made = new Set<Series>();
  #standing = new Map<string, Series>();
  #ended: Series[] = [];

  constructor(host: RequestsHost) {
    this.#host = host;
  }

  show(regressions: readonly Traced[]): void {
    const before = this.#standing;
    this.#standing = new Map();
    for (const regression of regressions) {
      const id = JSON.stringify(regression.identity);
      const series = before.get(id) ?? this.#seriesOf(regression);
      if (series) this.#standing.set(id, series);
      before.delete(id);
    }
    const ended = [...this.#ended, ...before.values()];
    this.#ended = ended.slice(-ZEROS_KEPT);
    for (const series of ended) series.value = this.#ended.includes(series) ? 0 : NaN;
    for (const series of this.#standing.values()) series.value = 1;
  }

  #seriesOf({ identity, traceId }: Traced): Series | undefined {
    if (!traceId) return undefined;
    const { metrics, label, diagnostics } = this.#host;
    if (this.#made.size >= MAX_TRACES) {
      diagnostics.warn(
        'regression traces',
        `requests() has named ${MAX_TRACES} traces in feature_flag.regression.trace, and names no more until a restart. The event feature_flag.regression still has them`,
      );
      return undefined;
    }
    const series = metrics.regressionTrace.series([...identity, label(traceId)]);
    this.#made.add(series);
    return series;
  }
}
