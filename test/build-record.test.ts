import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { buildIfChanged } from '../scripts/build-record.js';
import { ROOT, scratchFolder } from './support/processes.js';

function write(folder, name, text) {
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, name), text);
}

test('a build is left out only if its inputs and its output are unchanged', async () => {
  process.chdir(scratchFolder());
  onTestFinished(() => process.chdir(ROOT));
  async function builds(meanwhile = () => {}) {
    let hasBuilt = false;
    await buildIfChanged(async () => (write('dist', 'a.js', 'built'), meanwhile(), (hasBuilt = true)));
    return hasBuilt;
  }
  for (const change of [
    () => write('src/core', 'a.ts', 'new'),
    () => write('src/core', 'a.ts', 'edited'),
    () => rmSync('src/core/a.ts'),
    () => write('.', 'package-lock.json', '{}'),
    () => write('dist', 'a.js', 'edited'),
    () => rmSync('dist', { recursive: true }),
    () => (rmSync('dist/a.js'), builds(() => write('hooks', 'a.ts', 'saved during the build'))),
  ]) {
    await change();
    expect([await builds(), await builds()], `${change}`).toEqual([true, false]);
  }
});
