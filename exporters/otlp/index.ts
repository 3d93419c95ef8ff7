import { inBackground, until, withDeadline, type Deadline } from '../../src/telemetry/delivery/deadline.js';
import type { Exporter, TelemetrySource } from '../../src/telemetry/delivery/exporter.js';
import { RateLimiter } from '../../src/telemetry/delivery/rate-limiter.js';
import { OtelExporter } from '../otel/exporter.js';
import { Batcher } from './batcher.js';
import { routeOf, type Route } from './delegates.js';
import {
  checkOtlpOptions,
  exportIntervalOf,
  isEnabled,
  type OtlpOptions,
  type SignalName,
} from './options.js';
import { loadSdk, type Sdk } from './peers.cjs';
import { loggerProvider, meterProvider, resourceOf, tracerProvider } from './providers.js';
import { Sender } from './sender.js';

export type { OtlpOptions, Protocol, Temporality } from './options.js';

/** The share of a flush that spans and logs get. Metrics go last, so that they carry the count of what was lost. */
const RECORDS_SHARE = 0.7;

/** `otel()` on providers of its own. */
class OtlpExporter extends OtelExporter {
  override readonly name = 'otlp';
  readonly #batchers: Batcher[] = [];
  #meters: { provider: ReturnType<typeof meterProvider>; sender: Sender } | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #source: TelemetrySource | undefined;
  readonly #sdk: Sdk;
  readonly #settings: OtlpOptions;
  readonly #routes: Partial<Record<SignalName, Route>>;

  constructor(sdk: Sdk, settings: OtlpOptions, routes: Partial<Record<SignalName, Route>>) {
    const { traces, logs, rootSpansPerSecond: rate = 100 } = settings;
    const signals = {
      traces: routes.traces ? traces : false,
      logs: routes.logs ? logs : false,
      metrics: !!routes.metrics,
    } as const;
    super(signals, rate ? new RateLimiter(rate, Math.max(rate, 1)) : null);
    this.#sdk = sdk;
    this.#settings = settings;
    this.#routes = routes;
  }

  override start(source: TelemetrySource): void {
    if (this.#source) throw new TypeError('otlp: one exporter serves one hook; call otlp() for each');
    this.#source = source;
    const sdk = this.#sdk;
    const settings = this.#settings;
    const routes = this.#routes;
    const resource = resourceOf(sdk, settings);
    const batcher = (route: Route, signal: 'span' | 'log'): Batcher => {
      this.#batchers.push(new Batcher(new Sender(sdk, route, signal, source), signal, source));
      return this.#batchers.at(-1)!;
    };
    const providers = {
      tracerProvider: routes.traces && tracerProvider(sdk, resource, batcher(routes.traces, 'span')),
      loggerProvider: routes.logs && loggerProvider(sdk, resource, batcher(routes.logs, 'log')),
    };
    if (routes.metrics) {
      const sender = new Sender(sdk, routes.metrics, 'metric', source);
      this.#meters = {
        sender,
        provider: meterProvider(sdk, resource, sender, settings, source.limits.series),
      };
    }
    if (this.#meters) this.#exportEvery(exportIntervalOf(settings));
    this.connect(source, { ...providers, meterProvider: this.#meters?.provider });
  }

  override async flush(deadline: Deadline): Promise<void> {
    // At shutdown, `shutdown()` follows and sends it all.
    if (this.#source?.closed) return;
    await this.#sendRecords(deadline);
    await this.#meters?.provider.forceFlush();
  }

  async shutdown(deadline: Deadline): Promise<void> {
    clearTimeout(this.#timer);
    const close = (): void => {
      for (const batcher of this.#batchers) batcher.close();
      this.#meters?.sender.close();
    };
    // The hook stops waiting at the deadline, and by then every loss must be counted.
    deadline.addEventListener('abort', close, { once: true });
    if (deadline.aborted) close();
    const recordsEnd = performance.now() + RECORDS_SHARE * (deadline.endsAt - performance.now());
    for (const { sender } of this.#batchers) sender.endBy(recordsEnd);
    this.#meters?.sender.endBy(deadline.endsAt);

    await this.#sendRecords(deadline);
    for (const batcher of this.#batchers) batcher.close();
    await until(deadline, this.#meters?.provider.shutdown());
    close();
  }

  #exportEvery(intervalMs: number): void {
    if (this.#source!.closed) return;
    const again = (): void => this.#exportEvery(intervalMs);
    this.#timer = inBackground(() => void this.#meters!.provider.forceFlush().then(again, again), intervalMs);
  }

  #sendRecords({ endsAt }: Deadline): Promise<void> {
    const sent = Promise.all(this.#batchers.map((batcher) => batcher.flush()));
    return withDeadline(RECORDS_SHARE * Math.max(endsAt - performance.now(), 0), (share) =>
      until(share, sent),
    );
  }
}

/** Sends spans, metrics and logs to a collector, for an application with no OpenTelemetry set-up. It registers no global. */
export function otlp(options: OtlpOptions = {}): Exporter {
  checkOtlpOptions(options);
  const enabled = (['traces', 'metrics', 'logs'] as const).filter((signal) => isEnabled(options, signal));
  if (!enabled.length) return { name: 'otlp', start() {} };
  const sdk = loadSdk();
  return new OtlpExporter(
    sdk,
    { ...options },
    Object.fromEntries(enabled.map((signal) => [signal, routeOf(sdk, options, signal)])),
  );
}
