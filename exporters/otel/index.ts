import { checkOptions, withMethods } from '../../src/telemetry/check-options.js';
import type { Exporter } from '../../src/telemetry/delivery/exporter.js';
import { OtelExporter, signalOptionRules, type Providers, type SignalOptions } from './exporter.js';

export type { LogMode } from './logs.js';
export type { TraceMode } from './traces.js';

/** The options of {@link otel}. */
export interface OtelOptions extends SignalOptions, Providers {}

/** Feeds the OpenTelemetry set-up that the application has. It flushes those providers and never shuts them down. */
export function otel(options: OtelOptions = {}): Exporter {
  checkOptions('otel', options, {
    tracerProvider: withMethods('getTracer'),
    meterProvider: withMethods('getMeter'),
    loggerProvider: withMethods('getLogger'),
    ...signalOptionRules,
  });
  return new OtelExporter({ ...options });
}
