// The demo's shop, with its telemetry (`on`) or without (`off`). It prints its URL.
import { OpenFeature } from 'flagscope';
import { TelemetryHook } from 'flagscope/hooks';
import { otel } from 'flagscope/otel';
import { prometheus } from 'flagscope/prometheus';
import { readFlagFile } from '../examples/shop/flag-file.js';
import { listen, shopServer } from '../examples/shop/server.js';
import { Shop } from '../examples/shop/shop.js';
import { startTracing } from '../examples/shop/tracing.js';
import { unreliableFlagd } from '../examples/shop/unreliable-flagd.js';

if (process.argv[2] === 'on') {
  const telemetry = new TelemetryHook({ exporters: [prometheus(), otel()] });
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
