import { OFREPWebProvider } from '@openfeature/ofrep-web-provider';
import { OTLPLogExporter } from '@opentelemetry/exporter-logs-otlp-http';
import { OTLPMetricExporter } from '@opentelemetry/exporter-metrics-otlp-http';
import { BatchLogRecordProcessor, LoggerProvider } from '@opentelemetry/sdk-logs';
import { MeterProvider, PeriodicExportingMetricReader } from '@opentelemetry/sdk-metrics';
import { TelemetryHook } from 'flagscope/hooks';
import { otel } from 'flagscope/otel';
import { OpenFeature, ProviderEvents } from 'flagscope/web';

// Both export once a minute, and whenever the hook flushes them, which it does as the page is hidden.
const exporter = new OTLPLogExporter({ url: `${location.origin}/v1/logs` });
const loggerProvider = new LoggerProvider({
  processors: [new BatchLogRecordProcessor({ exporter, scheduledDelayMillis: 60_000 })],
});
const reader = new PeriodicExportingMetricReader({
  exporter: new OTLPMetricExporter({ url: `${location.origin}/v1/metrics` }),
});
const meterProvider = new MeterProvider({ readers: [reader] });

const telemetry = new TelemetryHook({ exporters: [otel({ loggerProvider, meterProvider })] });
OpenFeature.addHooks(telemetry);
telemetry.bridge(OpenFeature);

const client = OpenFeature.getClient();
const element = (id: string): HTMLElement => document.getElementById(id)!;
for (const event of [ProviderEvents.Ready, ProviderEvents.ContextChanged] as const) {
  client.addHandler(
    event,
    () => (element('greeting').textContent = client.getStringValue('greeting', 'Hello')),
  );
}
element('login').onclick = () => void OpenFeature.setContext({ targetingKey: 'member-1', plan: 'gold' });
element('buy').onclick = () => client.track('purchase', { value: 25 });

OpenFeature.setProvider(new OFREPWebProvider({ baseUrl: location.origin }), { targetingKey: 'guest-1' });
