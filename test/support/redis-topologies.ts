import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Cluster, Redis } from 'ioredis';
import { createClient, createClientPool, createCluster, createSentinel } from 'redis';
import { expect, onTestFinished } from 'vitest';
import { freePort, scratchFolder, start } from './processes.js';
import { startRedis } from './redis-server.js';

const host = '127.0.0.1';
const quiet = (client) => client.on('error', () => {});

/** Three masters on loopback, each with a third of the slots. */
async function startCluster() {
  const masters = [];
  for (let i = 0; i < 3; i++) {
    const bus = await freePort();
    masters.push({ bus, ...(await startRedis(['--cluster-enabled', 'yes', '--cluster-port', bus])) });
    await masters[i].client.sendCommand([
      'CLUSTER',
      'ADDSLOTSRANGE',
      `${i * 5462}`,
      `${Math.min(i * 5462 + 5461, 16_383)}`,
    ]);
    if (i)
      await masters[i].client.sendCommand([
        'CLUSTER',
        'MEET',
        host,
        `${masters[0].port}`,
        `${masters[0].bus}`,
      ]);
  }
  for (const { client } of masters)
    await expect
      .poll(() => client.sendCommand(['CLUSTER', 'INFO']).then(String))
      .toContain('cluster_state:ok');
  return masters;
}

async function startSentinel({ port: master }) {
  const [port, file] = [await freePort(), join(scratchFolder(), 'sentinel.conf')];
  writeFileSync(file, `bind ${host}\nport ${port}\nsentinel monitor main ${host} ${master} 1\n`);
  await start('redis-server', [file, '--sentinel']).printed(/\+monitor/);
  return port;
}

async function nodeRedis(client, masters) {
  await quiet(client).connect();
  onTestFinished(() => client.destroy());
  return { client, masters };
}

async function ioredis(client, masters) {
  onTestFinished(() => client.disconnect());
  await quiet(client).connect();
  return { client, masters };
}

const single = (connect) => async () => connect(await startRedis());
const clustered = (connect) => async () => connect(await startCluster());

/** Each starts its servers, and gives a connected client with a plain client of each master. */
export const TOPOLOGIES = {
  'a node-redis client': single((server) => nodeRedis(createClient({ url: server.url }), [server])),
  'a node-redis pool': single((server) => nodeRedis(createClientPool({ url: server.url }), [server])),
  'a node-redis sentinel': single(async (server) =>
    nodeRedis(
      createSentinel({ name: 'main', sentinelRootNodes: [{ host, port: await startSentinel(server) }] }),
      [server],
    ),
  ),
  'a node-redis cluster': clustered((masters) =>
    nodeRedis(createCluster({ rootNodes: [{ url: masters[0].url }] }), masters),
  ),
  'an ioredis client': single((server) => ioredis(new Redis(server.url, { lazyConnect: true }), [server])),
  'an ioredis cluster with a key prefix': clustered((masters) =>
    ioredis(
      new Cluster([{ host, port: masters[0].port }], { lazyConnect: true, keyPrefix: 'app:' }),
      masters,
    ),
  ),
};
