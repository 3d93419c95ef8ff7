// The demo's shop, in the set-up that the first argument names. It prints its URL.
import { MetricsHook, SpanEventHook } from '@openfeature/open-telemetry-hooks';
import * as official from '@openfeature/server-sdk';
import { OpenFeature, type OpenFeatureAPI } from 'flagscope';
import { experiments } from 'flagscope/experiments';
import { TelemetryHook } from 'flagscope/hooks';
import { inspector } from 'flagscope/inspector';
import { otel } from 'flagscope/otel';
import { prometheus } from 'flagscope/prometheus';
import { requests } from 'flagscope/requests';
import { readFlagFile } from '../examples/shop/flag-file.js';
import { CHECKOUT } from '../examples/shop/observability.js';
import { listen, shopServer, type Handler } from '../examples/shop/server.js';
import { Shop } from '../examples/shop/shop.js';
import { startTracing } from '../examples/shop/tracing.js';
import { unreliableFlagd } from '../examples/shop/unreliable-flagd.js';
import { registerMeters } from './meters.js';

const mounts: Record<string, Handler> = {};

const setUps = {
  none: () => OpenFeature,

  /** That of docs/getting-started.md. */
  recommended() {
    const metrics = prometheus();
    const live = inspector();
    const telemetry = new TelemetryHook({
      exporters: [metrics, live, otel({ metrics: false, logs: 'notable' })],
      insights: [requests(), experiments([CHECKOUT])],
      logger: { warn() {} },
    });
    telemetry.bridge(OpenFeature.addHooks(telemetry));
    mounts['/metrics'] = metrics.handler;
    mounts['/inspector'] = live.handler;
    return OpenFeature;
  },

  official() {
    registerMeters();
    return official.OpenFeature.addHooks(new MetricsHook(), new SpanEventHook()) as unknown as OpenFeatureAPI;
  },
} satisfies Record<string, () => OpenFeatureAPI>;

const api = setUps[process.argv[2] as keyof typeof setUps]();
const flags = readFlagFile('examples/shop/flags.json');
const { provider } = unreliableFlagd(flags.path);
// The demo's outage is staged by a hook, for which the official SDK would pay more than our core.
await api.setProviderAndWait(Object.assign(provider, { hooks: [] }));
const server = shopServer(new Shop(api.getClient(), flags.samples), startTracing(false).tracer, mounts);
console.log(await listen(server, '127.0.0.1', 0));
