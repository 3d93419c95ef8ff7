// An application that sends one evaluation to a collector. It is copied into projects on each
// generation of the SDK. The arguments are how it is set up, and whether the hook comes first.
import process from 'node:process';
import { trace } from '@opentelemetry/api';
import { OTLPLogExporter } from '@opentelemetry/exporter-logs-otlp-proto';
import { OTLPMetricExporter } from '@opentelemetry/exporter-metrics-otlp-proto';
import { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-proto';
import { resourceFromAttributes } from '@opentelemetry/resources';
import { BatchLogRecordProcessor, LoggerProvider } from '@opentelemetry/sdk-logs';
import { MeterProvider, PeriodicExportingMetricReader } from '@opentelemetry/sdk-metrics';
import { NodeSDK } from '@opentelemetry/sdk-node';
import { BatchSpanProcessor, TracerProvider } from '@opentelemetry/sdk-trace';
import { InMemoryProvider, OpenFeature } from 'flagscope';
import { TelemetryHook } from 'flagscope/hooks';
import { otel } from 'flagscope/otel';
import { otlp } from 'flagscope/otlp';

const [setUp, order] = process.argv.slice(2);
const options = { logs: 'all' };

function ownProviders() {
  const resource = resourceFromAttributes({ 'service.name': process.env.OTEL_SERVICE_NAME });
  return {
    tracerProvider: new TracerProvider({
      resource,
      spanProcessors: [new BatchSpanProcessor({ exporter: new OTLPTraceExporter() })],
    }),
    meterProvider: new MeterProvider({
      resource,
      readers: [new PeriodicExportingMetricReader({ exporter: new OTLPMetricExporter() })],
    }),
    loggerProvider: new LoggerProvider({
      resource,
      processors: [new BatchLogRecordProcessor({ exporter: new OTLPLogExporter() })],
    }),
  };
}

const sdk = setUp === 'NodeSDK' ? new NodeSDK() : undefined;
if (order === 'after') sdk.start();
const exporter = sdk
  ? otel(options)
  : setUp === 'providers'
    ? otel({ ...options, ...ownProviders(), traces: 'spans' })
    : otlp({ ...options, protocol: setUp });
const telemetry = new TelemetryHook({ exporters: [exporter] });
if (order === 'before') sdk.start();

OpenFeature.addHooks(telemetry).setProvider(
  new InMemoryProvider({ k: { variants: { on: true }, defaultVariant: 'on' } }),
);
await trace.getTracer('app').startActiveSpan('request', async (span) => {
  await OpenFeature.getClient().getBooleanValue('k', false);
  span.end();
});
await telemetry.shutdown();
await sdk?.shutdown();
