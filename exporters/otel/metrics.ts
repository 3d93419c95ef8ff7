import { createNoopMeter, metrics, type Histogram, type Meter, type MeterProvider } from '@opentelemetry/api';
import { inBackground } from '../../src/telemetry/delivery/deadline.js';
import type { TelemetrySource } from '../../src/telemetry/delivery/exporter.js';
import type { EvaluationRecord } from '../../src/telemetry/events/records.js';
import {
  DURATION_BUCKETS,
  hookMetrics,
  type MetricDefinition,
} from '../../src/telemetry/metrics/catalogue.js';
import { MetricPool } from '../../src/telemetry/metrics/metric-pool.js';
import { following, forceFlush, SCOPE } from './scope.js';

const LOOK_FOR_SDK_MS = 1000;

type Pools = WeakMap<MeterProvider, Map<string, MetricPool>>;

/** Two callbacks that observe one series overwrite each other, so all hooks in the process share one. */
function poolOf(provider: MeterProvider, meter: Meter, definition: MetricDefinition): MetricPool {
  const all = ((globalThis as Record<symbol, Pools | undefined>)[Symbol.for('flagscope/meter-pools')] ??=
    new WeakMap());
  const pools = all.get(provider) ?? new Map<string, MetricPool>();
  all.set(provider, pools);
  const { name, kind, unit, description } = definition;
  const known = pools.get(name);
  if (known) return known;

  const pool = new MetricPool(definition);
  pools.set(name, pool);
  const create =
    kind === 'counter'
      ? 'createObservableCounter'
      : kind === 'level'
        ? 'createObservableUpDownCounter'
        : 'createObservableGauge';
  meter[create](name, { unit, description }).addCallback((result) => {
    for (const { value, labels } of pool.collect()) result.observe(value, labels);
  });
  return pool;
}

/** Publishes the table through observable instruments. OpenTelemetry has no observable histogram. */
export class MetricSignal {
  readonly #provider: () => MeterProvider;
  /** Gives nothing while no SDK is registered. */
  readonly #histogram: () => Histogram | undefined;
  readonly #source: TelemetrySource;

  constructor(given: MeterProvider | undefined, source: TelemetrySource) {
    this.#source = source;
    this.#provider = () => given ?? metrics.getMeterProvider();
    this.#histogram = following(this.#provider, (provider) => this.#publish(provider));
    this.#lookForSdk();
  }

  evaluation({ seconds, durationLabels }: EvaluationRecord): void {
    const histogram = this.#histogram();
    if (seconds !== undefined) histogram?.record(seconds, durationLabels);
  }

  /** Publishes to the meter provider, if that is new. */
  follow(): void {
    this.#histogram();
  }

  flush(): Promise<void> {
    this.follow();
    return forceFlush(this.#provider());
  }

  #publish(provider: MeterProvider): Histogram | undefined {
    const meter = provider.getMeter(SCOPE);
    if (meter === createNoopMeter()) return undefined;
    for (const { definition } of this.#source.metrics) {
      if (definition.kind !== 'histogram') poolOf(provider, meter, definition).add(this.#source);
    }
    const { name, unit, description } = hookMetrics.duration;
    return meter.createHistogram(name, {
      unit,
      description,
      advice: { explicitBucketBoundaries: [...DURATION_BUCKETS] },
    });
  }

  /** The metrics API has no proxy. Without this, an idle process would never publish to an SDK that came later. */
  #lookForSdk(): void {
    try {
      if (this.#source.closed || this.#histogram()) return;
      const timer = inBackground(() => this.#lookForSdk(), LOOK_FOR_SDK_MS);
      // Outside Node a timer cannot be put in the background.
      if (typeof timer === 'number') clearTimeout(timer);
    } catch {
      // Edge runtimes refuse timers at start-up. The next record or flush looks again.
    }
  }
}
