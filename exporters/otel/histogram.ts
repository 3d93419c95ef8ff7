import type { Context, Histogram, Meter } from '@opentelemetry/api';
import type { TelemetrySource } from '../../src/telemetry/delivery/exporter.js';
import { DURATION_BUCKETS, type MetricDefinition } from '../../src/telemetry/metrics/catalogue.js';
import type { Labels } from '../../src/telemetry/metrics/series.js';
import { messageOf } from '../../src/telemetry/text.js';

const BATCH = 64;

/**
 * A histogram whose observations reach the SDK in short runs, and before each collection. The SDK
 * serializes the attributes of each one, which costs less in a run than between other work.
 */
export class BatchedHistogram {
  readonly #name: string;
  readonly #instrument: Histogram;
  readonly #source: TelemetrySource;
  /** Since the last collection. */
  readonly #started = new Set<Labels>();
  #batch: { readonly value: number; readonly labels: Labels; readonly context: Context }[] = [];

  constructor(meter: Meter, definition: MetricDefinition, source: TelemetrySource) {
    const { name, unit, description, buckets = DURATION_BUCKETS } = definition;
    this.#name = name;
    this.#source = source;
    this.#instrument = meter.createHistogram(name, {
      unit,
      description,
      advice: { explicitBucketBoundaries: [...buckets] },
    });
  }

  /** @param context A view may take attributes from it, such as its baggage. */
  observe(labels: Labels, value: number, context: Context): void {
    const waiting = this.#batch.push({ value, labels, context });
    // The SDK takes the time of the first observation as the start of a series, or of a delta.
    if (waiting < BATCH && this.#started.has(labels) && !this.#source.closed) return;
    this.#started.add(labels);
    this.#record();
  }

  /** The SDK is about to read it. */
  publish(): void {
    this.#started.clear();
    this.#record();
  }

  #record(): void {
    const batch = this.#batch;
    this.#batch = [];
    for (const { value, labels, context } of batch) {
      try {
        this.#instrument.record(value, labels, context);
      } catch (error) {
        this.#source.warn('metric listener', `could not publish ${this.#name}: ${messageOf(error)}`);
      }
    }
  }
}
