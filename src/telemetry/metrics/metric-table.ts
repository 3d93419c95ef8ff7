import type { Limits } from '../limits.js';
import { prometheusName, selfMetrics, type MetricDefinition } from './catalogue.js';
import type { Diagnostics } from './diagnostics.js';
import { Metric } from './metric.js';

/** All metrics of one hook and its insights. */
export class MetricTable {
  readonly list: Metric[];
  readonly #limits: Readonly<Limits>;
  readonly #diagnostics: Diagnostics;

  constructor(limits: Readonly<Limits>, diagnostics: Diagnostics) {
    this.#limits = limits;
    this.#diagnostics = diagnostics;
    this.list = [diagnostics.dropped];
    const { startTime } = this.define({ startTime: selfMetrics.startTime });
    // An edge runtime has no time origin, and its clock reads 0 until it serves a request.
    let startedAt = 0;
    const readClock = (): void => {
      startedAt ||= performance.timeOrigin || Date.now();
      if (startedAt) startTime.series([]).value = Math.round(startedAt) / 1000;
    };
    readClock();
    startTime.onCollect(readClock);
  }

  define<Id extends string>(definitions: Readonly<Record<Id, MetricDefinition>>): Record<Id, Metric> {
    const metrics = {} as Record<Id, Metric>;
    for (const id of Object.keys(definitions) as Id[]) {
      const name = prometheusName(definitions[id]);
      if (this.list.some(({ definition }) => prometheusName(definition) === name))
        throw new TypeError(`TelemetryHook: option "insights" declares the metric ${name} twice`);
      metrics[id] = new Metric(definitions[id], this.#limits.series, this.#diagnostics);
      this.list.push(metrics[id]);
    }
    return metrics;
  }
}
