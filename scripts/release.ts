import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The commit that was released last. */
export const RELEASE = 'e372b95';

const ROOT = fileURLToPath(new URL('..', import.meta.url));

/** Writes the release's files, or some of its folders, into an empty `folder`. */
export function extractRelease(folder: string, paths: string[] = []): void {
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  let input: Buffer;
  try {
    input = execFileSync('git', ['archive', RELEASE, ...paths], { cwd: ROOT, maxBuffer: Infinity });
  } catch (cause) {
    throw new Error(`Cannot read commit ${RELEASE}. In a shallow clone, run: git fetch --unshallow`, {
      cause,
    });
  }
  execFileSync('tar', ['-x', '-C', folder], { input });
}

/**
 * Builds the release from this repository's history, once, and gives its folder. In a script that
 * is inside that folder, `flagscope` is the release.
 */
export function buildRelease(): string {
  const folder = join(ROOT, 'reports', RELEASE);
  const built = join(folder, 'built');
  if (existsSync(built)) return folder;
  extractRelease(folder);
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'), 'dir');
  // It was checked when it was released, and names the types of a package that is no longer installed here.
  const config = join(folder, 'tsconfig.json');
  writeFileSync(config, readFileSync(config, 'utf8').replace('"strict": true', '$&, "noCheck": true'));
  execFileSync(process.execPath, ['--import', 'tsx', 'scripts/build.ts'], { cwd: folder, stdio: 'inherit' });
  writeFileSync(built, '');
  return folder;
}
