import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect } from 'vitest';
import { codeBlocks, read } from './docs.js';
import { scrapeOf } from './exposition.js';
import { freePort, ROOT, start } from './processes.js';

export const CHECKOUT = pathToFileURL(ROOT).pathname.replace(/\/$/, '');

export async function expectReadmeExample(cwd, flags = []) {
  writeFileSync(join(cwd, 'app.mjs'), codeBlocks('js').find(({ page }) => page === 'README.md').code);
  const PORT = await freePort();
  const app = start(process.execPath, [...flags, 'app.mjs'], { cwd, env: { PORT } });
  const get = async (path) => (await fetch(`http://127.0.0.1:${PORT}${path}`)).text();
  expect(await app.until(() => get('/'))).toBe('true\n');
  const text = await get('/metrics');
  expect(scrapeOf(text).sum('evaluations_total')).toBe(1);
  expect(text.match(/^feature_flag_requests.*$/gm)).toEqual(
    read('README.md').match(/^feature_flag_requests.*$/gm),
  );
}
