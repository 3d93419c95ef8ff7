import { readdirSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { read } from '../support/docs.js';
import { nodeOf, pack, projectWith, tool } from '../support/installs.js';
import { run, scratchFolder, start } from '../support/processes.js';
import { CHECKOUT, expectReadmeExample } from '../support/readme-example.js';
import { readmePackages } from '../support/recipes.js';

const tarball = await pack();

test.each([
  ['publint', ['--strict']],
  ['attw', []],
])('%s finds no fault in the tarball', async (tool, flags) => {
  expect(await start('npx', ['--no', '--', tool, tarball, ...flags]).ended).toMatchObject({ code: 0 });
});

const NEEDS_LIBRARY = `import { OpenFeature } from 'flagscope';
const [client] = Array.of(OpenFeature.getClient());
export const isOn = await client.getBooleanValue('typed', false);`;

test.each([
  ['the tarball', 'ts-morph', () => tarball],
  ['a git URL', '@typescript/typescript6', () => `git+file://${CHECKOUT}`],
])(
  "installed from %s, it runs the README's example with no SDK or compiler, and then the command with %s alone",
  async (_, compiler, source) => {
    const cwd = await projectWith(readmePackages(source()));
    expect(readdirSync(join(cwd, 'node_modules/@opentelemetry')).sort()).toEqual(['api', 'api-logs']);
    expect(readdirSync(join(cwd, 'node_modules')).filter((name) => /typescript|ts-morph/.test(name))).toEqual(
      [],
    );
    await expectReadmeExample(cwd);

    const command = (...args) => start('npx', ['--no', '--', 'flagscope', ...args], { cwd }).ended;
    const [, install] = /Run: (.*)/.exec((await command('flags')).stderr);
    expect(install).toBe('npm install --save-dev ts-morph');
    for (const page of ['README.md', 'docs/cleanup.md']) expect(read(page)).toContain(`${install}\n`);
    // Of two packages with one `bin`, npm links the first by name when it installs both at once.
    const packages = compiler === 'ts-morph' ? ['typescript@5.9.3', compiler] : [compiler];
    await run('npm', ['install', '--save-dev', '--no-audit', '--no-fund', '--prefer-offline', ...packages], {
      cwd,
    });
    if (compiler === 'ts-morph')
      expect(await run('npx', ['--no', '--', 'tsc', '-v'], { cwd })).toBe('Version 5.9.3\n');
    expect([
      await command('flags'),
      await command('remove', 'new-checkout', '--value', 'true'),
    ]).toMatchObject([
      { code: 0, stdout: expect.stringContaining(/^STATUS.*\n.*\n/m.exec(read('README.md'))[0]) },
      { code: 0, stdout: expect.stringContaining('This would change 1 file') },
    ]);
    writeFileSync(join(cwd, 'typed.ts'), NEEDS_LIBRARY);
    expect((await command('remove', 'typed', '--value', 'true')).stdout).toContain(
      '+export const isOn = true;',
    );
  },
);

test('the ESM and CommonJS builds share one API, and a missing peer names its install command', async () => {
  const cwd = await projectWith([tarball]);
  const script = `
    import('flagscope').then(({ OpenFeature }) => console.log(OpenFeature === require('flagscope').OpenFeature));
    require('flagscope/hooks');
    try { require('flagscope/otlp').otlp(); } catch (error) { console.log(error.message); }
    try { require('flagscope/prometheus').prometheus(); } catch (error) { console.log(error.message); }`;
  expect(await run(process.execPath, ['-e', script], { cwd })).toMatch(
    /Run: npm install @opentelemetry\/core.*\n.*Run: npm install prom-client\ntrue\n$/,
  );
});

test.each([20, 24])("on Node %i, OpenTelemetry's SDK installs after the README's line", async (major) => {
  const env = { PATH: dirname(await nodeOf(major)) + delimiter + process.env.PATH };
  const cwd = await projectWith(readmePackages(tarball), { env });
  await run('npm', ['install', '--no-audit', '--no-fund', '--prefer-offline', '@opentelemetry/sdk-node'], {
    cwd,
    env,
  });
  const copies = await run('npm', ['ls', '--all', '--parseable', '@opentelemetry/api'], { cwd, env });
  expect(copies.trim().split('\n')).toHaveLength(1);
});

test('pnpm installs the tarball, and a stack trace leads to the source', async () => {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, 'package.json'), '{ "private": true }');
  const options = ['--store-dir', scratchFolder(), '--config.update-notifier=false'];
  await run(join(await tool('pnpm@10'), '.bin/pnpm'), ['add', ...options, ...readmePackages(tarball)], {
    cwd,
  });
  const script =
    "require('flagscope/otel').otel(); require('flagscope/prometheus').prometheus().registry.metrics(); require('flagscope').OpenFeature.setProvider()";
  const { stderr } = await start(process.execPath, ['--enable-source-maps', '-e', script], { cwd }).ended;
  expect(stderr).toMatch(/must be an object with a metadata.name\n.*src\/core\/bindings\.ts:\d+/);
});

test('installed under the name of the web SDK, it throws and names the right entry point', async () => {
  const cwd = await projectWith([`@openfeature/web-sdk@file:${tarball}`]);
  const script = "require('@openfeature/web-sdk').OpenFeature.getClient()";
  expect(await start(process.execPath, ['-e', script], { cwd }).ended).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("use 'flagscope/web'"),
  });
});
