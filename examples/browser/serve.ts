// Serves the page, an OFREP endpoint for its flags, and a way through to the collector at
// OTEL_EXPORTER_OTLP_ENDPOINT. With `--official`, the page is built on the official web SDK.
import { readFileSync } from 'node:fs';
import { createServer, type IncomingMessage } from 'node:http';
import { json, text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { buildSync } from 'esbuild';
import { listen } from '../shop/server.js';

const collector = process.env.OTEL_EXPORTER_OTLP_ENDPOINT;
const beside = (name: string): string => fileURLToPath(new URL(name, import.meta.url));
const alias = process.argv.includes('--official') ? { 'flagscope/web': '@openfeature/web-sdk' } : undefined;
const script = buildSync({
  entryPoints: [beside('main.ts')],
  bundle: true,
  minify: true,
  format: 'esm',
  write: false,
  alias,
}).outputFiles[0]!.text;

async function answer(request: IncomingMessage): Promise<[type: string, body: string]> {
  const path = request.url ?? '';
  if (path === '/main.js') return ['text/javascript', script];
  if (path.startsWith('/ofrep/v1/evaluate/flags')) {
    const { context } = (await json(request)) as { context?: { plan?: string } };
    const [variant, value] = context?.plan === 'gold' ? ['member', 'Welcome back'] : ['guest', 'Welcome'];
    return [
      'application/json',
      JSON.stringify({ flags: [{ key: 'greeting', variant, value, reason: 'TARGETING_MATCH' }] }),
    ];
  }
  if (path === '/v1/logs' || path === '/v1/metrics') {
    const body = await text(request);
    if (collector)
      await fetch(collector + path, {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body,
      });
    else console.log(path, body);
    return ['application/json', '{}'];
  }
  return ['text/html', readFileSync(beside('index.html'), 'utf8')];
}

const server = createServer((request, response) => {
  answer(request).then(
    ([type, body]) => response.writeHead(200, { 'content-type': type }).end(body),
    (error: Error) => response.writeHead(502, { 'content-type': 'text/plain' }).end(error.message),
  );
});
console.log(`Open ${await listen(server, '127.0.0.1', 0)}`);
