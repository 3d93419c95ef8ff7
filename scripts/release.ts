import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The commit that was released last. */
export const RELEASE = '60da765';

/** The released commits, oldest first. Each build is held to all of them. */
export const RELEASES = ['e372b95', '5397fbb', RELEASE] as const;
export type Release = (typeof RELEASES)[number];

const ROOT = fileURLToPath(new URL('..', import.meta.url));

/** The releases that have what `first` added. */
export function releasesSince(first: Release): Release[] {
  return RELEASES.slice(RELEASES.indexOf(first));
}

/** Writes a release's files, or some of its folders, into an empty `folder`. */
export function extractRelease(commit: Release, folder: string, paths: string[] = []): void {
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  let input: Buffer;
  try {
    input = execFileSync('git', ['archive', commit, ...paths], { cwd: ROOT, maxBuffer: Infinity });
  } catch (cause) {
    throw new Error(`Cannot read commit ${commit}. In a shallow clone, run: git fetch --unshallow`, {
      cause,
    });
  }
  execFileSync('tar', ['-x', '-C', folder], { input });
}

/**
 * Builds a release from this repository's history, once, and gives its folder. In a script that
 * is inside that folder, `flagscope` is the release.
 *
 * It is built by the tools of its own lock file, so ours are free to change. It then keeps only its
 * own dependencies, and finds its peers in this checkout, as it would in an application.
 */
export function buildRelease(commit: Release = RELEASE): string {
  const folder = join(ROOT, 'reports/releases', commit);
  if (existsSync(join(folder, 'built'))) return folder;
  // Two processes may build at once. Each has a folder of its own, and the first to end is kept.
  const draft = `${folder}.${process.pid}`;
  extractRelease(commit, draft);
  // Standard output is left to the caller, such as the benchmark's tables.
  const npm = (...args: string[]): unknown =>
    execFileSync('npm', [...args, '--loglevel=error'], { cwd: draft, encoding: 'utf8' });
  const install = ['ci', '--ignore-scripts', '--prefer-offline', '--no-audit', '--no-fund'];
  npm(...install, '--include=dev');
  npm('run', 'build');
  npm(...install, '--omit=dev', '--omit=peer', '--omit=optional');
  writeFileSync(join(draft, 'built'), '');
  if (existsSync(folder)) rmSync(draft, { recursive: true });
  else renameSync(draft, folder);
  return folder;
}
