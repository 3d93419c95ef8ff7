import { Attribute } from '../attributes.js';
import type { Limits } from '../limits.js';
import type { MetricDefinition } from './catalogue.js';
import type { MetricView } from './metric.js';
import { Series, type Labels } from './series.js';

/** What a pool reads of a hook. */
export interface MetricSource {
  readonly metrics: readonly MetricView[];
  readonly limits: Readonly<Limits>;
  /** True once the hook has shut down. Its metrics then stop changing. */
  readonly closed: boolean;
}

type Merged = Map<string, Series>;

function identity(labels: Labels): string {
  return JSON.stringify(Object.entries(labels).sort(([a], [b]) => (a < b ? -1 : 1)));
}

function mergeInto(
  merged: Merged,
  { kind, merge = 'max' }: MetricDefinition,
  series: Readonly<Series>,
  labels = series.labels,
): void {
  const id = identity(labels);
  const known = merged.get(id);
  const sum = known ?? new Series(labels);
  merged.set(id, sum);
  sum.value = kind === 'gauge' && known ? Math[merge](sum.value, series.value) : sum.value + series.value;
  if (series.buckets) sum.buckets = series.buckets.map((count, i) => count + (sum.buckets?.[i] ?? 0));
  series.exemplars?.forEach((exemplar, i) => ((sum.exemplars ??= [])[i] = exemplar));
}

/**
 * One metric of all the hooks that publish to one place. A registry or a meter provider takes each
 * name once, so after a hot reload the hooks must share it, and their counts add up.
 */
export class MetricPool {
  #sources: MetricSource[] = [];
  /** The final counts of hooks that have shut down, so that counters never fall. */
  readonly #retired: Merged = new Map();

  constructor(readonly definition: MetricDefinition) {}

  add(source: MetricSource): void {
    if (this.#sources.includes(source)) return;
    for (const old of this.#sources) if (old.closed) this.#retire(old);
    this.#sources = [...this.#sources.filter(({ closed }) => !closed), source];
  }

  collect(): readonly Readonly<Series>[] {
    if (this.#sources.length === 1 && !this.#retired.size) return this.#seriesOf(this.#sources[0]!);
    const merged: Merged = new Map();
    for (const list of [this.#retired.values(), ...this.#sources.map((source) => this.#seriesOf(source))]) {
      for (const series of list) mergeInto(merged, this.definition, series);
    }
    return [...merged.values()];
  }

  #seriesOf({ metrics, closed }: MetricSource): readonly Readonly<Series>[] {
    const all = metrics.find(({ definition }) => definition.name === this.definition.name)?.collect() ?? [];
    // A Pushgateway keeps the last value for ever. Only a zero replaces it with every kind of push.
    return closed && this.definition.transient ? all.map(({ labels }) => new Series(labels)) : all;
  }

  #retire(source: MetricSource): void {
    const { kind, keeps } = this.definition;
    if (kind === 'level' || kind === 'gauge') return;
    for (const series of this.#seriesOf(source)) {
      const { labels } = series;
      const fits = this.#retired.size < source.limits.series || this.#retired.has(identity(labels));
      const overflow = {
        ...(keeps && labels[keeps] ? { [keeps]: labels[keeps] } : {}),
        [Attribute.overflow]: true,
      };
      mergeInto(this.#retired, this.definition, series, fits ? labels : overflow);
    }
  }
}
