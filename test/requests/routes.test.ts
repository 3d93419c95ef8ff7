import { once } from 'node:events';
import { Agent, createServer, request } from 'node:http';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { getRequestListener } from '@hono/node-server';
import { Controller, Get, Module, Req } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { context, SpanKind, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { getRPCMetadata, RPCType, setRPCMetadata } from '@opentelemetry/core';
import express from 'express';
import express4 from 'express-4';
import fastify from 'fastify';
import { createIsolatedOpenFeatureAPI } from 'flagscope/isolated';
import { Hono } from 'hono';
import { describe, expect, onTestFinished, test } from 'vitest';
import { serve } from '../support/processes.js';
import { watched } from '../support/requests.js';

const NAMES = ['alice', 'bob', 'carol', 'dave'];

/** A service whose variant `on` throws on paths that end in `/pay`. `handle` takes a request's path and its user's number. */
async function service(options) {
  const seen = await watched(createIsolatedOpenFeatureAPI(), options);
  const agent = new Agent({ keepAlive: true });
  onTestFinished(() => agent.destroy());
  let users = 0;
  async function get(url, user = users++, method = 'GET') {
    const [response] = await once(request(url, { agent, method, headers: { user } }).end(), 'response');
    return text(response);
  }
  return {
    ...seen,
    get,
    async handle(path, user) {
      const variant = await seen.ask(user % 2 ? 'on' : 'off', 'k', `u${user}`);
      if (variant === 'on' && /\/pay(\?|$)/.test(path)) throw new Error('declined');
      return 'ok';
    },
    /** Two users in turn ask for each path. */
    async visit(base, pathsOf, rounds = 60) {
      for (let i = 0; i < rounds; i++)
        for (const path of pathsOf(i)) await Promise.all([get(base + path), get(base + path)]);
    },
    routes: () =>
      seen.traffic
        .regressions()
        .filter(({ signal }) => signal === 'errors')
        .map(({ route }) => route),
  };
}

const plain = (handle) => (incoming, response) =>
  handle(incoming.url, incoming.headers.user).then(
    (body) => response.end(body),
    () => response.writeHead(500).end(),
  );

const SERVERS = {
  async Express(handle) {
    const answer = async (incoming, response) =>
      response.send(await handle(incoming.originalUrl, incoming.headers.user));
    const orders = express.Router().get('/:id', answer).get('/:id/pay', answer);
    return (await serve(express().set('env', 'test').get('/', answer).use('/orders', orders))).url;
  },
  Fastify(handle) {
    const app = fastify({ forceCloseConnections: true });
    for (const path of ['/', '/orders/:id', '/orders/:id/pay'])
      app.get(path, ({ url, headers }) => handle(url, headers.user));
    onTestFinished(() => app.close());
    return app.listen({ host: '127.0.0.1', port: 0 });
  },
  async Nest(handle) {
    class Shop {}
    for (const [name, path] of Object.entries({ home: '', order: 'orders/:id', pay: 'orders/:id/pay' })) {
      Shop.prototype[name] = ({ url, headers }) => handle(url, headers.user);
      Req()(Shop.prototype, name, 0);
      Get(path)(Shop.prototype, name, Object.getOwnPropertyDescriptor(Shop.prototype, name));
    }
    Controller()(Shop);
    class App {}
    Module({ controllers: [Shop] })(App);
    const app = await NestFactory.create(App, { logger: false, forceCloseConnections: true });
    onTestFinished(() => app.close());
    await app.listen(0, '127.0.0.1');
    return app.getUrl();
  },
  async Hono(handle) {
    const app = new Hono().onError((_, c) => c.text('', 500));
    for (const path of ['/', '/orders/:id', '/orders/:id/pay'])
      app.get(path, async (c) => c.text(await handle(c.req.path, c.req.header('user'))));
    return (await serve(getRequestListener(app.fetch, { overrideGlobalObjects: false }))).url;
  },
  'node:http': async (handle) => (await serve(plain(handle))).url,
};
const shopPaths = (i) => ['/', `/orders/${1000 + i}`, `/orders/${1000 + i}/pay?token=secret${i}`];

test.each([
  ['Express', '/orders/:id/pay'],
  ['Fastify', '/orders/:id/pay'],
  ['Nest', '/orders/:id/pay'],
  ['Hono', '/orders/*/pay'],
  ['node:http', '/orders/*/pay'],
])('on %s, with no set-up, the broken route is %s', async (name, route) => {
  const app = await service();
  await app.visit(await SERVERS[name](app.handle), shopPaths);
  expect(app.traffic.regressions()).toContainEqual(
    expect.objectContaining({ route, value: 1, baseline: 0, requests: 60 }),
  );
  expect(await app.everything()).not.toMatch(/secret|orders\/10/);
});

test.each([
  ['on the span', (route) => trace.getActiveSpan().setAttribute('http.route', route)],
  [
    "as a framework's instrumentation hands it on",
    (route) => (getRPCMetadata(context.active()).route = route),
  ],
])("OpenTelemetry's http.route serves where no framework tells, %s", async (_, setRoute) => {
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  onTestFinished(() => context.disable());
  const app = await service();
  const tracer = app.providers.tracerProvider.getTracer('test');
  const { url } = await serve((incoming, response) => {
    const span = tracer.startSpan('GET', { kind: SpanKind.SERVER });
    context.with(setRPCMetadata(trace.setSpan(context.active(), span), { type: RPCType.HTTP, span }), () => {
      setRoute(incoming.url.replace(/\d+/, '{order}').split('?')[0]);
      void plain(app.handle)(incoming, response);
    });
  });
  await app.visit(url, shopPaths);
  expect(app.routes()).toEqual(['/orders/{order}/pay']);
});

test('the option route comes before the framework, and may leave a request to it', async () => {
  for (const [route, expected] of [
    [({ url }) => (url.includes('/pay') ? 'payment' : undefined), 'payment'],
    [({ url }) => (url === '/' ? 'home' : undefined), '/orders/:id/pay'],
  ]) {
    const app = await service({ route });
    await app.visit(await SERVERS.Express(app.handle), shopPaths);
    expect(app.routes()).toEqual([expected]);
  }
});

test('a GraphQL operation is named with route()', async () => {
  const app = await service();
  const { url } = await serve(async (incoming, response) => {
    const operation = new URL(incoming.url, 'http://test').searchParams.get('operationName');
    app.traffic.route(operation);
    await app.handle(`/${operation}`, incoming.headers.user).catch((error) => app.traffic.fail(error));
    response.end('{}');
  });
  await app.visit(url, () => ['/graphql?operationName=list', '/graphql?operationName=pay']);
  expect(app.routes()).toEqual(['pay']);
});

test('the methods of one path are judged apart', async () => {
  const app = await service();
  const { url } = await serve((incoming, response) =>
    plain((_, user) => app.handle(incoming.method === 'POST' ? '/pay' : '/', user))(incoming, response),
  );
  for (let user = 0; user < 240; user++) await app.get(`${url}/cart`, user, user % 4 < 2 ? 'POST' : 'GET');
  expect(app.routes()).toEqual(['POST /cart']);
});

test.each([
  ['after a word that names people', (i) => `/users/${NAMES[i % 4]}/pay`, '/users/*/pay'],
  ['or a token that many share', () => '/dl/kQzXvBnmTrWpLsdf/pay', '/dl/*/pay'],
  ['as an address', (i) => `/to/${NAMES[i % 4]}@example.com/pay`, '/to/*/pay'],
  [
    'among ever more at the root',
    (i) => `/${NAMES[i % 4]}${'xyz'[i % 3]}${String.fromCharCode(97 + (i % 26))}/pay`,
    '/*/pay',
  ],
])("a user's name %s reaches no label or event", async (_, pathOf, route) => {
  const app = await service();
  await app.visit(await SERVERS['node:http'](app.handle), (i) => ['/', pathOf(i)], 120);
  await app.telemetry.flush();
  expect(app.routes()).toEqual([route]);
  expect((await app.everything()) + JSON.stringify(app.traffic.comparisons())).not.toMatch(
    new RegExp(NAMES.join('|')),
  );
});

describe.each([
  ['Express 5', express],
  ['Express 4', express4],
])('on %s', (_, express) => {
  test.each([
    ['/api/:org/billing/pay', (app, router) => app.use('/api/:org/billing', router), '/api/NAME/billing/pay'],
    [
      '/:org/oauth2/v2/pay',
      (app, router) => app.use('/:org', express.Router().use('/oauth2/v2', router)),
      '/NAME/oauth2/v2/pay',
    ],
    ['/shops/:org/pay', (app, router) => app.use('/shops/:org', express().use(router)), '/shops/NAME/pay'],
    ['/new/pay', (app, router) => app.use('/old', router).use('/new', router), '/new/pay'],
    ['/*/pay', (app, router) => app.use(/^\/[a-z]+-shop/, router), '/NAME-shop/pay'],
    [
      '/teams/*/pay',
      (app, router) => app.use('/teams/:name', (...args) => router(...args)),
      '/teams/NAME/pay',
    ],
  ])('a mounted router is named %s, with no value of a parameter', async (route, mount, path) => {
    const app = await service();
    const router = express
      .Router()
      .get('/pay', (incoming, response, next) =>
        app.handle(incoming.url, incoming.headers.user).then((body) => response.send(body), next),
      );
    const { url } = await serve(mount(express().set('env', 'test'), router));
    await app.visit(url, (i) => [path.replace('NAME', NAMES[i % 4])]);
    expect(app.routes()).toEqual([route]);
  });
});

test("100,000 of a scanner's paths crowd out no real route", async () => {
  const app = await service();
  const word = (i) => i.toString(26).replace(/\d/g, (digit) => 'qrstuvwxyz'[digit]);
  // Every path reads the flag, and half of the scanner's get a page, as from a single-page application.
  const server = createServer((incoming, response) => {
    if (incoming.url.endsWith('.php')) response.statusCode = 404;
    void plain(app.handle)(incoming, response);
  });
  const { url, port } = await serve(undefined, { server });
  const socket = connect(port, '127.0.0.1').resume();
  for (let from = 0; from < 100_000; from += 1000) {
    const paths = Array.from(
      { length: 1000 },
      (_, i) => `/${word(from + i)}${['', '.php', '/admin', '/x/y.php'][i % 4]}`,
    );
    socket.write(
      paths.map((path, i) => `GET ${path} HTTP/1.1\r\nHost: test\r\nUser: ${i % 3}\r\n\r\n`).join(''),
    );
    while ((await app.scrape()).sum('requests_total') < from + 1000) await sleep(5);
  }
  socket.destroy();
  await app.visit(url, (i) => ['/', '/wishlist', `/wishlist/${1000 + i}/pay`], 150);
  expect(app.routes()).toEqual(['/wishlist/*/pay']);
});

test('a variant is not blamed for clients that cancel, and the counter keeps them', async () => {
  const app = await service({ isFailure: ({ statusCode }) => statusCode !== 200 });
  const sockets = new Map();
  const { url } = await serve(async (incoming, response) => {
    await app.handle('/', incoming.headers.user);
    if (sockets.has(incoming.headers.user)) sockets.get(incoming.headers.user).destroy();
    else response.end();
  });
  for (let user = 0; user < 600; user++) {
    if (user % 6 !== 1) await app.get(url, user);
    else {
      const sent = request(url, { headers: { user } }).end();
      sockets.set(String(user), sent);
      await once(sent, 'error');
    }
  }
  await expect.poll(app.counts).toEqual({ 'off -': 300, 'on -': 200, 'on aborted': 100 });
  expect(app.traffic.regressions()).toEqual([]);
});

describe('field case, learnt routes', () => {
  const WORDS = [...'bdfglmn'].flatMap((first) => ['ado', 'ilo', 'una', 'era'].map((rest) => first + rest));

  /** The name of the broken path's route, once so many subjects have asked for each path. */
  async function namesOf(paths, subjects, broken = paths[0]) {
    const app = await service();
    const { url } = await serve(plain((path, user) => app.handle(path === broken ? '/pay' : '/', user)));
    for (let user = 0; user < subjects; user++)
      await Promise.all(paths.map((path) => app.get(url + path, user)));
    await app.telemetry.flush();
    return app.routes();
  }

  test.each([0, 13, 27])('of 28 endpoints under /api/, number %i has its name', async (number) => {
    const paths = WORDS.map((word) => `/api/${word}`);
    expect(await namesOf(paths, 200, paths[number])).toEqual([paths[number]]);
  });

  test.each([
    ['/shops/NAME', 150, '/shops/*'],
    ['/api/NAME/orders', 150, '/api/*/orders'],
    ['/api/NAME', 40, '/api/*'],
  ])('28 names in %s, with %i subjects each, stay hidden', async (path, subjects, route) => {
    const paths = WORDS.map((word) => path.replace('NAME', word));
    expect(await namesOf(paths, subjects)).toEqual([route]);
  });

  test.each([
    ['/Reports/Daily', 60, '/Reports/Daily'],
    ['/API/Timesheets/SalesByRegion', 100, '/API/Timesheets/SalesByRegion'],
    ['/timesheets/Weekly', 200, '/timesheets/Weekly'],
    ['/docs/Alice', 50, '/docs/*'],
    ['/Users/Alice', 200, '/Users/*'],
    ['/Download/KqZxVbnMtrWp', 200, '/Download/*'],
  ])('%s, with %i subjects, is named %s', async (path, subjects, route) => {
    expect(await namesOf([path], subjects)).toEqual([route]);
  });
});
