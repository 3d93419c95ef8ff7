import { once } from 'node:events';
import { Agent, request } from 'node:http';
import { text } from 'node:stream/consumers';
import { context, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import express5 from 'express';
import express4 from 'express-4';
import fc from 'fast-check';
import { inspector } from 'flagscope/inspector';
import { createIsolatedOpenFeatureAPI } from 'flagscope/isolated';
import { describe, expect, onTestFinished, test } from 'vitest';
import { serve } from '../support/processes.js';
import { watched } from '../support/requests.js';

const SEED = Number(process.env.SEED ?? 1);
const RUNS = Number(process.env.RUNS ?? 5);

/** Routers before 2.3 keep no text of a pattern. */
function withoutRawPaths(router) {
  for (const layer of router.stack) {
    delete layer.rawPath;
    if (layer.handle.stack) withoutRawPaths(layer.handle);
  }
}

/** Each is a pattern, and a path for a value. */
const COMMON = [
  ['/:name', (v) => `/${v}`],
  ['/@:handle', (v) => `/@${v}`],
  ['/reset-:token', (v) => `/reset-${v}`],
  ['/export-:email.csv', (v) => `/export-${v}.csv`],
  ['/api/:org/billing', (v) => `/api/${v}/billing`],
  ['/from-:a/to-:b', (v) => `/from-${v}/to-${v}`],
  [['/old/:name', '/new~:name'], (v) => `/new~${v}`],
  [/^\/u_[^/]+/, (v) => `/u_${v}`],
  [/^\/docs\/([^/]+)\/raw/, (v) => `/docs/${v}/raw`],
];
const VERSIONS = [
  [
    'Express 5',
    express5,
    [
      ['/files{/:folder}', (v) => `/files/${v}`],
      ['/t{-:x}/*rest/end', (v) => `/t-${v}/${v}/${v}/end`],
    ],
  ],
  ['Express 5 before 5.3', express5, [], withoutRawPaths],
  [
    'Express 4',
    express4,
    [
      ['/files/:folder?', (v) => `/files/${v}`],
      ['/n:id([^/]{3,})', (v) => `/n${v}`],
      ['/w*/end', (v) => `/w${v}/end`],
    ],
  ],
];

/** The ways in which a request gets from a pattern to its handler, with the path after the pattern's. */
const MOUNTS = {
  router: (express, app, pattern, handler) => (
    app.use(pattern, express.Router().get('/view', handler)),
    '/view'
  ),
  'nested router': (express, app, pattern, handler) => (
    app.use(
      express.Router().use(pattern, express.Router().use('/inner', express.Router().get('/view', handler))),
    ),
    '/inner/view'
  ),
  app: (express, app, pattern, handler) => (app.use(pattern, express().get('/view', handler)), '/view'),
  'router in an app': (express, app, pattern, handler) => (
    app.use(express().use(pattern, express.Router().get('/view', handler))),
    '/view'
  ),
  function(express, app, pattern, handler) {
    const router = express.Router().get('/view', handler);
    return (app.use(pattern, (...args) => router(...args)), '/view');
  },
  middleware: (_, app, pattern, handler) => (app.use(pattern, handler), '/view'),
  route: (_, app, pattern, handler) => (app.get(pattern, handler), ''),
};

/** Asks for each path as many users, of whom those with the variant fail. Gives the route and all that was shown. */
async function visit(express, mount, paths, prepare) {
  const page = inspector();
  const seen = await watched(createIsolatedOpenFeatureAPI(), {}, { exporters: [page] });
  const app = express().set('env', 'test').get('/inspector', page.handler);
  const suffix = mount(app, ({ headers: { user } }, response, next) =>
    seen
      .ask(user % 2 ? 'on' : 'off', 'k', user)
      .then((variant) => (variant === 'on' ? next(new Error('declined')) : response.end())),
  );
  prepare?.(app.router);
  const { url, port } = await serve(app);
  const agent = new Agent({ keepAlive: true });
  const get = async (path, user) =>
    text(
      (await once(request({ host: '127.0.0.1', port, path, agent, headers: { user } }).end(), 'response'))[0],
    );
  for (let user = 0; user < 80; user++) await get(paths[(user >> 1) % paths.length] + suffix, user);
  agent.destroy();
  await seen.telemetry.flush();
  const shown = [
    await seen.everything(),
    JSON.stringify(seen.traffic.comparisons()),
    await (await fetch(`${url}/inspector?data`)).text(),
  ];
  const routes = seen.traffic
    .regressions()
    .flatMap(({ signal, route }) => (signal === 'errors' ? [route] : []));
  await seen.telemetry.shutdown();
  return { routes, shown: shown.join() };
}

describe.each(VERSIONS)('on %s', (_, express, own, prepare) => {
  test.each([
    ['/@:handle', '/@some_name_', '/@*/view'],
    ['/reset-:token', '/reset-_x9_', '/reset-*/view'],
    ['/export-:email.csv', '/export-%C3%A9_.csv', '/export-*/view'],
    ['/api/:org', '/api/a', '/api/:org/view'],
    ['/api/:org', '/api/api', '/api/:org/view'],
  ])('a router on %s, asked for %s, is named %s', async (pattern, path, route) => {
    const { routes } = await visit(
      express,
      (app, handler) => MOUNTS.router(express, app, pattern, handler),
      [path],
      prepare,
    );
    expect(routes).toEqual([route]);
  });

  test('behind a catch-all, routes are still learnt', async () => {
    const pattern = express === express4 ? '*' : '/*rest';
    const mount = (app, handler) => MOUNTS.middleware(express, app, pattern, handler);
    expect((await visit(express, mount, ['/wishlist'], prepare)).routes).toEqual(['/wishlist/view']);
  });

  test.each(Object.keys(MOUNTS))("no parameter's value is shown, through: %s", (kind) => {
    // Around its core, which reads like a word of a route, a value has any characters.
    const edge = fc.oneof(
      fc.constant(''),
      fc.constantFrom(...'_~!$=-'),
      fc.string({ unit: 'binary', maxLength: 3 }),
    );
    const value = fc
      .tuple(edge, edge)
      .map((edges) => edges.map(encodeURIComponent).join('zelda').replaceAll('.', '_'));
    return fc.assert(
      fc.asyncProperty(
        fc.constantFrom(...COMMON, ...own),
        fc.array(value, { minLength: 1, maxLength: 3 }),
        async ([pattern, pathOf], values) => {
          const { routes, shown } = await visit(
            express,
            (app, handler) => MOUNTS[kind](express, app, pattern, handler),
            values.map(pathOf),
            prepare,
          );
          expect(routes).toHaveLength(1);
          expect(shown).not.toMatch(/elda/i);
        },
      ),
      { seed: SEED, numRuns: RUNS },
    );
  });
});

test('templates with ids in them are bounded, with a warning', async () => {
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  onTestFinished(() => context.disable());
  const seen = await watched(createIsolatedOpenFeatureAPI());
  const tracer = seen.providers.tracerProvider.getTracer('test');
  const { url } = await serve(({ url: path, headers: { user } }, response) => {
    const span = tracer.startSpan('GET', { attributes: { 'http.route': path } });
    void context.with(trace.setSpan(context.active(), span), async () => {
      const variant = await seen.ask(user % 2 ? 'on' : 'off', 'k', user);
      response.writeHead(variant === 'on' && path.endsWith('/pay') ? 500 : 200).end();
    });
  });
  const get = async (path, user) => (await fetch(url + path, { headers: { user } })).text();
  for (let id = 0; id < 45; id++) await get(`/${id}${'/a'.repeat(450)}`, 0);
  for (let user = 0; user < 80; user++) await get(`/orders/${user}/pay`, user);
  expect(seen.traffic.regressions()).toContainEqual(expect.objectContaining({ route: '(other)' }));
  expect(seen.warnings).toEqual([expect.stringContaining('too many route templates')]);
});
