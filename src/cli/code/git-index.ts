import { execFileSync } from 'node:child_process';
import { posix } from 'node:path';

/** What git tracks under a folder. Paths are absolute. */
export interface GitIndex {
  /** The files, and the folders that lead to them. */
  readonly tracked: ReadonlySet<string>;
  readonly submodules: ReadonlySet<string>;
  /** The files that a sparse checkout leaves out. */
  readonly sparse: readonly string[];
}

/** Throws if git is missing, or refuses the repository. */
export function readGitIndex(folder: string): GitIndex {
  // In a hook these name one repository, and we may be in another.
  const env = { ...process.env, GIT_DIR: undefined, GIT_WORK_TREE: undefined, GIT_INDEX_FILE: undefined };
  // A repository's settings can name any program as its monitor.
  const listing = execFileSync('git', ['-c', 'core.fsmonitor=', 'ls-files', '-z', '-t', '--stage'], {
    cwd: folder,
    env,
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'pipe'],
    maxBuffer: Infinity,
  });
  const [tracked, submodules, sparse] = [new Set([folder]), new Set<string>(), [] as string[]];
  for (const [, tag, mode, name] of listing.matchAll(/(.) (\d+) [^\t]+\t([^\0]+)\0/g)) {
    const path = posix.join(folder, name!);
    if (mode === '160000') submodules.add(path);
    if (tag === 'S') sparse.push(path);
    for (let one = path; !tracked.has(one); one = posix.dirname(one)) tracked.add(one);
  }
  return { tracked, submodules, sparse };
}
