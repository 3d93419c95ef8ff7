// Prints the aggregated metrics of two workers, before and after an idle one joins. The argument names the SDK that they use.
import cluster from 'node:cluster';
import { once } from 'node:events';
import process from 'node:process';
import { TelemetryHook } from 'flagscope/hooks';
import { prometheus } from 'flagscope/prometheus';
import { AggregatorRegistry } from 'prom-client';

const aggregator = new AggregatorRegistry();

if (cluster.isPrimary) {
  await Promise.all(['3', '4'].map((COUNT) => once(cluster.fork({ COUNT }), 'message')));
  const before = await aggregator.clusterMetrics();
  await once(cluster.fork({ COUNT: '0' }), 'message');
  process.stdout.write(JSON.stringify([before, await aggregator.clusterMetrics()]));
  cluster.disconnect();
} else {
  const { InMemoryProvider, OpenFeature } = await import(process.argv[2]);
  const telemetry = new TelemetryHook({ exporters: [prometheus()] });
  const provider = new InMemoryProvider({ k: { variants: { on: true }, defaultVariant: 'on' } });
  await OpenFeature.addHooks(telemetry).setProviderAndWait(provider);
  telemetry.bridge(OpenFeature);
  if (process.env.COUNT === '4') provider.events.emit('PROVIDER_ERROR');
  for (let i = 0; i < Number(process.env.COUNT); i++)
    await OpenFeature.getClient().getBooleanValue('k', false);
  process.send('counted');
}
