import { once } from 'node:events';
import { createServer, get } from 'node:https';
import { delimiter, dirname } from 'node:path';
import { text } from 'node:stream/consumers';
import { createIsolatedOpenFeatureAPI } from 'flagscope/isolated';
import { expect, test } from 'vitest';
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

test('the suites of requests() pass on Node 24, whose async context works in another way', async () => {
  const node = await nodeOf(24);
  const suites = ['test/requests/http', 'test/requests/run', 'test/integration/requests'];
  const args = [
    'node_modules/vitest/vitest.mjs',
    'run',
    '--project=unit',
    '--project=integration',
    '-t',
    '^(?!.*Node 24)',
    ...suites,
  ];
  const env = { PATH: dirname(node) + delimiter + process.env.PATH, NO_COLOR: '1' };
  expect(await run(node, args, { env })).toMatch(/Test Files +3 passed/);
});
