import {
  DURATION_BUCKETS,
  prometheusLabel,
  prometheusName,
  type MetricDefinition,
} from '../../src/telemetry/metrics/catalogue.js';
import { MetricPool } from '../../src/telemetry/metrics/metric-pool.js';
import type { Exemplar, Labels, Series } from '../../src/telemetry/metrics/series.js';

interface Sample {
  metricName?: string;
  labels: Record<string, string | number>;
  value: number;
  exemplar?: { labelSet: Record<string, string>; value: number; timestamp: number };
}

interface Family {
  name: string;
  help: string;
  type: string;
  aggregator: string;
  values: Sample[];
}

export type Reading = Pick<Series, 'labels' | 'value' | 'buckets' | 'exemplars'>;

/** Marks our metrics in a registry, for other hooks and other copies of the package to find. */
export const POOL = Symbol.for('flagscope/metric-pool');

function exemplarSample(exemplar: Exemplar | undefined, value?: number): Sample['exemplar'] {
  if (!exemplar) return undefined;
  const { trace, time, seconds } = exemplar;
  return {
    labelSet: { trace_id: trace.traceId, span_id: trace.spanId },
    value: value ?? seconds,
    timestamp: time / 1000,
  };
}

/**
 * A prom-client metric that reads our series at scrape time. The library's own classes will not do:
 * its histogram cannot take bucket counts, and its counters merge label values that contain `,` and `:`.
 */
export class PooledMetric {
  /** Not read-only: an OpenMetrics registry takes `_total` off a counter's name. */
  name: string;
  readonly help: string;
  readonly type: 'counter' | 'gauge' | 'histogram';
  /** How `AggregatorRegistry` combines the workers of a cluster. */
  readonly aggregator: 'sum' | 'max' | 'min';
  readonly [POOL]: MetricPool;
  #shown: readonly Reading[] | undefined;
  readonly #labelNames = new Map<string, string>();

  constructor(definition: MetricDefinition) {
    this.name = prometheusName(definition);
    this.help = definition.description;
    this.type = definition.kind === 'level' ? 'gauge' : definition.kind;
    this.aggregator = definition.kind === 'gauge' ? (definition.merge ?? 'max') : 'sum';
    this[POOL] = new MetricPool(definition);
  }

  async get(): Promise<Family> {
    const { name, help, type, aggregator } = this;
    const values = (this.#shown ?? this[POOL].collect()).flatMap((series) =>
      type === 'histogram'
        ? this.#histogramSamples(series)
        : {
            labels: this.#rename(series.labels),
            value: series.value,
            exemplar: exemplarSample(series.exemplars?.[0], 1),
          },
    );
    return { name, help, type, aggregator, values };
  }

  /** A copy of each series as it is now. */
  snapshot(): Reading[] {
    return this[POOL].collect().map(({ labels, value, buckets, exemplars }) => ({
      labels,
      value,
      buckets: buckets?.slice(),
      exemplars: exemplars?.slice(),
    }));
  }

  /** Makes `get()` give these series in place of the live ones. With no argument, it undoes that. */
  show(readings?: readonly Reading[]): void {
    this.#shown = readings;
  }

  /** The series belong to the hook, and other exporters read them too, so `resetMetrics()` leaves them. */
  reset(): void {}

  #histogramSamples({ labels: given, buckets, exemplars, value }: Reading): Sample[] {
    const labels = this.#rename(given);
    let count = 0;
    const samples: Sample[] = [...(this[POOL].definition.buckets ?? DURATION_BUCKETS), '+Inf'].map(
      (le, i) => ({
        metricName: `${this.name}_bucket`,
        labels: { ...labels, le },
        value: (count += buckets?.[i] ?? 0),
        exemplar: exemplarSample(exemplars?.[i]),
      }),
    );
    samples.push(
      { metricName: `${this.name}_sum`, labels, value },
      { metricName: `${this.name}_count`, labels, value: count },
    );
    return samples;
  }

  #rename(labels: Labels): Record<string, string> {
    const renamed: Record<string, string> = {};
    for (const name in labels) {
      if (!this.#labelNames.has(name)) this.#labelNames.set(name, prometheusLabel(name));
      renamed[this.#labelNames.get(name)!] = String(labels[name]);
    }
    return renamed;
  }
}
