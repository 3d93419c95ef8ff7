// Times one evaluation after another: `plain`, or sticky for subjects that are `cached`, `stored` in Redis, or `new`.
import { OpenFeature } from 'flagscope';
import { redisStickyStore } from 'flagscope/redis';
import { StickyProvider } from 'flagscope/sticky';
import { createClient } from 'redis';
import { printTiming } from './timing.js';
import { providerOf, Workload } from './workload.js';

const [url, mode] = process.argv.slice(2);
const redis = await createClient({ url }).connect();
await redis.flushAll();
const work = new Workload(1, mode === 'new' ? 0 : 1000, 1);
const provider = providerOf(async (key, _, context) => work.resolve(key, context));
const sticky = new StickyProvider(provider, {
  store: redisStickyStore({ client: redis, secret: 'bench' }),
  flags: { 'flag-0': 'flag-0-1' },
  timeoutMs: 5000,
  maxCachedSubjects: mode === 'stored' ? 1 : undefined,
});
const client = OpenFeature.setProvider(mode === 'plain' ? provider : sticky).getClient();

await printTiming(work, (context, [key]) => client.getBooleanValue(key!, false, context), 1000);
await redis.close();
