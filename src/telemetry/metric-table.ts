import { catalogue, type MetricDefinition } from './catalogue.js';
import { Budget, type Label, type Limits } from './limits.js';
import { Metric } from './metric.js';
import { toLabel } from './text.js';
import type { Warnings } from './warnings.js';

/** What can be lost. */
export type DroppedSignal =
  | 'evaluation'
  | 'exposure'
  | 'tracking'
  | 'tracking_value'
  | 'tracking_field'
  | 'conversion'
  | 'subject'
  | 'provider'
  | 'attributes'
  | 'span'
  | 'span_attribute'
  | 'log'
  | 'metric'
  | 'flush';

/** Why it was lost. */
export type DropReason =
  | 'limit'
  | 'rate_limit'
  | 'queue_full'
  | 'export_failed'
  | 'rejected'
  | 'callback_failed'
  | 'invalid'
  | 'shutdown';

/** All metrics of one hook, and the label budgets that they share. */
export class MetricTable {
  readonly list: Metric[] = [];
  readonly metrics: Readonly<Record<keyof typeof catalogue, Metric>>;
  readonly domains: Budget;
  /** Runs before a metric is read, for what no event announces. */
  onCollect: () => void = () => {};

  constructor(
    readonly limits: Readonly<Limits>,
    readonly warnings: Warnings,
  ) {
    this.metrics = this.define(catalogue);
    this.metrics.startTime.series([]).value = Math.round(performance.timeOrigin) / 1000;
    this.domains = this.budget('domains');
  }

  define<Id extends string>(definitions: Record<Id, MetricDefinition>): Record<Id, Metric> {
    const metrics = {} as Record<Id, Metric>;
    for (const id of Object.keys(definitions) as Id[]) {
      // Losses have few labels, all ours, and must stay legible however low the limit is set.
      const limit =
        definitions[id] === catalogue.dropped ? Math.max(200, this.limits.series) : this.limits.series;
      metrics[id] = new Metric(
        definitions[id],
        limit,
        () => this.warnings.limitReached('series'),
        () => this.onCollect(),
      );
      this.list.push(metrics[id]);
    }
    return metrics;
  }

  budget(limit: keyof Limits, free?: readonly string[]): Budget {
    return new Budget(this.limits[limit], () => this.warnings.limitReached(limit), free);
  }

  label(value: unknown): string {
    return toLabel(value, this.limits.labelLength);
  }

  /** Adds to a metric whose last label is `sign`. */
  addSigned(metric: Metric, path: readonly Label[], value: number): void {
    const series = metric.series([...path, value < 0 ? 'negative' : 'positive']);
    if (Number.isFinite(series.value + Math.abs(value))) series.add(Math.abs(value));
    else this.drop('tracking_value', 'invalid');
  }

  drop(signal: DroppedSignal, reason: DropReason, count = 1): void {
    if (count > 0) this.metrics.dropped.series([signal, reason]).add(count);
  }
}
