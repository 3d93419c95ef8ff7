import { once } from 'node:events';
import { get } from 'node:http';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setImmediate as turn } from 'node:timers/promises';
import { gunzipSync } from 'node:zlib';
import { getRequestListener } from '@hono/node-server';
import compression from 'compression';
import express from 'express';
import { createIsolatedOpenFeatureAPI } from 'flagscope/isolated';
import { Hono } from 'hono';
import { streamSSE, streamText } from 'hono/streaming';
import { expect, test } from 'vitest';
import { manualClock } from '../support/guard.js';
import { guardedServers, send } from '../support/http-traffic.js';
import { serve } from '../support/processes.js';
import { watched } from '../support/requests.js';

const HTML = { 'content-type': 'text/html' };
const EVENTS = { 'Content-Type': 'text/event-stream' };

/** Odd users get the variant `on`. `answer` is given the response, whether it is that variant's, and a way to pass time. */
async function service(answer, listener = (handle) => handle) {
  const clock = manualClock();
  const seen = await watched(createIsolatedOpenFeatureAPI());
  const pass = (ms) => turn().then(() => (clock.now += ms));
  const { url } = await serve(
    listener(async ({ headers: { user } }, response) => {
      const variant = await seen.ask(user % 2 ? 'on' : 'off', 'k', `u${user}`);
      await answer(response, variant === 'on', pass);
    }),
  );
  return {
    ...seen,
    clock,
    url,
    async visit(users = 240) {
      for (let user = 0; user < users; user++)
        await send(url, { headers: { user, 'accept-encoding': 'gzip' } });
    },
    status: () => seen.traffic.comparisons().find(({ variant }) => variant === 'on')?.status,
  };
}

const page = (slowMs) => async (response, isOn, pass) => {
  response.writeHead(200, HTML).write('<head></head>');
  await pass(isOn ? slowMs : 300);
  response.end('<body></body>');
};

test.each([700, 5000])('a page that flushes its head, and whose rest takes %i ms, is named', async (ms) => {
  const app = await service(page(ms));
  await app.visit();
  await expect
    .poll(app.traffic.regressions)
    .toMatchObject([{ variant: 'on', statistic: 'typical', value: expect.closeTo(ms / 1000, 1) }]);
  expect(await app.timed()).toMatchObject({ on: 120 });
});

test('an event stream whose handler throws after its first event fails', async () => {
  const app = await service(
    async (response, isOn) => {
      response.writeHead(200, EVENTS).write('data: 1\n\n');
      await turn();
      if (isOn) throw new Error('the model is away');
      response.end();
    },
    (handle) =>
      express()
        .set('env', 'test')
        .use((request, response, next) => handle(request, response).catch(next)),
  );
  for (let user = 0; user < 120; user++)
    await fetch(app.url, { headers: { user } })
      .then((response) => response.text())
      .catch(() => {});
  await expect.poll(app.traffic.regressions).toMatchObject([{ variant: 'on', signal: 'errors' }]);
});

test('a guard rolls such a page back', async () => {
  const app = await guardedServers();
  const { url } = await serve(async ({ headers }, response) => {
    const { value } = await app.details(headers.user);
    await page(5000)(response, value === 'new', (ms) => (app.clock.now += ms));
  });
  for (let user = 0; user < 200; user++) await send(url, { headers: { user } });
  await expect.poll(app.status).toMatchObject({ state: 'rolled-back' });
});

test.each([
  ['server-sent events', EVENTS, (response) => response.write('data: 1\n\n')],
  ['a download in one piece', { 'content-disposition': 'attachment' }, (response) => response.end('a,b')],
])('the late first byte of %s is named', async (_, headers, begin) => {
  const app = await service(async (response, isOn, pass) => {
    response.writeHead(200, headers).write('');
    await pass(isOn ? 5000 : 300);
    begin(response);
    if (!response.writableEnded) await pass(60_000);
    response.end();
  });
  await app.visit();
  await expect.poll(app.traffic.regressions).toMatchObject([
    {
      variant: 'on',
      statistic: 'first-byte',
      value: expect.closeTo(5, 1),
      baseline: expect.closeTo(0.3, 1),
    },
  ]);
  expect(await app.timed()).toEqual({});
});

/** Leaves the variant's responses open, and gives their clients. */
async function withOpenResponses(begin) {
  const app = await service(async (response, isOn, pass) => {
    if (isOn) return begin(response);
    await pass(300);
    response.end('whole');
  });
  const clients = [];
  for (let user = 0; user < 160; user += 2) {
    clients.push(get(app.url, { headers: { user: user + 1 } }).on('error', () => {}));
    await once(clients.at(-1), 'response');
    await send(app.url, { headers: { user } });
  }
  return { ...app, clients };
}

test('event streams that stay open are named while they have sent nothing', async () => {
  const app = await withOpenResponses((response) => response.writeHead(200, EVENTS).flushHeaders());
  app.clock.now += 5000;
  await expect.poll(app.traffic.regressions).toMatchObject([{ variant: 'on', statistic: 'first-byte' }]);
});

test('an open event stream is recorded again at its first byte, and its age no longer counts', async () => {
  const app = await service(async (response, isOn, pass) => {
    response.writeHead(200, EVENTS).flushHeaders();
    await pass(600);
    app.traffic.regressions();
    response.write('data: 1\n\n');
    if (!isOn) response.end();
  });
  for (let user = 0; user < 240; user++) {
    const [response] = await once(
      get(app.url, { headers: { user } }).on('error', () => {}),
      'response',
    );
    await once(
      response.on('error', () => {}),
      'data',
    );
  }
  app.clock.now += 60_000;
  await expect.poll(app.status).toBe('no-difference');
});

test('pages that hang after their head count by their age, and are neither failed nor timed when their clients leave', async () => {
  const app = await withOpenResponses((response) => response.writeHead(200, HTML).write('<head>'));
  app.clock.now += 5000;
  await expect.poll(app.traffic.regressions).toMatchObject([{ variant: 'on', statistic: 'typical' }]);
  for (const client of app.clients) client.destroy();
  await expect.poll(app.counts).toEqual({ 'on -': 80, 'off -': 80 });
  expect(await app.timed()).not.toHaveProperty('on');
  expect(app.traffic.regressions()).toMatchObject([{ variant: 'on', signal: 'latency' }]);
});

test.each([
  ['events for a minute', EVENTS, 300, 60_000],
  ['its page in parts', HTML, 10, 290],
])('a variant that streams %s, where the control does not, is not named', async (_, headers, first, rest) => {
  const app = await service(async (response, isOn, pass) => {
    await pass(isOn ? first : 300);
    if (isOn) await (response.writeHead(200, headers).write('first'), pass(rest));
    response.end('last');
  });
  await app.visit();
  await expect.poll(app.status).toBe('no-difference');
  expect(app.traffic.regressions()).toEqual([]);
});

test('a route that answers 403 to everyone differs, and is no regression', async () => {
  const app = await service((response, isOn) => response.writeHead(isOn ? 403 : 200).end());
  await app.visit();
  await expect.poll(app.status).toBe('differs');
  expect(app.traffic.regressions()).toEqual([]);
});

test('only event streams and downloads are left out of the histogram', async () => {
  const seen = await watched(createIsolatedOpenFeatureAPI());
  for (const variant of ['first', 'second']) await seen.traffic.run(() => seen.ask(variant));
  const heads = {
    ndjson: [200, ['Content-Type', 'application/x-ndjson']],
    attachment: [200, 'OK', [['Content-Disposition', 'attachment; filename="a.csv"']]],
    range: [206, HTML],
    video: [200, { 'content-type': ['video/mp4'] }],
    binary: [200, { 'content-type': 'application/octet-stream' }],
    inline: [200, { 'content-disposition': 'inline' }],
    json: [200, { 'content-type': 'application/json' }],
    svg: [200, { 'content-type': 'image/svg+xml' }],
  };
  const { url } = await serve(async (incoming, response) =>
    response.writeHead(...heads[await seen.ask(incoming.url.slice(1))]).write('a', () => response.end('b')),
  );
  for (const name of Object.keys(heads)) await send(`${url}/${name}`);
  await expect.poll(seen.timed).toEqual({ second: 1, inline: 1, json: 1, svg: 1 });
});

test('a slow page is named behind the compression middleware', async () => {
  const app = await service(page(5000), (handle) => express().use(compression({ threshold: 0 }), handle));
  await app.visit();
  await expect.poll(app.traffic.regressions).toMatchObject([{ variant: 'on', statistic: 'typical' }]);
});

const BIG = Buffer.alloc(1 << 20, 'a');
const LISTENERS = {
  compression: (ask) =>
    express().use(compression(), async (_, response) => {
      response.type('html').write(await ask());
      response.flush();
      response.end(BIG);
    }),
  'a pipeline': (ask, log) => async (_, response) => {
    await pipeline(Readable.from([await ask(), BIG, BIG]), response);
    log.push(response.writableFinished);
  },
  "Hono's text stream": (ask) =>
    getRequestListener(
      new Hono().get('/', (c) => streamText(c, async (out) => void (await out.write(await ask())))).fetch,
    ),
  "Hono's events": (ask) =>
    getRequestListener(
      new Hono().get('/', (c) => streamSSE(c, async (out) => out.writeSSE({ data: await ask() }))).fetch,
    ),
  'backpressure, return values and errors': (ask, log) => async (_, response) => {
    await ask();
    expect(() => response.write(5)).toThrow(/chunk/);
    log.push(
      response.writeHead(200) === response,
      response.write('6869', 'hex', () => log.push('written')),
    );
    log.push(response.write(BIG));
    await once(response, 'drain');
    log.push(response.end(() => log.push('ended')) === response);
    await once(response, 'close');
  },
};

test.each(Object.keys(LISTENERS))('watching changes nothing about a response with %s', async (name) => {
  async function exchange(ask) {
    const log = [];
    let handled;
    const listener = LISTENERS[name](ask, log);
    const { url } = await serve((...args) => (handled = listener(...args)));
    const { statusCode, headers, body } = await send(url, { headers: { 'accept-encoding': 'gzip' } });
    await handled;
    const text = String(headers['content-encoding'] ? gunzipSync(body) : body);
    return { statusCode, headers: { ...headers, date: '' }, text, log };
  }
  const plain = await exchange(async () => 'a');
  const seen = await watched(createIsolatedOpenFeatureAPI());
  expect(await exchange(() => seen.ask('a'))).toEqual(plain);
  expect([plain.statusCode, plain.text.includes('a')]).toEqual([200, true]);
  await expect.poll(seen.counts).toEqual({ 'a -': 1 });
});
