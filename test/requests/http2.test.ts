import { once } from 'node:events';
import { connect, constants, createServer } from 'node:http2';
import { pipeline, Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import fastify from 'fastify';
import { createIsolatedOpenFeatureAPI } from 'flagscope/isolated';
import { describe, expect, onTestFinished, test } from 'vitest';
import { manualClock } from '../support/guard.js';
import { watched } from '../support/requests.js';

const [major, minor] = process.versions.node.split('.').map(Number);
const hasChannels = major > 24 || minor >= ({ 22: 17, 24: 2 }[major] ?? Infinity);
const watching = (options) => watched(createIsolatedOpenFeatureAPI(), options);

async function clientOf(server) {
  if (!server.listening) await once(server.listen(0, '127.0.0.1'), 'listening');
  const session = connect(`http://127.0.0.1:${server.address().port}`).on('error', () => {});
  onTestFinished(() => (session.destroy(), void server.close()));
  const open = (path, headers) => session.request({ ':path': path, ...headers }).on('error', () => {});
  return { session, open, get: (path, headers) => text(open(path, headers).end()) };
}

// test/integration/requests.test.ts runs this file on a Node that has the channels.
test.runIf(!hasChannels)('without the channels there is one warning, and run() counts', async () => {
  const seen = await watching();
  for (const _ of [1, 2]) {
    const { get } = await clientOf(
      createServer((_, response) => seen.traffic.run(async () => response.end(await seen.ask('a')))),
    );
    await Promise.all([get('/'), get('/')]);
  }
  expect(seen.warnings).toEqual([expect.stringContaining('cannot follow HTTP/2')]);
  expect(await seen.counts()).toEqual({ 'a -': 4 });
});

test('gRPC is left to run(), with no warning', async () => {
  const seen = await watching();
  const { get } = await clientOf(
    createServer(async (_, response) => {
      await seen.ask('outside');
      response.end(await seen.traffic.run(() => seen.ask('a')));
    }),
  );
  await get('/shop.Cart/Add', { 'content-type': 'application/grpc+proto' });
  expect([await seen.counts(), seen.warnings]).toEqual([{ 'a -': 1 }, []]);
});

describe.runIf(hasChannels)('with the channels', () => {
  test('Fastify is followed, with its routes, and overlapping requests with bodies never mix', async () => {
    const seen = await watching();
    const app = fastify({ http2: true }).post('/shops/:name', async ({ body: { user } }, reply) => {
      const variant = await seen.ask(user % 2 ? 'on' : 'off', 'k', `u${user}`);
      await sleep(user % 5);
      return reply.code(variant === 'on' ? 500 : 200).send(seen.traffic.variants().k);
    });
    await app.listen({ host: '127.0.0.1', port: 0 });
    const { open } = await clientOf(app.server);
    const users = Array.from({ length: 200 }, (_, user) => user);
    const post = async (user) => {
      const stream = open('/shops/corner', { ':method': 'POST', 'content-type': 'application/json' });
      stream.write('{"user":');
      await sleep(2);
      return text(stream.end(`${user}}`));
    };
    expect(await Promise.all(users.map(post))).toEqual(users.map((user) => (user % 2 ? 'on' : 'off')));
    await expect.poll(seen.counts).toEqual({ 'on 500': 100, 'off -': 100 });
    await expect.poll(seen.traffic.regressions).toMatchObject([{ variant: 'on', route: '/shops/:name' }]);
    expect(seen.warnings).toEqual([]);
  });

  test('a handler in run() is one request, which fails by its status or by what it throws', async () => {
    const seen = await watching();
    const handle = async ({ url }, response) => {
      await seen.ask(url);
      if (url === '/nested') await seen.traffic.run(() => seen.ask('job'));
      response.statusCode = url === '/500' ? 500 : 200;
      response.end();
      if (url === '/late') throw await sleep(20, new RangeError('after the response'));
    };
    const { get } = await clientOf(
      createServer(async (request, response) => {
        if (request.url === '/twice') await seen.ask('/twice');
        await seen.traffic.run(() => handle(request, response)).catch(() => {});
      }),
    );
    await Promise.all(['/500', '/twice', '/nested', '/late'].map((path) => get(path)));
    await expect
      .poll(seen.counts)
      .toEqual({ '/500 500': 1, '/twice -': 1, '/nested -': 1, 'job -': 1, '/late RangeError': 1 });
  });

  test('each way for a stream to end is told apart, with no compatibility API', async () => {
    const seen = await watching({
      ignore: ({ url }) => url === '/ignored',
      isFailure: ({ statusCode }) => statusCode >= 429,
    });
    for (const variant of ['first', 'second']) await seen.traffic.run(() => seen.ask(variant));
    const begin = (stream, then) => (stream.respond(), stream.write('part', then));
    const handlers = {
      whole: (stream) => (stream.respond(), stream.end('all')),
      ignored: (stream) => stream.respond({}, { endStream: true }),
      limited: (stream) => stream.respond({ ':status': 429 }, { endStream: true }),
      head: (stream) => sleep(5).then(() => stream.respond({ ':status': 503 })),
      file: (stream) => stream.respondWithFile(fileURLToPath(import.meta.url)),
      events: (stream) => (stream.respond({ 'Content-Type': 'text/event-stream' }), stream.end('data: 1')),
      pushing: (stream) =>
        stream.pushStream({ ':path': '/pushed' }, (_, pushed) => [pushed, stream].forEach(handlers.whole)),
      broken: (stream) => begin(stream, () => stream.destroy(new TypeError('bug'))),
      cut: (stream) => begin(stream, () => stream.destroy()),
      reset: (stream) => begin(stream, () => stream.close(constants.NGHTTP2_INTERNAL_ERROR)),
      left: (stream) => begin(stream),
      cancelled: (stream) => begin(stream),
      gone: (stream) => begin(stream),
      unanswered: () => {},
    };
    const server = createServer().on('stream', async (stream, { ':path': path }) => {
      handlers[await seen.ask(path.slice(1))](stream.on('error', () => {}));
      server.emit(path);
    });
    const { open, session } = await clientOf(server);
    session.on('stream', (pushed) => pushed.resume());
    const leave = {
      left: (stream) => stream.destroy(),
      cancelled: (stream) => stream.close(constants.NGHTTP2_CANCEL),
      unanswered: (stream) => stream.destroy(),
    };
    for (const name of Object.keys(handlers)) {
      const stream = open(`/${name}`, name === 'head' ? { ':method': 'HEAD' } : {}).resume();
      const closed = new Promise((resolve) => stream.on('close', resolve));
      await once(server, `/${name}`);
      leave[name]?.(stream);
      if (name !== 'gone') await closed;
    }
    session.destroy();

    const succeeded = 'first second whole file events pushing left cancelled gone'.split(' ');
    const failed = ['limited 429', 'head 503', 'broken TypeError', 'cut destroyed', 'reset destroyed'];
    const all = [...succeeded.map((name) => `${name} -`), ...failed, 'unanswered aborted'];
    await expect.poll(seen.counts).toEqual(Object.fromEntries(all.map((key) => [key, 1])));
    const timed = await seen.timed();
    expect(succeeded.filter((name) => timed[name])).toEqual(['second', 'whole', 'file', 'pushing']);
    expect([server.listenerCount('request'), seen.warnings]).toEqual([0, []]);
  });

  test('with the compatibility API, an answer with no body is timed, and one that its client left is not', async () => {
    const seen = await watching();
    for (const variant of ['first', 'second']) await seen.traffic.run(() => seen.ask(variant));
    const big = Buffer.alloc(1 << 20);
    const handlers = {
      head: (response) => response.end('unsent'),
      empty: (response) => response.writeHead(204).end('unsent'),
      unread: (response) => response.end('early'),
      big: (response) => response.end(big),
      piped: (response) => pipeline(Readable.from([big, big]), response, () => {}),
    };
    const { open } = await clientOf(
      createServer(async ({ url }, response) => handlers[await seen.ask(url.slice(1))](response)),
    );
    open('/head', { ':method': 'HEAD' }).resume();
    open('/empty').resume();
    open('/unread', { ':method': 'POST' }).resume().write('more to come');
    for (const path of ['/big', '/piped']) {
      const stream = open(path);
      await once(stream, 'response');
      stream.close(constants.NGHTTP2_CANCEL);
    }
    const names = ['first', 'second', ...Object.keys(handlers)];
    await expect.poll(seen.counts).toEqual(Object.fromEntries(names.map((name) => [`${name} -`, 1])));
    expect(await seen.timed()).toEqual({ second: 1, head: 1, empty: 1, unread: 1 });
  });

  test('a late first byte is named, on the route that the option gives', async () => {
    const clock = manualClock();
    const seen = await watching({ route: ({ page }) => page });
    const { get } = await clientOf(
      createServer(async (request, response) => {
        request.page = 'feed';
        const { user } = request.headers;
        response.writeHead(200, { 'content-type': 'text/event-stream' });
        clock.now += (await seen.ask(user % 2 ? 'on' : 'off', 'k', `u${user}`)) === 'on' ? 5000 : 300;
        response.write('data: 1\n\n');
        clock.now += 60_000;
        response.end();
      }),
    );
    for (let user = 0; user < 200; user++) await get('/', { user });
    await expect
      .poll(seen.traffic.regressions)
      .toMatchObject([{ variant: 'on', route: 'feed', statistic: 'first-byte' }]);
  });
});
