import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { beforeAll, expect, test } from 'vitest';
import { buildRelease, extractRelease } from '../../scripts/release.js';
import { COMPILER, declarationsOf } from '../support/declarations.js';
import { ROOT, startScript } from '../support/processes.js';

let release;
beforeAll(() => void (release = buildRelease()));

const entryPointsOf = (folder) =>
  Object.entries(JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')).exports).filter(
    ([path]) => path !== './package.json',
  );

function declaredNames(folder, format) {
  const files = entryPointsOf(folder).map(([path, targets]) => [path, join(folder, targets[format].types)]);
  return [...declarationsOf(files).keys()];
}

/** What each entry point exports when it runs, and the metrics of a hook. */
async function runtimeNames(folder) {
  const script = `
    import { createRequire } from 'node:module';
    import { Registry } from 'prom-client';
    import * as hooks from 'flagscope/hooks';
    import { prometheus } from 'flagscope/prometheus';
    const names = [];
    for (const path of ${JSON.stringify(entryPointsOf(folder).map(([path]) => `flagscope${path.slice(1)}`))}) {
      names.push(...Object.keys(await import(path)).map((name) => 'import ' + path + ' ' + name));
      names.push(...Object.keys(createRequire(import.meta.url)(path)).map((name) => 'require ' + path + ' ' + name));
    }
    for (const attribution of [true, false]) {
      const registry = new Registry();
      new hooks.TelemetryHook({ attribution, exporters: [prometheus({ registry })] });
      names.push(...registry.getMetricsAsArray().map(({ name, type }) => [attribution, type, name].join(' ')));
    }
    for (const { name, kind, unit, labels } of [hooks.catalogue, hooks.officialCatalogue].flatMap(Object.values))
      names.push(...['', ...labels].map((label) => [name, kind, unit, label].join(' ')));
    console.log(JSON.stringify(names));`;
  const { stdout, stderr } = await startScript(script, { cwd: folder }).ended;
  expect(stderr).toBe('');
  return JSON.parse(stdout);
}

function errorsIn(files) {
  return ts
    .getPreEmitDiagnostics(ts.createProgram(files, COMPILER))
    .map(
      ({ file, messageText }) => `${file?.fileName}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`,
    );
}

test.each(['import', 'require'])(
  'every released type, value and member is still declared for %s',
  (format) => {
    const [released, current] = [release, ROOT].map((folder) => declaredNames(folder, format));
    expect(released).toEqual(
      expect.arrayContaining(['./hooks type TelemetryOptions.limits', '. value OpenFeature.addHooks']),
    );
    expect(released.filter((name) => !current.includes(name))).toEqual([]);
  },
);

test('every released export, metric and label is still there at run time', async () => {
  const [released, current] = [await runtimeNames(release), await runtimeNames(ROOT)];
  expect(released).toContain('require flagscope/redis redisAssignments');
  expect(released.filter((name) => !current.includes(name))).toEqual([]);
});

test('a program that compiles against the release compiles against this build', () => {
  const program = join(ROOT, 'test/release/program.ts');
  copyFileSync(program, join(release, 'program.ts'));
  expect(errorsIn([join(release, 'program.ts')])).toEqual([]);
  expect(errorsIn([program])).toEqual([]);
});

test("the release's own demo, benchmark, dashboards and type tests compile against this build", () => {
  // With no package.json of its own, the folder's `flagscope` is this build.
  const folder = join(ROOT, 'reports/released-programs');
  extractRelease(folder, ['examples', 'bench', 'dashboards/generator', 'test/types/*.types.ts']);
  const files = ts.sys.readDirectory(folder, ['.ts']);
  expect(files.length).toBeGreaterThan(25);
  expect(errorsIn(files)).toEqual([]);
});
