import { once } from 'node:events';
import { OpenFeature } from 'flagscope';
import { TelemetryHook } from 'flagscope/hooks';
import { otel } from 'flagscope/otel';
import { otlp } from 'flagscope/otlp';
import { prometheus } from 'flagscope/prometheus';
import { readArguments, USAGE, type Arguments } from './arguments.js';
import { readFlagFile } from './flag-file.js';
import { conversionTable, evaluationTable, printable, providerTable, traceTable } from './report.js';
import { listen, shopServer } from './server.js';
import { Shop } from './shop.js';
import { startTracing } from './tracing.js';
import { Traffic } from './traffic.js';
import { unreliableFlagd } from './unreliable-flagd.js';

const OPENING_VISITS = 4000;
/** The provider is down for these visits of every 4,000. */
const OUTAGE = { from: 1000, to: 1080 };

function stopSignal(seconds: number): AbortSignal {
  const stop = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => stop.abort());
  if (seconds < Infinity) setTimeout(() => stop.abort(), seconds * 1000).unref();
  return stop.signal;
}

async function run(args: Arguments): Promise<void> {
  const flags = readFlagFile(args.flags);
  const stopped = stopSignal(args.seconds);
  process.env.OTEL_SERVICE_NAME ??= 'shop';
  process.env.OTEL_METRIC_EXPORT_INTERVAL ??= '5000';
  const collector = process.env.OTEL_EXPORTER_OTLP_ENDPOINT;
  const tracing = startTracing(!!collector && process.env.OTEL_EXPORTER_OTLP_PROTOCOL !== 'grpc');

  const metrics = prometheus();
  const telemetry = new TelemetryHook({ exporters: [metrics, collector ? otlp() : otel()] });
  OpenFeature.addHooks(telemetry);
  telemetry.bridge(OpenFeature);
  const flagd = unreliableFlagd(flags.path);

  const shop = new Shop(OpenFeature.getClient(), flags.samples);
  const server = shopServer(shop, tracing.tracer, { '/metrics': metrics.handler });
  try {
    await OpenFeature.setProviderAndWait(flagd.provider);
    const url = await listen(server, args.host, args.port);
    console.log(`Metrics:   ${url}/metrics`);
    if (collector) console.log(`Collector: ${URL.canParse(collector) ? new URL(collector).host : collector}`);

    const traffic = new Traffic(url, args.seed, args.visits, stopped, (visit) =>
      flagd.setDown(visit % OPENING_VISITS >= OUTAGE.from && visit % OPENING_VISITS < OUTAGE.to),
    );
    await traffic.burst(Math.min(OPENING_VISITS, Math.ceil(20_000 / flags.samples.size)));
    console.log(`\nEvaluations\n${await evaluationTable(metrics.registry)}`);
    console.log(`\nPurchases by variant\n${await conversionTable(metrics.registry)}`);
    console.log(`\nProvider status\n${await providerTable(metrics.registry)}`);
    const span = tracing.sample();
    if (span) console.log(`\nOne request's trace\n${traceTable(span)}`);
    if (args.seconds === Infinity) console.log('\nCtrl-C stops the shop.');

    console.log(`\nThe traffic has ended after ${await traffic.run(args.rate)} visits.`);
    if (!stopped.aborted) await once(stopped, 'abort');
  } finally {
    server.close();
    server.closeAllConnections();
    await OpenFeature.close();
    await telemetry.shutdown();
    await tracing.shutdown();
  }
}

try {
  const args = readArguments(process.argv.slice(2));
  if (args.help) console.log(USAGE);
  else await run(args);
} catch (error) {
  console.error(printable((error as Error).message));
  process.exitCode = 1;
}
