// Times requests that read a flag and call a server in this process, with `calls` off and on in turns. Prints the time of a call for each.
import { once } from 'node:events';
import { createServer, get, type IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { InMemoryProvider, OpenFeature } from 'flagscope';
import { TelemetryHook } from 'flagscope/hooks';
import { requests } from 'flagscope/requests';

const WARM_UP_TURNS = 4;
const TURNS = 12;
const CALLS_A_TURN = 500;
/** Each turn has a hook of its own, which first has to learn the host. */
const UNTIMED_REQUESTS = 20;

const server = createServer((_, response) => response.end('ok')).listen(0, '127.0.0.1');
await once(server, 'listening');
const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/stock?item=1`;
const clients = {
  fetch: async (): Promise<string> => (await fetch(url)).text(),
  http: async (): Promise<string> => text((await once(get(url), 'response'))[0] as IncomingMessage),
};
const call = clients[process.argv[2] as keyof typeof clients];
const callsARequest = Number(process.argv[3]);
await OpenFeature.setProviderAndWait(
  new InMemoryProvider({ k: { variants: { on: true }, defaultVariant: 'on', disabled: false } }),
);

/** Gives its milliseconds. Subscribers are the whole process's, so the two sides cannot live at once. */
async function turn(calls: boolean): Promise<number> {
  const traffic = requests({ http: false, calls });
  const telemetry = new TelemetryHook({ insights: [traffic] });
  const client = OpenFeature.getClient().addHooks(telemetry);
  let startedAt = 0;
  for (let i = -UNTIMED_REQUESTS; i < CALLS_A_TURN / callsARequest; i++) {
    if (i === 0) startedAt = performance.now();
    await traffic.run(async () => {
      await client.getBooleanValue('k', false, { targetingKey: `user-${i}` });
      for (let made = 0; made < callsARequest; made++) await call();
    });
  }
  const milliseconds = performance.now() - startedAt;
  await telemetry.shutdown();
  return milliseconds;
}

const totals: [unwatched: number, watched: number] = [0, 0];
for (let i = -WARM_UP_TURNS; i < TURNS; i++)
  for (const side of i % 2 ? ([0, 1] as const) : ([1, 0] as const)) {
    const milliseconds = await turn(side === 1);
    if (i >= 0) totals[side] += milliseconds;
  }
server.close().closeAllConnections();
console.log(
  JSON.stringify(
    totals.map((total) => ({
      nanoseconds: (1e6 * total) / (TURNS * CALLS_A_TURN),
      ratio: total / totals[0],
    })),
  ),
);
