import { hasSubscribers } from 'node:diagnostics_channel';
import { once } from 'node:events';
import { Agent, createServer, request } from 'node:http';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import express from 'express';
import fastify from 'fastify';
import { expect, onTestFinished, test } from 'vitest';
import { serve } from '../support/processes.js';
import { gate } from '../support/providers.js';
import { watched } from '../support/requests.js';
import { onBothSdks } from '../support/sdks.js';

/** Posts JSON in two pieces, so that the body's events come after the handler has returned. */
async function post(url, body, agent) {
  const sent = request(url, { method: 'POST', agent, headers: { 'content-type': 'application/json' } });
  const json = JSON.stringify(body);
  sent.write(json.slice(0, 3));
  setTimeout(() => sent.end(json.slice(3)), 2);
  return text((await once(sent, 'response'))[0]);
}

function rawClient(port, ...requests) {
  const socket = connect(port, '127.0.0.1').on('error', () => {});
  socket.write(requests.map((head) => `GET ${head}\r\nHost: test\r\n\r\n`).join(''));
  return socket;
}

onBothSdks('requests() over HTTP', ({ OpenFeature: api }) => {
  const servers = {
    'node:http': async (handle) => {
      const { url } = await serve((incoming, response) => {
        let body = '';
        incoming.on('data', (chunk) => (body += chunk));
        incoming.on('end', () =>
          handle(JSON.parse(body)).then(([status, answer]) => response.writeHead(status).end(answer)),
        );
      });
      return url;
    },
    Express: async (handle) => {
      const app = express().use(express.json(), async ({ body }, response) => {
        const [status, answer] = await handle(body);
        response.status(status).send(answer);
      });
      return (await serve(app)).url;
    },
    Fastify: (handle) => {
      const app = fastify({ forceCloseConnections: true }).post('/', async ({ body }, reply) => {
        const [status, answer] = await handle(body);
        return reply.code(status).send(answer);
      });
      onTestFinished(() => app.close());
      return app.listen({ host: '127.0.0.1', port: 0 });
    },
  };

  test.each(Object.keys(servers))(
    'in %s, overlapping requests with bodies on kept-alive sockets never mix',
    async (name) => {
      const seen = await watched(api);
      const url = await servers[name](async ({ variant, pause }) => {
        await seen.ask(variant);
        await sleep(pause);
        await seen.ask(variant);
        return [variant === 'bad' ? 503 : 200, JSON.stringify(seen.traffic.variants())];
      });
      const agent = new Agent({ keepAlive: true, maxSockets: 5 });
      onTestFinished(() => agent.destroy());
      const variants = Array.from({ length: 90 }, (_, i) => (i % 3 ? 'good' : 'bad'));
      const answers = await Promise.all(
        variants.map((variant, i) => post(url, { variant, pause: i % 7 }, agent)),
      );

      expect(answers).toEqual(variants.map((k) => JSON.stringify({ k })));
      await expect.poll(seen.counts).toEqual({ 'good -': 60, 'bad 503': 30 });
    },
  );

  test('a request that asks for no flag, or is ignored, counts nowhere; nor does an evaluation after its end', async () => {
    const seen = await watched(api, { ignore: ({ url }) => url === '/health' });
    const late = gate();
    const { url } = await serve(async (incoming, response) => {
      if (incoming.url !== '/plain') await seen.ask(incoming.url);
      response.end();
      if (incoming.url === '/early') late.resolve(sleep(50).then(() => seen.ask('late')));
      if (incoming.url === '/next') await late.promise;
    });
    for (const path of ['/early', '/health', '/plain', '/next']) await fetch(url + path);
    await late.promise;
    expect(await seen.counts()).toEqual({ '/early -': 1, '/next -': 1 });
  });

  test('a client that leaves is one failure for each request that it had sent, whatever the handlers do next', async () => {
    const seen = await watched(api, { isFailure: ({ statusCode }) => statusCode === 429 });
    const responses = [];
    const { port } = await serve((_, response) => seen.ask('a').then(() => responses.push(response)));
    const socket = rawClient(port, ...Array(12).fill('/ HTTP/1.1'));
    await expect.poll(() => responses.length).toBe(12);
    socket.destroy();
    await expect.poll(seen.counts).toEqual({ 'a aborted': 12 });
    for (const response of responses) response.writeHead(500).end();
    await sleep(20);
    expect(await seen.counts()).toEqual({ 'a aborted': 12 });
  });

  test('fail() marks a 200, isFailure judges the status, and variants() still answers for an access log', async () => {
    const seen = await watched(api, { isFailure: ({ statusCode }) => statusCode === 429 });
    const logged = [];
    const { url } = await serve(async (incoming, response) => {
      response.on('finish', () => logged.push(seen.traffic.variants().k));
      await seen.ask('a');
      if (incoming.url === '/200') seen.traffic.fail(new RangeError('in the body'));
      response.writeHead(Number(incoming.url.slice(1))).end();
    });
    for (const status of [200, 429, 500]) await fetch(`${url}/${status}`);
    await expect.poll(seen.counts).toEqual({ 'a RangeError': 1, 'a 429': 1, 'a -': 1 });
    expect(logged).toEqual(['a', 'a', 'a']);
  });

  test('callbacks that throw leave the defaults in force', async () => {
    const broken = () => JSON.parse('{');
    const seen = await watched(api, { ignore: broken, isFailure: broken });
    const { url } = await serve((_, response) => seen.ask('a').then(() => response.writeHead(500).end()));
    expect((await fetch(url)).status).toBe(500);
    await expect.poll(seen.counts).toEqual({ 'a 500': 1 });
    expect(seen.warnings).toEqual([
      expect.stringContaining('ignore failed'),
      expect.stringContaining('isFailure failed'),
    ]);
  });

  test('streams and upgraded sockets are neither slow nor failed, unless the server breaks them', async () => {
    const seen = await watched(api);
    for (const variant of ['plain', 'plain too']) await seen.traffic.run(() => seen.ask(variant, 'k'));
    const handlers = {
      events: (response) =>
        response.writeHead(200, { 'Content-Type': 'text/event-stream' }).end('data: 1\n\n'),
      left: (response) => response.write('part'),
      parts: (response) => response.write('part', () => response.end()),
      broken: (response) => response.write('part', () => response.destroy(new TypeError('bug'))),
      cut: (response) => response.write('part', () => response.socket.destroy()),
      hijacked: (response) => response.socket.write('HTTP/1.1 101 Switching Protocols\r\n\r\n'),
    };
    const server = createServer(async ({ url }, response) =>
      handlers[await seen.ask(url.slice(1))](response),
    );
    const { port } = await serve(undefined, { server });
    const UPGRADE = 'HTTP/1.1\r\nConnection: Upgrade\r\nUpgrade: websocket';
    for (const head of [
      '/events HTTP/1.1',
      '/left HTTP/1.1',
      '/broken HTTP/1.1',
      '/cut HTTP/1.1',
      `/hijacked ${UPGRADE}`,
    ]) {
      const socket = rawClient(port, head);
      await once(socket, 'data');
      if (!/broken|cut/.test(head)) socket.destroy();
    }
    rawClient(port, '/parts HTTP/1.1').resume();
    await expect.poll(seen.counts).toHaveProperty(['parts -']);
    server.on('upgrade', (_, socket) => seen.ask('socket').then(() => socket.end('bye')));
    await once(rawClient(port, `/ ${UPGRADE}`).resume(), 'close');

    expect(await seen.counts()).toEqual({
      'plain -': 1,
      'plain too -': 1,
      'events -': 1,
      'left -': 1,
      'parts -': 1,
      'hijacked -': 1,
      'broken TypeError': 1,
      'cut destroyed': 1,
    });
    expect(await seen.timed()).toEqual({ 'plain too': 1, parts: 1 });
  });

  test('an Express handler that throws after its first byte is a failure', async () => {
    const seen = await watched(api);
    const app = express()
      .set('env', 'test')
      .use(async (_, response) => {
        response.write(await seen.ask('a'));
        await sleep(5);
        throw new Error('late');
      });
    await expect(fetch((await serve(app)).url).then((response) => response.text())).rejects.toThrow();
    await expect.poll(seen.counts).toEqual({ 'a destroyed': 1 });
  });

  test('with http: false it does not subscribe, and shutdown() unsubscribes while a request goes on', async () => {
    await watched(api, { http: false });
    expect(hasSubscribers('http.server.request.start')).toBe(false);
    const seen = await watched(api);
    const { url } = await serve(async (_, response) =>
      response.end(await seen.ask('a').finally(() => seen.telemetry.shutdown())),
    );
    expect(await (await fetch(url)).text()).toBe('a');
    const channels = ['http.server.request.start', 'http2.server.stream.start', 'net.server.socket'];
    expect(channels.filter(hasSubscribers)).toEqual([]);
  });
});
