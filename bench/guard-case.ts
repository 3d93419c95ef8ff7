// Times evaluations in requests, on the provider `plain`, or behind a guard that has their flags `unlisted` or `running`.
import { OpenFeature } from 'flagscope';
import { GuardedProvider, memoryRolloutStore } from 'flagscope/guard';
import { TelemetryHook } from 'flagscope/hooks';
import { prometheus } from 'flagscope/prometheus';
import { requests } from 'flagscope/requests';
import { printTiming } from './timing.js';
import { providerOf, Workload } from './workload.js';

const ROLLOUTS = 20;
const [mode] = process.argv.slice(2);
const work = new Workload(ROLLOUTS, 1000, ROLLOUTS);
const traffic = requests({ http: false });
OpenFeature.addHooks(new TelemetryHook({ exporters: [prometheus()], insights: [traffic] }));

// Every result is the new value, so each one is decided and logged.
const provider = providerOf(async (key, _, context) => work.resolve(key, { ...context, plan: 'gold' }));
const rollouts = Array.from({ length: ROLLOUTS }, (_, i) => ({
  name: `rollout-${i}`,
  flag: `${mode === 'running' ? 'flag' : 'other'}-${i}`,
  from: false,
  to: true,
}));
await OpenFeature.setProviderAndWait(
  mode === 'plain'
    ? provider
    : new GuardedProvider(provider, { requests: traffic, store: memoryRolloutStore(), rollouts }),
);
const client = OpenFeature.getClient();

await printTiming(work, (context, keys) =>
  traffic.run(async () => {
    for (const key of keys) await client.getBooleanValue(key, false, context);
  }),
);
