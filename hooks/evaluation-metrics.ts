import type { MultiExporter } from '../src/telemetry/delivery/multi-exporter.js';
import type { FinishedEvaluation } from '../src/telemetry/events/finished.js';
import type { Metric } from '../src/telemetry/metrics/metric.js';
import type { Exemplar, Series } from '../src/telemetry/metrics/series.js';
import type { Pipeline } from './pipeline.js';

function addToEach(list: readonly Series[], exemplar: Exemplar | undefined): void {
  for (const series of list) series.add(1, exemplar);
}

/** Counts one evaluation fewer in flight. */
export function leave(active: Series): void {
  if (active.value > 0) active.step(-1);
}

/** Counts evaluations: those in flight, and the finished ones by result and duration. */
export class EvaluationMetrics {
  readonly #active: Metric;
  readonly #label: Pipeline['label'];
  readonly #exporters: MultiExporter;
  #lastProvider: unknown;
  #lastActive: Series | undefined;

  constructor({ metrics, label, exporters }: Pipeline) {
    this.#active = metrics.active;
    this.#label = label;
    this.#exporters = exporters;
  }

  get hasActive(): boolean {
    return this.#active.collect().some(({ value }) => value > 0);
  }

  /** The series of a provider's evaluations in flight. */
  active(provider: unknown): Series {
    return (provider === this.#lastProvider && this.#lastActive) || this.#findActive(provider);
  }

  onEvaluation({ outcome, seconds }: FinishedEvaluation): void {
    const trace = this.#exporters.exemplarTrace();
    const exemplar = trace && { trace, time: Date.now(), seconds: seconds ?? 0 };
    if (exemplar) outcome.count.add(1, exemplar);
    else outcome.count.step(1);
    if (outcome.marks) addToEach(outcome.marks, exemplar);
    if (seconds !== undefined) outcome.duration.observe(seconds, exemplar);
  }

  #findActive(provider: unknown): Series {
    this.#lastProvider = provider;
    return (this.#lastActive = this.#active.series([this.#label(provider)]));
  }
}
