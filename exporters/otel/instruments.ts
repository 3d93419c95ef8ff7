import {
  ROOT_CONTEXT,
  ValueType,
  type Counter,
  type Meter,
  type MeterProvider,
  type ObservableGauge,
} from '@opentelemetry/api';
import type { TelemetrySource } from '../../src/telemetry/delivery/exporter.js';
import {
  DURATION_BUCKETS,
  selfMetrics,
  type MetricDefinition,
} from '../../src/telemetry/metrics/catalogue.js';
import { MetricPool } from '../../src/telemetry/metrics/metric-pool.js';
import type { MetricView } from '../../src/telemetry/metrics/metric.js';
import type { Series, SeriesListener } from '../../src/telemetry/metrics/series.js';

/** Below the five minutes after which Prometheus and a Collector, by default, forget a series. */
const ZERO_EVERY_SECONDS = 240;

type Reading = Pick<Series, 'labels' | 'value'>;

interface Gauge {
  readonly pool: MetricPool;
  readonly instrument: ObservableGauge;
}

type Gauges = WeakMap<MeterProvider, Map<string, Gauge>>;

/** Reads the non-zero series, plus a final 0 for each that has become zero or whose hook has gone. */
function transientReader(pool: MetricPool): () => Reading[] {
  let last = new Map<string, Reading>();
  return () => {
    const found = pool.collect().filter(({ value }) => value);
    const now = new Map(found.map((series) => [JSON.stringify(series.labels), series]));
    const ended = [...last].filter(([id]) => !now.has(id));
    last = now;
    return [...ended.map(([, { labels }]) => ({ labels, value: 0 })), ...found];
  };
}

/** Two callbacks that observe one series overwrite each other, so all hooks in the process share one. */
function gaugeOf(provider: MeterProvider, meter: Meter, definition: MetricDefinition): Gauge {
  const all = ((globalThis as Record<symbol, Gauges | undefined>)[Symbol.for('flagscope/gauges')] ??=
    new WeakMap());
  const gauges = all.get(provider) ?? new Map<string, Gauge>();
  all.set(provider, gauges);
  const { name, unit, description, merge, transient } = definition;
  const known = gauges.get(name);
  if (known) return known;

  const gauge = {
    pool: new MetricPool(definition),
    instrument: meter.createObservableGauge(name, { unit, description }),
  };
  gauges.set(name, gauge);
  const read = transient ? transientReader(gauge.pool) : () => [...gauge.pool.collect()];
  gauge.instrument.addCallback((result) => {
    // Of the series that a view merges, the SDK keeps the last.
    const ordered = read().sort((a, b) => (merge === 'min' ? b.value - a.value : a.value - b.value));
    for (const { value, labels } of ordered) result.observe(value, labels);
  });
  return gauge;
}

/**
 * A counter or level as a synchronous instrument. An observable one would be simpler, but the SDK
 * overwrites observations that a view or its series limit merges, where it adds up increments.
 */
class Sum {
  readonly #metric: MetricView;
  readonly #instrument: Counter;
  readonly #published = new Map<Readonly<Series>, number>();

  constructor(meter: Meter, metric: MetricView) {
    const { name, kind, unit, description, integer } = metric.definition;
    this.#metric = metric;
    this.#instrument = meter[kind === 'counter' ? 'createCounter' : 'createUpDownCounter'](name, {
      unit,
      description,
      valueType: integer ? ValueType.INT : ValueType.DOUBLE,
    });
  }

  /** The SDK takes the time of the first addition as the start of a series, or of a delta. */
  start(series: Readonly<Series>): void {
    this.#instrument.add(0, series.labels, ROOT_CONTEXT);
  }

  /**
   * Adds each series' growth. Gives whether there was any.
   *
   * An idle series needs a zero now and then, or with delta temporality it would vanish from Prometheus. Clean-up
   * would then forget a flag that was read at start-up, and the rules would count a returning series' total again.
   */
  publish(withZeros: boolean): boolean {
    let grew = false;
    for (const series of this.#metric.collect()) {
      const published = this.#published.get(series);
      if (withZeros || series.value !== published)
        this.#instrument.add(series.value - (published ?? 0), series.labels, ROOT_CONTEXT);
      if (series.value === published) continue;
      this.#published.set(series, series.value);
      grew = true;
    }
    return grew;
  }
}

/** One hook's metrics on one meter provider. */
export class Instruments {
  readonly #listeners: (SeriesListener | undefined)[] = [];

  constructor(provider: MeterProvider, meter: Meter, source: TelemetrySource) {
    const sums: Sum[] = [];
    for (const [i, metric] of source.metrics.entries()) {
      const { name, kind, unit, description, buckets = DURATION_BUCKETS } = metric.definition;
      if (kind === 'gauge') gaugeOf(provider, meter, metric.definition).pool.add(source);
      else if (kind === 'histogram') {
        const advice = { explicitBucketBoundaries: [...buckets] };
        const histogram = meter.createHistogram(name, { unit, description, advice });
        this.#listeners[i] = (series, observed) =>
          observed !== undefined && histogram.record(observed, series.labels);
      } else {
        const sum = new Sum(meter, metric);
        sums.push(sum);
        this.#listeners[i] = (series) => sum.start(series);
      }
    }

    // The SDK runs a meter's callbacks before it reads any of its instruments.
    const { instrument } = gaugeOf(provider, meter, selfMetrics.startTime);
    let zerosAt = performance.now();
    const publish = (): void => {
      // Rounded, so that an export which comes a moment early does not put them off by a whole interval.
      const withZeros = Math.round((performance.now() - zerosAt) / 1000) >= ZERO_EVERY_SECONDS;
      if (withZeros) zerosAt = performance.now();
      const grew = sums.filter((sum) => sum.publish(withZeros)).length > 0;
      if (source.closed && !grew && !hasEvaluationsInFlight(source))
        void Promise.resolve().then(() => instrument.removeCallback(publish));
    };
    instrument.addCallback(publish);
  }

  /** @param metric The position in the source's list. */
  onChange(metric: number, series: Readonly<Series>, observed: number | undefined): void {
    this.#listeners[metric]?.(series, observed);
  }
}

/** Evaluations that began before shutdown are still counted. */
function hasEvaluationsInFlight({ metrics }: TelemetrySource): boolean {
  return metrics.some(
    (metric) => metric.definition.kind === 'level' && metric.collect().some(({ value }) => value),
  );
}
