import { expect, test } from 'vitest';
import { codeBlocks, read } from '../support/docs.js';
import { start } from '../support/processes.js';

test("[1.4.4.1] [2.2.8.1] the official SDK's providers and hooks fit our types, ours fit theirs, and details are generic", async () => {
  const compiled = await start(process.execPath, ['node_modules/typescript/bin/tsc', '-p', 'test/types'])
    .ended;
  expect(compiled).toEqual({ code: 0, stdout: '', stderr: '' });
});

test('flag keys can be narrowed, and a mistyped one is then refused', async () => {
  const { code } = codeBlocks('ts').find(({ page }) => page === 'docs/core.md');
  expect(read('test/types/flag-keys/keys.ts')).toContain(code);
  const compiled = await start(process.execPath, [
    'node_modules/typescript/bin/tsc',
    '-p',
    'test/types/flag-keys',
  ]).ended;
  expect(compiled).toEqual({ code: 0, stdout: '', stderr: '' });
});
