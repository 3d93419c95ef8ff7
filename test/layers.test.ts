import { ESLint } from 'eslint';
import { expect, test } from 'vitest';
import ts from 'typescript-eslint';

const eslint = new ESLint({ overrideConfig: ts.configs.disableTypeChecked });

test.each([
  ['src/core/a.ts', "import '../telemetry/text.js'", true],
  ['src/server/a.ts', "import 'prom-client'", true],
  ['src/web/a.ts', "import 'node:events'", true],
  ['src/telemetry/a.ts', "export { a } from '../core/errors.js'", true],
  ['src/telemetry/a.ts', "export type { A } from '../core/errors.js'", false],
  ['hooks/bridge/a.ts', "import '../../exporters/otel/index.js'", true],
  ['hooks/presets.ts', "import '../exporters/otel/index.js'", false],
  ['hooks/presets.ts', "import '../exporters/otlp/index.js'", true],
  ['exporters/jsonl/a.ts', "import '../../hooks/index.js'", true],
  ['dashboards/generator/a.ts', "import 'flagscope/otel'", true],
  ['test/core/a.test.ts', "import '../../src/core/api.js'", true],
])('in %s, the linter refuses %s: %s', async (filePath, code, refused) => {
  const [{ messages }] = await eslint.lintText(code, { filePath });
  expect(messages.map(({ ruleId }) => ruleId)).toEqual(
    refused ? ['@typescript-eslint/no-restricted-imports'] : [],
  );
});
