// Attribution through Redis, for new visitors with 20 flags each: as fast as it is carried, or at a given rate.
import { setImmediate as turn, setTimeout as sleep } from 'node:timers/promises';
import { OpenFeature } from 'flagscope';
import { TelemetryHook, type TelemetrySource } from 'flagscope/hooks';
import { redisAssignments } from 'flagscope/redis';
import { createClient } from 'redis';
import { providerOf } from './workload.js';

const FLAGS = Array.from({ length: 20 }, (_, i) => `checkout-flag-${i}`);
const SECONDS = 4;
/** At full speed, visitors wait while this many exposures do, so that none is dropped. */
const BACKLOG = 8000;

const [url, perSecond = '0'] = process.argv.slice(2);
const redis = await createClient({ url }).connect();
await redis.flushAll();
const usedMemory = async (): Promise<number> =>
  Number(/used_memory:(\d+)/.exec(await redis.info('memory'))![1]);
const memoryBefore = await usedMemory();

let source: TelemetrySource;
const telemetry = new TelemetryHook({
  exporters: [{ start: (given) => (source = given) }],
  attribution: { store: redisAssignments({ client: redis, secret: 'bench' }) },
  logger: { warn() {} },
});
const provider = providerOf(async () => ({ value: true, variant: 'on', reason: 'SPLIT' }));
const client = OpenFeature.addHooks(telemetry).setProvider(provider).getClient();
const total = (name: string): number =>
  source.metrics
    .find(({ definition }) => definition.name === name)!
    .collect()
    .reduce((sum, { value }) => sum + value, 0);

let visitors = 0;
const started = performance.now();
for (let elapsed = 0; elapsed < SECONDS; elapsed = (performance.now() - started) / 1000) {
  const isDue = Number(perSecond)
    ? visitors < elapsed * Number(perSecond)
    : visitors * FLAGS.length - total('feature_flag.exposures') < BACKLOG;
  for (let i = 0; isDue && i < 10; i++) {
    const context = { targetingKey: `visitor-${visitors++}` };
    for (const key of FLAGS) await client.getBooleanValue(key, false, context);
  }
  await (isDue ? turn() : sleep(1));
}
const rate = total('feature_flag.exposures') / SECONDS;
await telemetry.shutdown();
const dropped = total('flagscope.dropped') / (visitors * FLAGS.length);
console.log(JSON.stringify({ rate, dropped, bytes: ((await usedMemory()) - memoryBefore) / visitors }));
await redis.close();
