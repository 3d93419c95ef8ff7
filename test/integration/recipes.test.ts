// Each recipe of the manual, followed in a new project from the packed tarball.
import { once } from 'node:events';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { newPage } from '../support/browser.js';
import { startCollector } from '../support/collector.js';
import { scrapeOf } from '../support/exposition.js';
import { pack } from '../support/installs.js';
import { freePort, run, start } from '../support/processes.js';
import { follow, otlpPackages } from '../support/recipes.js';
import { startRedis } from '../support/redis-server.js';

const tarball = await pack();

async function accepts(port) {
  const socket = connect(port, '127.0.0.1');
  await once(socket, 'connect');
  return socket.destroy();
}

/** Starts a server, and has three users ask it for their flag. */
async function visited(command, args, { cwd, env, port, warmsUp }) {
  const PORT = port ?? (await freePort());
  const app = start(command, args, { cwd, env: { ...env, PORT } });
  const get = async (path) => (await fetch(`http://127.0.0.1:${PORT}${path}`)).text();
  // Next.js listens before it has run its instrumentation.
  await app.until(() => (warmsUp ? fetch(`http://127.0.0.1:${PORT}/metrics`) : accepts(PORT)));
  const answers = [await get('/?user=a'), await get('/?user=b'), await get('/?user=c')];
  expect(answers, app.output.stderr).toEqual(['true', 'true', 'true']);
  return { ...app, scrape: async () => scrapeOf(await get('/metrics')) };
}

const COUNTED = ['evaluations', 'exposures', 'requests'];
const scraped = (metrics) => COUNTED.map((name) => metrics.sum(`${name}_total`, { variant: 'on' }));
const collected = ({ total }) => COUNTED.map((name) => total(`feature_flag.${name}`));

test("Express with sdk-node, installed after the README's line", async () => {
  const [cwd, collector] = [await follow('express', tarball), await startCollector()];
  const env = { OTEL_EXPORTER_OTLP_ENDPOINT: collector.endpoint(), OTEL_NODE_RESOURCE_DETECTORS: 'env' };
  const app = await visited(process.execPath, ['app.mjs'], { cwd, env });
  expect(await app.stop('SIGTERM')).toMatchObject({ code: 0, stderr: '' });
  const output = await collector.output();
  expect(collected(output)).toEqual([3, 3, 3]);
  expect(output.spans.map(({ attributes }) => attributes['feature_flag.variant.new-checkout'])).toEqual([
    'on',
    'on',
    'on',
  ]);
});

test("Hono, whose middleware names a regression's route", async () => {
  const cwd = await follow('hono', tarball);
  const app = await visited(process.execPath, ['app.mjs'], { cwd });
  expect([scraped(await app.scrape()), app.output.stderr]).toEqual([[3, 3, 3], '']);
  await app.stop();

  // The same application, with a route that a flag breaks.
  const broken = `
    const engine = { variants: { on: true, off: false }, contextEvaluator: ({ targetingKey }) => (targetingKey % 2 ? 'on' : 'off') };
    await OpenFeature.setProviderAndWait(new provider.constructor({ engine }));
    app.get('/shops/:name', async (c) =>
      c.text('', (await flags.getBooleanValue('engine', false, { targetingKey: c.req.query('user') })) ? 500 : 200));
    app.get('*', (c) => c.text('A page'));
    serve(`;
  writeFileSync(
    join(cwd, 'app.mjs'),
    readFileSync(join(cwd, 'app.mjs'), 'utf8').replace(/^serve\(/m, broken),
  );
  const PORT = await freePort();
  const failing = start(process.execPath, ['app.mjs'], { cwd, env: { PORT } });
  await failing.until(() => accepts(PORT));
  for (let user = 0; user < 200; user++) await fetch(`http://127.0.0.1:${PORT}/shops/corner?user=${user}`);
  expect((await failing.printed(/.+/))[0]).toBe('engine GET /shops/:name');
});

test("pino's lines have their request's variants", async () => {
  const app = await visited(process.execPath, ['app.mjs'], { cwd: await follow('pino', tarball) });
  const [lines] = await app.printed(/(.+\n){3}/);
  expect(
    lines
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line)),
  ).toMatchObject(Array(3).fill({ flags: { 'new-checkout': 'on' }, msg: 'checkout shown' }));
});

test('a BullMQ worker that reads no flag names the variant that queued its failing jobs', async () => {
  const [cwd, redis, PORT] = [
    await follow('bullmq', tarball),
    await startRedis(['--appendonly', 'no']),
    await freePort(),
  ];
  const provider = join(cwd, 'provider.mjs');
  const split = "contextEvaluator: ({ targetingKey }) => (targetingKey % 2 ? 'on' : 'off')";
  writeFileSync(provider, readFileSync(provider, 'utf8').replace("defaultVariant: 'on'", split));
  const env = { PORT, REDIS_URL: redis.url, FLAGSCOPE_SECRET: 'a secret of the test' };
  const [app, worker] = Object.entries({ shop: 'app.mjs', billing: 'worker.mjs' }).map(([name, file]) =>
    start(process.execPath, [file], { cwd, env: { ...env, OTEL_SERVICE_NAME: name } }),
  );
  await app.until(() => accepts(PORT));
  for (let user = 0; user < 300; user++) await fetch(`http://127.0.0.1:${PORT}/?user=${user}`);
  expect((await worker.printed(/.+/))[0]).toBe('billing new-checkout on invoice');
  expect([app.output, worker.output.stderr]).toEqual([{ stdout: '', stderr: '' }, '']);
});

test('NestJS, with our core in the place of the official SDK', async () => {
  const cwd = await follow('nest', tarball);
  const same = "require('@openfeature/nestjs-sdk').OpenFeature === require('flagscope').OpenFeature";
  expect(await run(process.execPath, ['-p', same], { cwd })).toBe('true\n');
  buildSync({
    entryPoints: [join(cwd, 'main.ts')],
    outfile: join(cwd, 'main.js'),
    bundle: true,
    packages: 'external',
    platform: 'node',
    tsconfigRaw: { compilerOptions: { experimentalDecorators: true } },
  });
  const app = await visited(process.execPath, ['main.js'], { cwd });
  expect([scraped(await app.scrape()), app.output.stderr]).toEqual([[3, 3, 3], '']);
});

test('a Next.js production build, which warns if prom-client is left in the bundle', async () => {
  const cwd = await follow('next', tarball);
  const env = { NEXT_TELEMETRY_DISABLED: '1', NEXT_IGNORE_INCORRECT_LOCKFILE: '1', NODE_ENV: 'production' };
  const next = 'node_modules/next/dist/bin/next';
  const served = async () => {
    await run(process.execPath, [next, 'build'], { cwd, env });
    return visited(process.execPath, [next, 'start', '--hostname', '127.0.0.1'], { cwd, env, warmsUp: true });
  };
  const app = await served();
  expect([scraped(await app.scrape()), app.output.stderr]).toEqual([[3, 3, 3], '']);
  await app.stop();

  rmSync(join(cwd, 'next.config.mjs'));
  expect((await served()).output.stderr).toContain("serverExternalPackages: ['prom-client']");
});

test('a Lambda bundle in either format has delivered when each call returns', async () => {
  const cwd = await follow('lambda', tarball, otlpPackages(2));
  rmSync(join(cwd, 'node_modules'), { recursive: true });
  for (const file of ['handler.cjs', 'handler.mjs']) {
    const collector = await startCollector();
    // Killed at once, as a frozen process would never send anything later.
    const script = `import('./dist/${file}').then(async ({ handler }) => {
      for (const user of 'abc') console.log(await handler({ user }));
      process.kill(process.pid, 'SIGKILL');
    })`;
    const env = { OTEL_EXPORTER_OTLP_ENDPOINT: collector.endpoint() };
    expect(await start(process.execPath, ['-e', script], { cwd, env }).ended).toEqual({
      code: 'SIGKILL',
      stdout: 'true\ntrue\ntrue\n',
      stderr: '',
    });
    expect(collected(await collector.output())).toEqual([3, 3, 3]);
  }
});

test('workerd', async () => {
  const cwd = await follow('workerd', tarball, [...otlpPackages(2), 'workerd']);
  const [collector, port] = [await startCollector(), await freePort()];
  // As Wrangler bundles it.
  buildSync({
    entryPoints: [join(cwd, 'worker.mts')],
    outfile: join(cwd, 'bundle.js'),
    bundle: true,
    format: 'esm',
    conditions: ['workerd', 'worker', 'browser'],
    external: ['node:*'],
  });
  // Whatever the worker fetches goes to the collector.
  writeFileSync(
    join(cwd, 'config.capnp'),
    `using Workerd = import "/workerd/workerd.capnp";
    const config :Workerd.Config = (
      services = [
        (name = "collector", external = (address = "${new URL(collector.endpoint()).host}", http = ())),
        (name = "main", worker = (
          modules = [(name = "bundle.js", esModule = embed "bundle.js")],
          compatibilityDate = "2025-09-15", compatibilityFlags = ["nodejs_compat"], globalOutbound = "collector",
          bindings = [(name = "COLLECTOR", text = "${collector.endpoint()}")]))],
      sockets = [(name = "http", address = "127.0.0.1:${port}", http = (), service = "main")]);`,
  );
  const binary = (await run(process.execPath, ['-p', "require('workerd').default"], { cwd })).trim();
  const app = await visited(binary, ['serve', 'config.capnp'], { cwd, port });
  await expect
    .poll(() => [collected(collector.written()), app.output])
    .toEqual([[3, 3, 3], { stdout: '', stderr: expect.not.stringMatching(/flagscope|error/i) }]);
  expect(collector.written().points('flagscope.start_time').at(-1).value).toBeGreaterThan(1.7e9);
});

test('the official React SDK runs on our core by a bundler alias, and an npm alias throws', async () => {
  const cwd = await follow('react', tarball);
  const rendered = async (script) => {
    const { page, errors } = await newPage();
    await page.setContent('<main></main>');
    await page.addScriptTag({ content: script });
    return { page, errors };
  };
  const bundled = (contents, sdk) =>
    buildSync({
      stdin: { contents, loader: 'jsx', resolveDir: cwd },
      absWorkingDir: cwd,
      alias: { '@openfeature/web-sdk': sdk, 'node:async_hooks': './empty.cjs' },
      jsx: 'automatic',
      bundle: true,
      write: false,
    }).outputFiles[0].text;
  writeFileSync(join(cwd, 'empty.cjs'), '');

  const app = await rendered(readFileSync(join(cwd, 'app.js'), 'utf8'));
  await expect.poll(() => app.page.innerText('h1')).toBe('Welcome');
  expect([await app.page.evaluate("Symbol.for('flagscope/web-api') in globalThis"), app.errors]).toEqual([
    true,
    [],
  ]);

  const inTests = await rendered(
    bundled(
      `import { OpenFeature, OpenFeatureTestProvider, useFlag } from '@openfeature/react-sdk';
      import { createRoot } from 'react-dom/client';
      const Flag = () => { const { value, reason } = useFlag('k', 'default'); return <p>{value} {reason}</p>; };
      globalThis.change = () => OpenFeature.getProvider('b').putConfiguration({ k: { variants: { v: 'changed' }, defaultVariant: 'v' } });
      createRoot(document.querySelector('main')).render(<>
        <OpenFeatureTestProvider domain="a" provider={{}}><Flag /></OpenFeatureTestProvider>
        <OpenFeatureTestProvider domain="b" flagValueMap={{ k: 'given' }} delayMs={20}><Flag /></OpenFeatureTestProvider>
      </>);`,
      'flagscope/web',
    ),
  );
  const shown = () => inTests.page.locator('p').allInnerTexts();
  await expect.poll(shown).toEqual(['default No-op', 'given STATIC']);
  await inTests.page.evaluate('change()');
  await expect.poll(shown).toEqual(['default No-op', 'changed STATIC']);

  const wrong = await rendered(bundled(readFileSync(join(cwd, 'app.jsx'), 'utf8'), 'flagscope'));
  await expect.poll(() => wrong.errors.join()).toMatch(/Error: 'flagscope' is the server SDK/);
});
