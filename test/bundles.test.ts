import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { expect, test } from 'vitest';
import { BUNDLES, sizeOf } from '../bench/bundles.js';
import { read } from './support/docs.js';
import { ROOT, run, scratchFolder, startScript } from './support/processes.js';

const ours = BUNDLES.filter(({ source }) => source.includes("'flagscope"));

test.each(ours)('$name is within its budget', (bundle) => {
  const { minified, gzipped } = sizeOf(bundle);
  expect(minified).toBeLessThanOrEqual(bundle.budget.minified);
  expect(gzipped).toBeLessThanOrEqual(bundle.budget.gzipped);
});

test.each(ours)('the manual states the budget of $name', ({ name, budget }) => {
  const row = read('docs/browser.md')
    .split('\n')
    .find((line) => line.startsWith(`| ${name} `));
  const [minified, gzipped] = row.replaceAll(',', '').split('|').slice(-3, -1).map(Number);
  expect({ minified, gzipped }).toEqual(budget);
});

test('bundled, every entry point has the exports that it has in Node, and an evaluation is counted', async () => {
  const entryPoints = Object.keys(JSON.parse(read('package.json')).exports)
    .filter((path) => path !== './package.json')
    .map((path) => `flagscope${path.slice(1)}`);
  const contents = `
    import { InMemoryProvider, OpenFeature } from 'flagscope';
    import { TelemetryHook } from 'flagscope/hooks';
    import { prometheus } from 'flagscope/prometheus';
    ${entryPoints.map((path, i) => `import * as entry${i} from '${path}';`).join('\n')}
    const names = [${entryPoints.map((_, i) => `entry${i}`)}].map((entry) => Object.keys(entry).sort());
    const metrics = prometheus();
    const flags = { k: { variants: { on: true }, defaultVariant: 'on' } };
    OpenFeature.addHooks(new TelemetryHook({ exporters: [metrics] })).setProvider(new InMemoryProvider(flags));
    OpenFeature.getClient().getBooleanValue('k', false).then(async (value) => {
      const [, count] = /^feature_flag_evaluations_total.* (.+)$/m.exec(await metrics.registry.metrics());
      console.log(JSON.stringify({ names, value, count }));
    });`;
  const outfile = join(scratchFolder(), 'bundle.cjs');
  const { metafile } = buildSync({
    stdin: { contents, resolveDir: ROOT },
    outfile,
    bundle: true,
    minify: true,
    platform: 'node',
    conditions: ['module'],
    metafile: true,
  });
  const folders = Object.keys(metafile.inputs).flatMap((path) => /^dist\/\w+/.exec(path) ?? []);
  expect(new Set(folders)).toEqual(new Set(['dist/modules', 'dist/peers']));

  const { names } = JSON.parse((await startScript(contents).ended).stdout);
  expect(JSON.parse(await run(process.execPath, [outfile]))).toEqual({ names, value: true, count: '1' });
});
