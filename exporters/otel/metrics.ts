import { createNoopMeter, metrics, type MeterProvider } from '@opentelemetry/api';
import { inBackground } from '../../src/telemetry/delivery/deadline.js';
import type { TelemetrySource } from '../../src/telemetry/delivery/exporter.js';
import { Instruments } from './instruments.js';
import { following, forceFlush, SCOPE } from './scope.js';

const FIRST_LOOK_MS = 250;
/** The looks must end, or a test that runs all its timers never would. */
const LAST_LOOK_MS = 120_000;

/** Publishes a hook's metrics to the meter provider, whenever that is registered. */
export class MetricSignal {
  readonly #provider: () => MeterProvider;
  /** Gives nothing while no SDK is registered. */
  readonly #instruments: () => Instruments | undefined;
  readonly #source: TelemetrySource;

  constructor(given: MeterProvider | undefined, source: TelemetrySource) {
    this.#source = source;
    this.#provider = () => given ?? metrics.getMeterProvider();
    this.#instruments = following(this.#provider, (provider) => {
      const meter = provider.getMeter(SCOPE);
      return meter === createNoopMeter() ? undefined : new Instruments(provider, meter, source);
    });
    for (const [i, metric] of source.metrics.entries()) {
      if (metric.definition.kind !== 'gauge')
        metric.subscribe?.((series, observed) => this.#instruments()?.onChange(i, series, observed));
    }
    this.#lookForSdk(FIRST_LOOK_MS);
  }

  flush(): Promise<void> {
    this.#instruments();
    return forceFlush(this.#provider());
  }

  /** The metrics API has no proxy. Without this, an idle process would not publish to an SDK that came later. */
  #lookForSdk(delayMs: number): void {
    try {
      if (this.#source.closed || this.#instruments() || delayMs > LAST_LOOK_MS) return;
      const timer = inBackground(() => this.#lookForSdk(delayMs * 1.5), delayMs);
      // Outside Node a timer cannot be put in the background.
      if (typeof timer === 'number') clearTimeout(timer);
    } catch {
      // Edge runtimes refuse timers at start-up. The next evaluation or flush looks again.
    }
  }
}
