import { TelemetryHook } from 'flagscope/hooks';
import { createIsolatedOpenFeatureAPI } from 'flagscope/isolated';
import { otlp } from 'flagscope/otlp';
import { prometheus } from 'flagscope/prometheus';
import { Registry } from 'prom-client';
import { onTestFinished } from 'vitest';
import { scrape } from './exposition.js';
import { providerOf, recordingLogger } from './providers.js';

/** An API whose hook has `otlp(options)`, and a registry beside it to see what the hook itself counted. */
export function exporting(options, { limits, provider = providerOf() } = {}) {
  const metrics = prometheus({ registry: new Registry() });
  const logger = recordingLogger();
  const telemetry = new TelemetryHook({ exporters: [otlp(options), metrics], logger, limits });
  onTestFinished(() => telemetry.shutdown());
  const api = createIsolatedOpenFeatureAPI().addHooks(telemetry).setProvider(provider);
  const client = api.getClient();
  return {
    api,
    client,
    telemetry,
    handler: metrics.handler,
    warnings: logger.lines,
    scrape: () => scrape(metrics.registry),
    async evaluate(times, key = () => 'k') {
      for (let i = 0; i < times; i++)
        if (!(await client.getBooleanValue(key(i), false))) throw new Error('An evaluation failed');
    },
  };
}

/** A script that makes three evaluations, each with a span and a log record. */
export function shortScript(options, ending = 'await telemetry.shutdown();') {
  return `
    import { InMemoryProvider, OpenFeature } from 'flagscope';
    import { TelemetryHook } from 'flagscope/hooks';
    import { otlp } from 'flagscope/otlp';
    const telemetry = new TelemetryHook({ exporters: [otlp({ logs: 'all', ...${JSON.stringify(options)} })], limits: JSON.parse(process.env.LIMITS ?? '{}') });
    OpenFeature.addHooks(telemetry).setProvider(new InMemoryProvider({ k: { variants: { on: true }, defaultVariant: 'on' } }));
    for (let i = 0; i < 3; i++) await OpenFeature.getClient().getBooleanValue('k', false);
    ${ending}`;
}
