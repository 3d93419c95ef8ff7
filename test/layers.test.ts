import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ESLint } from 'eslint';
import { expect, test } from 'vitest';
import ts from 'typescript-eslint';
import { ROOT, scratchFolder, start } from './support/processes.js';

const eslint = new ESLint({ overrideConfig: ts.configs.disableTypeChecked });

test.each([
  ['src/core/a.ts', "import '../telemetry/text.js'", true],
  ['src/server/a.ts', "import 'prom-client'", true],
  ['src/web/a.ts', "import 'node:events'", true],
  ['src/telemetry/a.ts', "export { a } from '../core/errors.js'", true],
  ['src/telemetry/a.ts', "export type { A } from '../core/errors.js'", false],
  ['src/telemetry/a.ts', "import './metrics/series.js'", true],
  ['src/telemetry/metrics/a.ts', "export type { A } from '../events/records.js'", true],
  ['src/telemetry/events/a.ts', "import '../delivery/deadline.js'", true],
  ['src/telemetry/delivery/a.ts', "import '../events/records.js'", false],
  ['src/telemetry/delivery/a.ts', "import '../../stores/batch-queue.js'", true],
  ['src/statistics/a.ts', "import '../telemetry/text.js'", true],
  ['src/analysis/a.ts', "import '../statistics/contrast.js'", false],
  ['src/analysis/a.ts', "import '../telemetry/text.js'", true],
  ['src/analysis/a.ts', "import 'node:events'", true],
  ['src/stores/a.ts', "import '../analysis/judge.js'", true],
  ['src/guard/a.ts', "export type { A } from '../../hooks/requests/options.js'", true],
  ['hooks/requests/capture/a.ts', "import '../../pipeline.js'", true],
  ['hooks/requests/capture/a.ts', "import '../../../src/guard/plan.js'", true],
  ['hooks/requests/capture/a.ts', "import '../routes/route-tree.js'", false],
  ['exporters/inspector/a.ts', "import '../../src/analysis/judge.js'", true],
  ['exporters/inspector/a.ts', "export type { A } from '../../src/analysis/findings.js'", false],
  ['src/stores/redis/a.ts', "import '../../../hooks/index.js'", true],
  ['hooks/attribution/a.ts', "import '../requests/index.js'", true],
  ['hooks/attribution/a.ts', "import '../pipeline.js'", true],
  ['hooks/attribution/a.ts', "import '../../src/stores/batch-queue.js'", false],
  ['exporters/jsonl/a.ts', "import '../../src/stores/batch-queue.js'", true],
  ['hooks/bridge/a.ts', "import '../../exporters/otel/index.js'", true],
  ['hooks/presets.ts', "import '../exporters/otel/index.js'", false],
  ['hooks/presets.ts', "import '../exporters/otlp/index.js'", true],
  ['exporters/jsonl/a.ts', "import '../../hooks/index.js'", true],
  ['dashboards/generator/a.ts', "import 'flagscope/otel'", true],
  ['dashboards/generator/a.ts', "import '../../src/core/api.js'", true],
  ['dashboards/generator/a.ts', "import '../../src/cli/evidence/cleanup-queries.js'", false],
  ['test/core/a.test.ts', "import '../../src/core/api.js'", true],
])('in %s, the linter refuses %s: %s', async (filePath, code, refused) => {
  const [{ messages }] = await eslint.lintText(code, { filePath });
  expect(messages.map(({ ruleId }) => ruleId)).toEqual(
    refused ? ['@typescript-eslint/no-restricted-imports'] : [],
  );
});

test('the linter refuses a cycle of type imports', async () => {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, 'a.ts'), "import type { B } from './b.js'; export type A = B[];");
  writeFileSync(join(cwd, 'b.ts'), "import type { A } from './a.js'; export type B = { a: A };");
  const args = ['--config', join(ROOT, '.dependency-cruiser.json'), '.'];
  const { code, stdout } = await start(join(ROOT, 'node_modules/.bin/depcruise'), args, { cwd }).ended;
  expect([code, stdout]).toEqual([1, expect.stringContaining('no-circular')]);
});
