// The demo's shop, without telemetry (`off`), with only OpenTelemetry's calls (`bare`), with telemetry (`on`),
// or with both insights too (`insights`). It prints its URL.
import { OpenFeature } from 'flagscope';
import { experiments } from 'flagscope/experiments';
import { TelemetryHook } from 'flagscope/hooks';
import { otel } from 'flagscope/otel';
import { prometheus } from 'flagscope/prometheus';
import { requests } from 'flagscope/requests';
import { readFlagFile } from '../examples/shop/flag-file.js';
import { CHECKOUT } from '../examples/shop/observability.js';
import { listen, shopServer } from '../examples/shop/server.js';
import { Shop } from '../examples/shop/shop.js';
import { startTracing } from '../examples/shop/tracing.js';
import { unreliableFlagd } from '../examples/shop/unreliable-flagd.js';
import { bareHook } from './bare-hook.js';

const mode = process.argv[2];
if (mode === 'bare') OpenFeature.addHooks(bareHook('flagd'));
else if (mode !== 'off') {
  const insights = mode === 'insights' ? [requests(), experiments([CHECKOUT])] : [];
  const telemetry = new TelemetryHook({ exporters: [prometheus(), otel()], insights, logger: { warn() {} } });
  telemetry.bridge(OpenFeature.addHooks(telemetry));
}
const flags = readFlagFile('examples/shop/flags.json');
await OpenFeature.setProviderAndWait(unreliableFlagd(flags.path).provider);
console.log(
  await listen(
    shopServer(new Shop(OpenFeature.getClient(), flags.samples), startTracing(false).tracer, {}),
    '127.0.0.1',
    0,
  ),
);
