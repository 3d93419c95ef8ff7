import { once } from 'node:events';
import { createServer, get } from 'node:https';
import { connect, createSecureServer } from 'node:http2';
import { delimiter, dirname } from 'node:path';
import { text } from 'node:stream/consumers';
import { createIsolatedOpenFeatureAPI } from 'flagscope/isolated';
import { expect, onTestFinished, test } from 'vitest';
import { certificate } from '../support/certificate.js';
import { nodeOf } from '../support/installs.js';
import { run, serve } from '../support/processes.js';
import { watched } from '../support/requests.js';

test('requests over HTTPS are followed', async () => {
  const { cert, key } = await certificate();
  const seen = await watched(createIsolatedOpenFeatureAPI());
  const server = createServer({ cert, key }, (request, response) =>
    request
      .resume()
      .on('end', async () => response.writeHead(Number(request.url.slice(1))).end(await seen.ask('a'))),
  );
  const { port } = await serve(undefined, { server });
  for (const status of [200, 500, 200])
    await text(
      (
        await once(
          get({ host: '127.0.0.1', servername: 'localhost', port, path: `/${status}`, ca: cert }),
          'response',
        )
      )[0],
    );
  await expect.poll(seen.counts).toEqual({ 'a -': 2, 'a 500': 1 });
});

test('on an HTTP/2 server that allows HTTP/1, a handler in run() fails by its status', async () => {
  const { cert, key } = await certificate();
  const seen = await watched(createIsolatedOpenFeatureAPI());
  const server = createSecureServer({ cert, key, allowHTTP1: true }, (request, response) =>
    seen.traffic.run(async () => response.writeHead(500).end(await seen.ask(request.httpVersion))),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const target = { host: '127.0.0.1', servername: 'localhost', port: server.address().port, ca: cert };
  const session = connect(`https://127.0.0.1:${target.port}`, target);
  onTestFinished(() => (session.destroy(), void server.close()));
  await text((await once(get({ ...target, agent: false }), 'response'))[0]);
  await text(session.request());
  const isWarned = seen.warnings.some((line) => line.includes('cannot follow HTTP/2'));
  await expect.poll(seen.counts).toEqual({ '1.1 500': 1, [isWarned ? '2.0 -' : '2.0 500']: 1 });
});

test('the suites of requests() pass on Node 24, whose async context works in another way', async () => {
  const node = await nodeOf(24);
  const suites = ['http.', 'http2.', 'run.', 'streams.'].map((name) => `test/requests/${name}`);
  const args = [
    'node_modules/vitest/vitest.mjs',
    'run',
    '--project=unit',
    '--project=integration',
    '-t',
    '^(?!.*Node 24)',
    ...suites,
    'test/integration/requests.',
  ];
  const env = { PATH: dirname(node) + delimiter + process.env.PATH, NO_COLOR: '1' };
  expect(await run(node, args, { env })).toMatch(/Test Files +5 passed/);
});
