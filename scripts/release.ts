import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The commit that was released last. */
export const RELEASE = '60da765';

/** The released commits, oldest first. Each build is held to all of them. */
export const RELEASES = ['e372b95', '5397fbb', RELEASE] as const;
export type Release = (typeof RELEASES)[number];

type Manifest = Record<'dependencies' | 'devDependencies' | 'peerDependencies', object>;

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'flagscope');

/** What a release's build needs, beside the types of its peers. The rest of its tools are for its tests. */
const BUILD_TOOLS = /^(typescript|tsx|esbuild|rolldown|uplot|@types\/(node|react))$/;

/** Peers of a release that this checkout does not install. */
const KEPT_PEERS = ['@typescript/typescript6'];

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

/** Makes `folder`, unless it exists. Two processes may do so at once, and the first to end is kept. */
function makeOnce(folder: string, make: (draft: string) => void): string {
  if (existsSync(folder)) return folder;
  const draft = `${folder}.${process.pid}`;
  try {
    make(draft);
    if (!existsSync(folder)) renameSync(draft, folder);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return folder;
}

/** Builds by the tools of the release's own lock file, so ours are free to change, and then removes them. */
function build(commit: Release, folder: string): void {
  extractRelease(commit, folder);
  // Standard output is left to the caller, such as the benchmark's tables.
  const npm = (...args: string[]): unknown =>
    execFileSync('npm', [...args, '--loglevel=error'], { cwd: folder, encoding: 'utf8' });
  const install = ['ci', '--ignore-scripts', '--prefer-offline', '--no-audit', '--no-fund'];

  const path = join(folder, 'package.json');
  const text = readFileSync(path, 'utf8');
  const manifest = JSON.parse(text) as Manifest;
  const tools = (isWanted: (name: string) => boolean): object =>
    Object.fromEntries(Object.entries(manifest.devDependencies).filter(([name]) => isWanted(name)));
  function installWith(changes: Partial<Manifest>, ...flags: string[]): void {
    writeFileSync(path, JSON.stringify({ ...manifest, ...changes }));
    npm(...install, ...flags);
    writeFileSync(path, text);
  }
  const isForBuild = (name: string): boolean => BUILD_TOOLS.test(name) || name in manifest.peerDependencies;
  installWith({ devDependencies: tools(isForBuild) }, '--include=dev');
  npm('run', 'build');
  const isKept = (name: string): boolean => KEPT_PEERS.includes(name);
  installWith(
    {
      dependencies: { ...manifest.dependencies, ...tools(isKept) },
      devDependencies: tools((name) => !isKept(name)),
    },
    '--omit=dev',
    '--omit=peer',
    '--omit=optional',
  );
}

/**
 * Builds a release from this repository's history, once for each machine, and gives a copy of it in this
 * checkout. In a script that is inside that folder, `flagscope` is the release. It finds its peers in
 * the checkout, as it would in an application.
 */
export function buildRelease(commit: Release = RELEASE): string {
  return makeOnce(join(ROOT, 'reports/releases', commit), (copy) => {
    const built = makeOnce(join(CACHE, 'releases', commit), (draft) => build(commit, draft));
    cpSync(built, copy, { recursive: true, verbatimSymlinks: true });
  });
}
