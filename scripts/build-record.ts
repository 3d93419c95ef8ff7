import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const INPUTS = ['src', 'hooks', 'exporters', 'scripts', 'package.json', 'package-lock.json', 'tsconfig.json'];
/** Beside the tools, so that `npm ci` removes it. */
const RECORD = 'node_modules/.cache/flagscope/build';

function filesIn(path: string): string[] {
  if (!statSync(path).isDirectory()) return [path];
  return readdirSync(path).flatMap((name) => filesIn(join(path, name)));
}

function digestOf(paths: string[]): string {
  const hash = createHash('sha256');
  for (const file of paths.filter(existsSync).flatMap(filesIn).sort())
    hash.update(`\0${file}\0`).update(readFileSync(file));
  return hash.digest('hex');
}

/** Calls `build`, unless its inputs and `dist` are as the last build left them. */
export async function buildIfChanged(build: () => Promise<void>): Promise<void> {
  const inputs = digestOf(INPUTS);
  const state = (): string => `${inputs} ${digestOf(['dist'])}`;
  if (existsSync(RECORD) && readFileSync(RECORD, 'utf8') === state()) return;
  await build();
  mkdirSync(dirname(RECORD), { recursive: true });
  writeFileSync(RECORD, state());
}
