// Runs the specification's Gherkin suites and our own tests, and reports on each requirement.
// `--accept` records the specification's present text as the one that the tests prove.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { requirementsOf, sortRequirements, type Rule, type TestResult } from './conformance-report.js';

const DIGESTS = 'test/conformance/digests.json';
const SUITES = ['test/core', 'test/providers/multi-provider', 'test/types', 'test/web'];

interface Feature {
  tags: { name: string }[];
  elements: { name: string; steps: { result: { status: string } }[] }[];
}

function readJson<T>(path: string): T {
  return JSON.parse(readFileSync(path, 'utf8')) as T;
}

function runNode(args: string[]): boolean {
  return spawnSync(process.execPath, args, { stdio: ['ignore', 'inherit', 'inherit'] }).status === 0;
}

function count(features: Feature[], deprecated: boolean): { passed: number; total: number } {
  const scenarios = features
    .filter(({ tags }) => tags.some(({ name }) => name === '@deprecated') === deprecated)
    .flatMap(({ elements }) => elements);
  const passed = scenarios.filter(({ steps }) => steps.every(({ result }) => result.status === 'passed'));
  return { passed: passed.length, total: scenarios.length };
}

const specDir = resolve(process.env.OPENFEATURE_SPEC_DIR ?? '');
if (!existsSync(join(specDir, 'specification.json'))) {
  console.error(
    `There is no specification.json in ${specDir}. Set OPENFEATURE_SPEC_DIR to a checkout of open-feature/spec.`,
  );
  process.exit(2);
}
const requirements = requirementsOf(readJson<{ rules: Rule[] }>(join(specDir, 'specification.json')).rules);
if (process.argv.includes('--accept'))
  writeFileSync(DIGESTS, `${JSON.stringify(Object.fromEntries(requirements), null, 2)}\n`);

mkdirSync('reports', { recursive: true });
for (const stale of ['gherkin', 'tests']) rmSync(`reports/${stale}.json`, { force: true });
const gherkinPassed = runNode([
  ...[
    '--import',
    'tsx',
    'node_modules/@cucumber/cucumber/bin/cucumber.js',
    '--import',
    'test/conformance/steps.ts',
  ],
  ...[
    '--format',
    'summary',
    '--format',
    'json:reports/gherkin.json',
    join(specDir, 'specification/assets/gherkin'),
  ],
]);
const testsPassed = runNode([
  ...['node_modules/vitest/vitest.mjs', 'run', '--project=unit', '--reporter=dot', '--reporter=json'],
  ...['--outputFile.json=reports/tests.json', ...SUITES],
]);

const features = readJson<Feature[]>('reports/gherkin.json');
const gherkin = { current: count(features, false), deprecated: count(features, true) };
const { testResults } = readJson<{ testResults: { assertionResults: TestResult[] }[] }>('reports/tests.json');
const sorted = sortRequirements(
  requirements,
  testResults.flatMap(({ assertionResults }) => assertionResults),
  readJson(DIGESTS),
  readJson('test/conformance/exemptions.json'),
);

const text = [
  ...Object.entries(gherkin).map(
    ([kind, { passed, total }]) => `Gherkin, ${kind}: ${passed} of ${total} scenarios passed`,
  ),
  `Requirements: ${requirements.length}`,
  `  good: ${sorted.good.length}`,
  ...Object.entries({
    missing: sorted.missing,
    'different-text': sorted.differentText,
    extra: sorted.extra,
  }).map(([kind, ids]) => `  ${kind}: ${ids.length}  ${ids.join(' ')}`.trimEnd()),
  `  exempt: ${Object.keys(sorted.exempt).length}`,
  ...Object.entries(sorted.exempt).map(([id, reason]) => `    ${id}  ${reason}`),
].join('\n');
console.log(text);
writeFileSync('reports/conformance.txt', `${text}\n`);
writeFileSync(
  'reports/conformance.json',
  JSON.stringify({ gherkin, total: requirements.length, ...sorted }, null, 2),
);

const faults = sorted.missing.length + sorted.differentText.length + sorted.extra.length;
if (faults || !gherkinPassed || !testsPassed || !gherkin.current.total) process.exitCode = 1;
