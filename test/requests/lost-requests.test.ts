import { createServer } from 'node:net';
import { once } from 'node:events';
import { createIsolatedOpenFeatureAPI } from 'flagscope/isolated';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { scratchFolder, startScript } from '../support/processes.js';
import { watched } from '../support/requests.js';

const crashing = (crash, insights) => `
  import { createServer, get } from 'node:http';
  import { InMemoryProvider, OpenFeature } from 'flagscope';
  import { TelemetryHook } from 'flagscope/hooks';
  import { requests } from 'flagscope/requests';
  const traffic = requests();
  OpenFeature.addHooks(new TelemetryHook({ insights: [${insights}] }));
  const flags = { canary: { variants: { on: true, off: false }, defaultVariant: 'on' } };
  const client = OpenFeature.setProvider(new InMemoryProvider(flags)).getClient();
  const server = createServer(async (request, response) => {
    await client.getBooleanValue('canary', false);
    ${crash};
  }).listen(0, '127.0.0.1', () => get('http://127.0.0.1:' + server.address().port + '/orders/1234'));
`;

test.each([
  ['a timer', "setTimeout(() => { throw new Error('boom'); })"],
  ['a rejection', "throw new Error('boom')"],
  ["the request's own event", "request.on('end', () => { throw new Error('boom'); }).resume()"],
])('a crash in %s is unchanged, after one line with its route and variants', async (_, crash) => {
  const [ours, without] = await Promise.all(
    ['traffic', ''].map(
      (insights) => startScript(crashing(crash, insights), { env: { TMPDIR: scratchFolder() } }).ended,
    ),
  );
  const [line, ...rest] = ours.stderr.split('\n');
  expect(line).toMatch(
    /uncaught exception came from a request on \/orders\/\* that was served "canary": "on"/,
  );
  const withoutStack = (lines) => lines.filter((one) => !/^\s+at /.test(one));
  expect([ours.code, withoutStack(rest)]).toEqual([without.code, withoutStack(without.stderr.split('\n'))]);
  expect(without).toMatchObject({ code: 1, stderr: expect.stringContaining('Error: boom') });
});

/** Enough of PostgreSQL's protocol to log in, and to answer each query with no rows. */
async function database() {
  const message = (type, body) => {
    const head = Buffer.from(`${type}\0\0\0\0`);
    head.writeInt32BE(body.length + 4, 1);
    return Buffer.concat([head, Buffer.from(body)]);
  };
  const server = createServer((socket) =>
    socket.on('data', (data) => {
      if (data[0] === 'X'.charCodeAt(0)) return socket.end();
      const answer = data[0] ? message('C', 'SELECT 0\0') : message('R', '\0\0\0\0');
      socket.write(Buffer.concat([answer, message('Z', 'I')]));
    }),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const pool = new pg.Pool({
    host: '127.0.0.1',
    port: server.address().port,
    user: 'test',
    ssl: false,
    max: 2,
  });
  onTestFinished(() => pool.end().then(() => server.close()));
  return pool;
}

test.each([
  ['in the callback', (pool, ask) => new Promise((resolve) => pool.query('select', () => resolve(ask()))), 1],
  ['after the promise', (pool, ask) => pool.query('select').then(ask), 0],
])("a flag that is read %s of pg's pool.query is counted, or warned of once", async (_, query, warnings) => {
  const [seen, pool] = await Promise.all([
    watched(createIsolatedOpenFeatureAPI(), { http: false }),
    database(),
  ]);
  for (let i = 0; i < 2500; i++) await seen.traffic.run(() => query(pool, () => seen.ask('on')));
  expect(seen.warnings).toEqual(Array(warnings).fill(expect.stringContaining("pg's pool.query")));
  expect((await seen.counts())['on -'] === 2500).toBe(!warnings);
});
