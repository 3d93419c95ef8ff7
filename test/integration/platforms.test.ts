// What differs by runtime or by the client that is installed, each from the packed tarball.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { COMPILER, strictErrors } from '../support/declarations.js';
import { nodeOf, pack, projectWith } from '../support/installs.js';
import { freePort, ROOT, run, start } from '../support/processes.js';
import { httpReceiver } from '../support/receivers.js';
import { otlpPackages } from '../support/recipes.js';

const [OLD, NEW] = ['prom-client', '@prometheus-io/client'];
const DENO = `@deno/${process.platform}-${process.arch}${process.platform === 'linux' ? '-glibc' : ''}`;

const cleanUps = [];
const cleanUp = (step) => cleanUps.push(step);
let node24, both, successorOnly;
beforeAll(async () => {
  const tarball = await pack();
  [node24, both, successorOnly] = await Promise.all([
    nodeOf(24),
    projectWith([tarball, OLD, NEW, `${DENO}@2`, ...otlpPackages(2)], { cleanUp }),
    projectWith([tarball, NEW], { cleanUp }),
  ]);
});
afterAll(() => Promise.all(cleanUps.map((step) => step())));

const onNode24 = (code, options) => start(node24, ['--input-type=module', '-e', code], options).ended;
const IMPORTS = `
  import { InMemoryProvider, OpenFeature } from 'flagscope';
  import { TelemetryHook } from 'flagscope/hooks';
  import { prometheus } from 'flagscope/prometheus';`;

describe('field case, the successor of prom-client', () => {
  const counting = (imports, options = '') => `${IMPORTS} ${imports}
    const metrics = prometheus(${options});
    OpenFeature.addHooks(new TelemetryHook({ exporters: [metrics], limits: { unresolvedFlags: 2000 } }));
    for (let i = 0; i < 1500; i++) await OpenFeature.getClient().getBooleanValue('k' + i, false);
    const count = (text) => text.match(/^feature_flag_evaluations_total/gm)?.length;
    console.log(count(await register.metrics()));
    await metrics.handler({}, { writeHead: () => ({ end: (text) => console.log(count(text)) }), end() {} });`;
  const COUNTED = { code: 0, stdout: '1500\n1500\n', stderr: '' };

  test('the metrics are in the global registry of the client that the application uses', async () => {
    for (const [cwd, name] of [
      [successorOnly, NEW],
      [both, NEW],
      [both, OLD],
    ])
      expect(await onNode24(counting(`import { register } from '${name}';`), { cwd }), name).toEqual(COUNTED);
  });

  test('with both in use, a warning asks for a registry, and one in OpenMetrics works', async () => {
    const imports = `import { register } from '${OLD}'; import '${NEW}';`;
    expect(await onNode24(counting(imports), { cwd: both })).toEqual({
      ...COUNTED,
      stderr: expect.stringMatching(/both .* are installed.*prometheus\(\{ registry \}\)/),
    });
    const own = `import '${OLD}'; import { Registry } from '${NEW}'; const register = new Registry(Registry.OPENMETRICS_CONTENT_TYPE);`;
    expect(await onNode24(counting(own, '{ registry: register }'), { cwd: both })).toEqual(COUNTED);
  });

  test('its registry compiles and keeps its type, with prom-client or without', () => {
    for (const cwd of [both, successorOnly]) {
      const file = join(cwd, 'app.mts');
      writeFileSync(
        file,
        `import { prometheus } from 'flagscope/prometheus'; import { Registry } from '${NEW}';
        export const kept: Registry = prometheus({ registry: new Registry() }).registry;
        export const text: Promise<string> = prometheus().registry.metrics();`,
      );
      const options = {
        ...COMPILER,
        typeRoots: [join(ROOT, 'node_modules/@types')],
      };
      expect(strictErrors([file], options)).toEqual([]);
    }
  });
});

test("field case: OTLP over HTTP follows Node's own proxy setting", async () => {
  const [proxy, collector] = [await httpReceiver(), await httpReceiver()];
  const script = `${IMPORTS} import { otlp } from 'flagscope/otlp';
    const telemetry = new TelemetryHook({ exporters: [otlp({ endpoint: '${collector.endpoint}', traces: false, logs: false })] });
    await OpenFeature.addHooks(telemetry).getClient().getBooleanValue('k', false);
    await telemetry.shutdown();`;
  const paths = async (env) => {
    const proxies = { HTTP_PROXY: proxy.endpoint, http_proxy: proxy.endpoint, NO_PROXY: '', no_proxy: '' };
    expect(await onNode24(script, { cwd: both, env: { ...proxies, ...env } })).toMatchObject({ code: 0 });
    return [proxy, collector].map(({ requests }) => [...new Set(requests.splice(0).map(({ path }) => path))]);
  };
  const [proxied, direct] = [
    [[`${collector.endpoint}/v1/metrics`], []],
    [[], ['/v1/metrics']],
  ];
  expect(await paths({ NODE_USE_ENV_PROXY: '1' })).toEqual(proxied);
  expect(await paths({ NODE_OPTIONS: '--use-env-proxy' })).toEqual(proxied);
  expect(await paths({ NODE_USE_ENV_PROXY: '1', no_proxy: '127.0.0.1' })).toEqual(direct);
  expect(await paths({ NODE_USE_ENV_PROXY: '0' })).toEqual(direct);
});

test("field case, Deno: a flag that is read outside a request is credited to no other client's", async () => {
  const port = await freePort();
  writeFileSync(
    join(both, 'server.mjs'),
    `${IMPORTS} import { requests } from 'flagscope/requests'; import { createServer } from 'node:http';
    const traffic = requests();
    OpenFeature.addHooks(new TelemetryHook({ insights: [traffic] }));
    const flag = { variants: { on: true }, defaultVariant: 'on' };
    const keys = ['request', 'connect', 'upgrade', 'clientError'];
    const client = OpenFeature.setProvider(new InMemoryProvider(Object.fromEntries(keys.map((key) => [key, flag])))).getClient();
    const read = (key) => client.getBooleanValue(key, false).then(() => console.log('read', key));
    const server = createServer(async () => {
      await read('request');
      await new Promise((resolve) => server.once('done', resolve));
      console.log(JSON.stringify(traffic.variants()));
    });
    for (const key of keys.slice(1)) server.on(key, () => read(key).then(() => key === keys.at(-1) && server.emit('done')));
    server.listen(${port}, '127.0.0.1', () => console.log('listening'));`,
  );
  const env = { DENO_NO_UPDATE_CHECK: '1', DENO_DIR: join(both, '.deno') };
  const permissions = ['--allow-net=127.0.0.1', '--allow-env', '--allow-read', '--allow-sys'];
  const deno = join(both, 'node_modules', DENO, 'deno');
  expect(await run(deno, ['--version'], { env })).toMatch(/^deno 2/);
  const app = start(deno, ['run', '--cached-only', ...permissions, 'server.mjs'], { cwd: both, env });
  await app.printed(/listening/);
  for (const [key, head] of Object.entries({
    request: 'GET / HTTP/1.1',
    connect: `CONNECT 127.0.0.1:${port} HTTP/1.1`,
    upgrade: 'GET / HTTP/1.1\r\nconnection: upgrade\r\nupgrade: websocket',
    clientError: 'no request',
  })) {
    const socket = connect(port, '127.0.0.1').on('error', () => {});
    await once(socket, 'connect');
    socket.write(`${head}\r\nhost: 127.0.0.1\r\n\r\n`);
    await app.printed(new RegExp(`read ${key}`));
  }
  expect((await app.printed(/^\{.*/m))[0]).toBe('{"request":"on"}');
});
