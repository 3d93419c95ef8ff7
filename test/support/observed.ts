import { TelemetryHook } from 'flagscope/hooks';
import { otel } from 'flagscope/otel';
import { prometheus } from 'flagscope/prometheus';
import { Registry } from 'prom-client';
import { onTestFinished } from 'vitest';
import { scrape } from './exposition.js';
import { otelSdk } from './otel-sdk.js';
import { providerOf, recordingLogger } from './providers.js';

/** An API with a provider and a `TelemetryHook` that feeds the real prom-client and OpenTelemetry SDK. */
export async function observed(
  api,
  {
    answer,
    provider = providerOf(answer),
    signals,
    exporters = [],
    bridged = false,
    contentType,
    ...options
  } = {},
) {
  const registry = new Registry(contentType);
  const sdk = otelSdk();
  const logger = recordingLogger();
  const telemetry = new TelemetryHook({
    exporters: [...exporters, prometheus({ registry }), otel({ ...sdk.providers, ...signals })],
    logger,
    ...options,
  });
  onTestFinished(() => telemetry.shutdown());
  api.addHooks(telemetry);
  if (bridged) telemetry.bridge(api);
  if (provider) await api.setProviderAndWait(provider);
  return {
    ...sdk,
    telemetry,
    registry,
    provider,
    client: api.getClient(),
    warnings: logger.lines,
    scrape: () => scrape(registry),
    /** All that left the process, as one text to search. */
    async everything() {
      const spans = sdk
        .spans()
        .map(({ name, attributes, events, status }) => ({ name, attributes, events, status }));
      const logs = sdk.logs().map(({ body, attributes }) => ({ body, attributes }));
      return JSON.stringify([await registry.metrics(), spans, logs, await sdk.allMetrics(), logger.lines]);
    },
  };
}
