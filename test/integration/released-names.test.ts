import { copyFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { beforeAll, describe, expect, test } from 'vitest';
import { buildRelease, extractRelease, RELEASES, releasesSince } from '../../scripts/release.js';
import { COMPILER, declarationsOf, programOf } from '../support/declarations.js';
import { ROOT, startScript } from '../support/processes.js';

/** What each release added: a user's program, and some names to show that the listings below find them. */
const ADDED = {
  e372b95: {
    program: 'program.ts',
    declared: ['./hooks type TelemetryOptions.limits', '. value OpenFeature.addHooks'],
    running: ['require flagscope/redis redisAssignments', 'true counter feature_flag_exposures_total'],
  },
  '5397fbb': {
    program: 'insights-program.ts',
    declared: ['./requests type Regression.baseline', './sticky type StickyOptions.segments'],
    running: [
      'import flagscope/sticky StickyProvider',
      'true counter feature_flag_cohort_requests_total',
      'true gauge feature_flag_experiment_lift',
      'requestCatalogue.cohortRequests feature_flag.cohort.requests counter {request} cohort',
      'experimentCatalogue.lift feature_flag.experiment.lift gauge  bound',
    ],
  },
  // Its command is tried in released-command.test.ts.
  '60da765': {
    program: 'guard-program.ts',
    declared: ['./guard type Rollout.minSubjects', './experiments type Experiment.aliases'],
    running: [
      'require flagscope/guard GuardedProvider',
      'import flagscope/redis redisRolloutStore',
      'rolloutCatalogue.rolloutState feature_flag.rollout.state gauge  state',
    ],
  },
};

const entryPointsOf = (folder) =>
  Object.entries(JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')).exports).filter(
    ([path]) => path !== './package.json',
  );

function declaredNames(folder, format) {
  const files = entryPointsOf(folder).map(([path, targets]) => [path, join(folder, targets[format].types)]);
  return [...declarationsOf(files).keys()];
}

/** What each entry point exports when it runs, the metrics of a hook with every insight, and the catalogues. */
async function runtimeNames(folder) {
  const script = `
    import { createRequire } from 'node:module';
    import { Registry } from 'prom-client';
    import { TelemetryHook } from 'flagscope/hooks';
    import { prometheus } from 'flagscope/prometheus';
    const names = [];
    const exported = {};
    for (const path of ${JSON.stringify(entryPointsOf(folder).map(([path]) => `flagscope${path.slice(1)}`))}) {
      Object.assign(exported, await import(path));
      names.push(...Object.keys(await import(path)).map((name) => 'import ' + path + ' ' + name));
      names.push(...Object.keys(createRequire(import.meta.url)(path)).map((name) => 'require ' + path + ' ' + name));
    }
    const plan = { name: 'e', flag: 'k', control: 'a', split: { a: 1, b: 1 }, goals: ['buy'] };
    for (const attribution of [true, false]) {
      const registry = new Registry();
      const insights = exported.requests && { insights: [exported.requests(), exported.experiments([plan])] };
      new TelemetryHook({ attribution, exporters: [prometheus({ registry })], ...insights });
      names.push(...registry.getMetricsAsArray().map(({ name, type }) => [attribution, type, name].join(' ')));
    }
    for (const catalogue of Object.keys(exported).filter((name) => /catalogue$/i.test(name)))
      for (const [id, { name, kind, unit, labels }] of Object.entries(exported[catalogue]))
        names.push(...['', ...labels].map((label) => [catalogue + '.' + id, name, kind, unit, label].join(' ')));
    console.log(JSON.stringify(names));`;
  const { stdout, stderr } = await startScript(script, { cwd: folder }).ended;
  expect(stderr).toBe('');
  return JSON.parse(stdout);
}

function errorsIn(files) {
  return ts
    .getPreEmitDiagnostics(programOf(files, COMPILER))
    .map(
      ({ file, messageText }) => `${file?.fileName}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`,
    );
}

const declaredNow = Object.fromEntries(
  ['import', 'require'].map((format) => [format, new Set(declaredNames(ROOT, format))]),
);

describe.each(RELEASES)('release %s', (commit) => {
  const added = RELEASES.slice(0, RELEASES.indexOf(commit) + 1).map((earlier) => ADDED[earlier]);
  let release;
  beforeAll(() => void (release = buildRelease(commit)));

  test.each(['import', 'require'])('every type, value and member is still declared for %s', (format) => {
    const released = declaredNames(release, format);
    expect(released).toEqual(expect.arrayContaining(added.flatMap(({ declared }) => declared)));
    // A protected field of an internal type, which broke any subclass that had a field of that name.
    const withdrawn = ['. type MultiProvider.children', './web type MultiProvider.children'];
    expect(released.filter((name) => !declaredNow[format].has(name))).toEqual(
      releasesSince('60da765').includes(commit) ? [] : withdrawn,
    );
  });

  test('every export, metric and label is still there at run time', async () => {
    const [released, current] = [await runtimeNames(release), await runtimeNames(ROOT)];
    expect(released).toEqual(expect.arrayContaining(added.flatMap(({ running }) => running)));
    expect(released.filter((name) => !current.includes(name))).toEqual([]);
  });

  test('the programs that compile against it compile against this build', () => {
    const programs = added.map(({ program }) => join(ROOT, 'test/release', program));
    const copies = added.map(({ program }) => join(release, program));
    for (const [i, program] of programs.entries()) copyFileSync(program, copies[i]);
    expect(errorsIn(copies)).toEqual([]);
    expect(errorsIn(programs)).toEqual([]);
  });

  test('its own demo, benchmark, dashboards and type tests compile against this build', () => {
    // With no package.json of its own, the folder's `flagscope` is this build.
    const folder = join(ROOT, 'reports/released-programs', commit);
    const programs = ['examples', 'bench', 'dashboards/generator', 'test/types/*.types.ts'];
    const imported = releasesSince('60da765').includes(commit) ? ['src/cli/evidence/cleanup-queries.ts'] : [];
    extractRelease(commit, folder, [...programs, ...imported, 'scripts']);
    // Of the scripts, only those that the benchmark imports are compiled.
    const files = ts.sys.readDirectory(folder, ['.ts'], ['scripts']);
    expect(files.length).toBeGreaterThan(25);
    expect(errorsIn(files)).toEqual([]);
  });
});
