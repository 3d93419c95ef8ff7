import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { codeBlocks, pages, read } from './support/docs.js';
import { ROOT, scratchFolder, startScript } from './support/processes.js';

// Blocks that need something are run by the integration suite that has it.
test.each(codeBlocks('js').filter(({ needs }) => !needs))('$title runs', async ({ code, prints }) => {
  const { stdout, ...rest } = await startScript(code, {
    env: { DATA_DIR: scratchFolder(), SUBJECT_SECRET: 'test' },
  }).ended;
  expect(rest).toEqual({ code: 0, stderr: '' });
  if (prints) expect(stdout).toBe(prints);
});

test.each(pages)('the links of %s lead somewhere', (page) => {
  const targets = [...read(page).matchAll(/\]\((?!https?:)([^)#]+)[^)]*\)/g)].map(([, target]) => target);
  expect(targets.filter((target) => !existsSync(join(ROOT, dirname(page), target)))).toEqual([]);
});
