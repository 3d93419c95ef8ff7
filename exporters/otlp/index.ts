import { inBackground, until, withDeadline, type Deadline } from '../../src/telemetry/delivery/deadline.js';
import type { Exporter, TelemetrySource } from '../../src/telemetry/delivery/exporter.js';
import { RateLimiter } from '../../src/telemetry/delivery/rate-limiter.js';
import { OtelExporter } from '../otel/exporter.js';
import { Batcher } from './batcher.js';
import { destinationOf, isEnabled } from './destination.js';
import { Environment, integer } from './environment.js';
import { grpcTransport } from './grpc-transport.js';
import { httpTransport } from './http-transport.js';
import { checkOtlpOptions, type OtlpOptions, type SignalName } from './options.js';
import { loadSdk, type Sdk } from './peers.cjs';
import { loggerProvider, meterProvider, resourceOf, tracerProvider } from './providers.js';
import { Sender, type Route, type Throttle } from './sender.js';

export type { OtlpOptions, Protocol, Temporality } from './options.js';

/** The share of a flush that spans and logs get. Metrics go last, so that they carry the count of what was lost. */
const RECORDS_SHARE = 0.7;

function reportEnvironment({ warnings }: Environment, source: TelemetrySource): void {
  for (const [topic, message] of warnings) source.warn(topic, message);
}

/** `otel()` on providers of its own. */
class OtlpExporter extends OtelExporter {
  override readonly name = 'otlp';
  readonly #batchers: Batcher[] = [];
  #meters: { provider: ReturnType<typeof meterProvider>; sender: Sender } | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #source: TelemetrySource | undefined;
  readonly #env: Environment;
  readonly #sdk: Sdk;
  readonly #settings: OtlpOptions;
  readonly #routes: Partial<Record<SignalName, Route>>;

  constructor(sdk: Sdk, settings: OtlpOptions, routes: Partial<Record<SignalName, Route>>, env: Environment) {
    const { traces, logs, rootSpansPerSecond: rate = 100 } = settings;
    const signals = {
      traces: routes.traces ? traces : false,
      logs: routes.logs ? logs : false,
      metrics: !!routes.metrics,
    } as const;
    super(signals, rate ? new RateLimiter(rate, Math.max(rate, 1)) : null);
    this.#env = env;
    this.#sdk = sdk;
    this.#settings = settings;
    this.#routes = routes;
  }

  override start(source: TelemetrySource): void {
    if (this.#source) throw new TypeError('otlp: one exporter serves one hook; call otlp() for each');
    this.#source = source;
    const { traces, logs, metrics } = this.#routes;
    const [sdk, settings, env] = [this.#sdk, this.#settings, this.#env];
    const config = { sdk, env, resource: resourceOf(sdk, settings, env) };
    const batcher = (route: Route): Batcher => {
      this.#batchers.push(new Batcher(new Sender(sdk, route, source), source, env));
      return this.#batchers.at(-1)!;
    };
    if (metrics) {
      const sender = new Sender(sdk, metrics, source);
      this.#meters = { sender, provider: meterProvider(config, sender, settings, source.limits.series) };
      this.#exportEvery(
        settings.exportIntervalMs ?? env.read(integer(1), 'METRIC_EXPORT_INTERVAL') ?? 60_000,
      );
    }
    this.connect(source, {
      tracerProvider: traces && tracerProvider(config, batcher(traces)),
      loggerProvider: logs && loggerProvider(config, batcher(logs)),
      meterProvider: this.#meters?.provider,
    });
    reportEnvironment(env, source);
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
    for (const batcher of this.#batchers) batcher.endBy(recordsEnd);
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
  const env = new Environment();
  const enabled = (['traces', 'metrics', 'logs'] as const).filter((signal) =>
    isEnabled(signal, options, env),
  );
  if (!enabled.length) return { name: 'otlp', start: (source) => reportEnvironment(env, source) };

  const sdk = loadSdk();
  const throttles = new Map<string, Throttle>();
  const routes = enabled.map((signal): [SignalName, Route] => {
    const destination = destinationOf(signal, options, env);
    const throttle = throttles.get(destination.address) ?? { until: -Infinity };
    throttles.set(destination.address, throttle);
    const transport = (destination.protocol === 'grpc' ? grpcTransport : httpTransport)(destination);
    return [signal, { destination, transport, throttle }];
  });
  return new OtlpExporter(sdk, { ...options }, Object.fromEntries(routes), env);
}
