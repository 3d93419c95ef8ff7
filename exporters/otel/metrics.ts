import { createNoopMeter, metrics, type MeterProvider } from '@opentelemetry/api';
import { inBackground } from '../../src/telemetry/delivery/deadline.js';
import type { TelemetrySource } from '../../src/telemetry/delivery/exporter.js';
import { Instruments } from './instruments.js';
import { cachedByProvider, forceFlush, SCOPE } from './scope.js';

const FIRST_POLL_MS = 250;
/** Polling must stop, or a user's test that runs all fake timers would never end. */
const LAST_POLL_MS = 120_000;

/** Publishes a hook's metrics to the meter provider, whenever that is registered. */
export class MetricSignal {
  readonly #provider: () => MeterProvider;
  /** Gives nothing while no SDK is registered. */
  readonly #instruments: () => Instruments | undefined;
  readonly #source: TelemetrySource;

  constructor(given: MeterProvider | undefined, source: TelemetrySource) {
    this.#source = source;
    this.#provider = () => given ?? metrics.getMeterProvider();
    this.#instruments = cachedByProvider(this.#provider, (provider) => {
      const meter = provider.getMeter(SCOPE);
      return meter === createNoopMeter() ? undefined : new Instruments(provider, meter, source);
    });
    for (const [i, metric] of source.metrics.entries()) {
      if (metric.definition.kind !== 'gauge')
        metric.subscribe?.((series, observed) => this.#instruments()?.onChange(i, series, observed));
    }
    this.#pollForSdk(FIRST_POLL_MS);
  }

  flush(): Promise<void> {
    this.#instruments();
    return forceFlush(this.#provider());
  }

  /** The metrics API has no proxy. Without this, an idle process would not publish to an SDK that came later. */
  #pollForSdk(delayMs: number): void {
    try {
      if (this.#source.closed || this.#instruments() || delayMs > LAST_POLL_MS) return;
      const timer = inBackground(() => this.#pollForSdk(delayMs * 1.5), delayMs);
      // Outside Node a timer has no `unref()`, so there is no polling.
      if (typeof timer === 'number') clearTimeout(timer);
    } catch {
      // Edge runtimes refuse timers at start-up. The next evaluation or flush looks again.
    }
  }
}
