import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { codeBlocks, read } from '../support/docs.js';
import { scrapeOf } from '../support/exposition.js';
import { pack, projectWith } from '../support/installs.js';
import { freePort, ROOT, run, start } from '../support/processes.js';

const cleanUps = [];
let tarball;
beforeAll(async () => void (tarball = await pack((step) => cleanUps.push(step))));
afterAll(() => Promise.all(cleanUps.map((step) => step())));

test.each([
  ['publint', ['--strict']],
  ['attw', []],
])('%s finds no fault in the tarball', async (tool, flags) => {
  expect(await start('npx', ['--no', '--', tool, tarball, ...flags]).ended).toMatchObject({ code: 0 });
});

test.each([
  ['the tarball', () => tarball],
  ['a git URL', () => `git+${pathToFileURL(ROOT).href.replace(/\/$/, '')}`],
])("installed from %s, it runs the README's example with no OpenTelemetry SDK", async (_, source) => {
  const cwd = await projectWith([source(), 'prom-client', '@opentelemetry/api']);
  expect(readdirSync(join(cwd, 'node_modules/@opentelemetry')).sort()).toEqual(['api', 'api-logs']);
  writeFileSync(join(cwd, 'app.mjs'), codeBlocks('js').find(({ page }) => page === 'README.md').code);
  const PORT = await freePort();
  const app = start(process.execPath, ['app.mjs'], { cwd, env: { PORT } });
  const text = await app.until(async () => (await fetch(`http://127.0.0.1:${PORT}/metrics`)).text());

  expect(scrapeOf(text).sum('evaluations_total')).toBe(1);
  expect(text).toContain(/^feature_flag_evaluations_total.*$/m.exec(read('README.md'))[0]);
});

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
