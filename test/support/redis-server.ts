import { createClient } from 'redis';
import { onTestFinished } from 'vitest';
import { freePort, scratchFolder, start } from './processes.js';

/** Starts the `redis-server` on the PATH, and a client that reconnects quickly. */
export async function startRedis(moreArgs = []) {
  const port = await freePort();
  const args = [
    '--bind',
    '127.0.0.1',
    '--port',
    port,
    '--dir',
    scratchFolder(),
    '--appendonly',
    'yes',
    '--appendfsync',
    'always',
    ...moreArgs,
  ];
  const redis = {
    port,
    url: `redis://127.0.0.1:${port}`,
    async up() {
      redis.process = start('redis-server', args.map(String));
      await redis.process.printed(/Ready to accept connections/);
    },
  };
  await redis.up();
  redis.client = await createClient({ url: redis.url, socket: { reconnectStrategy: 50 } })
    .on('error', () => {})
    .connect();
  onTestFinished(() => redis.client.destroy());
  return redis;
}
