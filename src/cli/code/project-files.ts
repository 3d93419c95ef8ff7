import { existsSync, readdirSync, statSync, type Dirent } from 'node:fs';
import { dirname, join, posix, relative, sep } from 'node:path';
import ignore, { type Ignore } from 'ignore';
import { causeOf, CommandError } from '../command-error.js';
import { readTextFile } from '../text-file.js';
import { readGitIndex, type GitIndex } from './git-index.js';

const TEST =
  /(^|\/)(tests?|specs?|e2e|cypress|__(tests|mocks|fixtures)__)\/|[.-](test|spec|cy|stories)\.\w+$/;

/** The patterns of one ignore file, and the folder that they are relative to. */
interface Rules {
  readonly folder: string;
  readonly patterns: Ignore;
}

/** With forward slashes, as the compiler and our output have them. */
export const slashed = (path: string): string => path.replaceAll(sep, '/');

export function isTestFile(relativePath: string): boolean {
  return TEST.test(relativePath);
}

function rulesIn(folder: string): Rules[] {
  return ['.git/info/exclude', '.gitignore']
    .map((name) => join(folder, name))
    .filter((path) => existsSync(path))
    .map((path) => ({ folder, patterns: ignore({ ignorecase: false }).add(readTextFile(path).text) }));
}

/** The nearest file that has a word on it decides. */
function isIgnored(path: string, isFolder: boolean, rules: readonly Rules[]): boolean {
  for (const { folder, patterns } of rules.toReversed()) {
    const { ignored, unignored } = patterns.test(slashed(relative(folder, path)) + (isFolder ? '/' : ''));
    if (ignored || unignored) return ignored;
  }
  return false;
}

/** Those of the repository around the folder, unless they ignore the very folder that was asked for. Unset outside any repository. */
function rulesAbove(root: string): Rules[] | undefined {
  const rules: Rules[] = [];
  for (let folder = root; !existsSync(join(folder, '.git')); rules.unshift(...rulesIn(folder))) {
    if (dirname(folder) === folder) return undefined;
    folder = dirname(folder);
  }
  return isIgnored(root, true, rules) ? [] : rules;
}

function leadsToFolder(link: string): boolean {
  try {
    return statSync(link).isDirectory();
  } catch {
    return false;
  }
}

/** The files of some kinds under a folder that git would not ignore, and what could not be looked into. */
export class ProjectFiles {
  /** In order. */
  readonly paths: string[] = [];
  /** By the path of a file or a folder, why it was not read. */
  readonly skipped = new Map<string, string>();
  /** Submodules, and other repositories within the folder. */
  readonly repositories: string[] = [];
  readonly #wanted: RegExp;

  constructor(root: string, wanted: RegExp) {
    this.#wanted = wanted;
    try {
      const rules = rulesAbove(root);
      this.#walk(root, rules ?? [], rules && this.#indexOf(root), false);
    } catch (error) {
      throw new CommandError(`cannot read the project: ${causeOf(error)}`);
    }
    this.paths.sort();
  }

  #indexOf(folder: string): GitIndex | undefined {
    try {
      const index = readGitIndex(folder);
      for (let path of index.sparse.filter((one) => this.#wanted.test(one) && !existsSync(one))) {
        while (!existsSync(posix.dirname(path))) path = posix.dirname(path);
        this.skipped.set(path, 'a sparse checkout leaves this out');
      }
      return index;
    } catch (error) {
      const [cause] = ((error as { stderr?: string }).stderr || causeOf(error)).split('\n');
      this.skipped.set(
        folder,
        `tracked files that .gitignore matches are missed, since git failed: ${cause}`,
      );
      return undefined;
    }
  }

  /** @param isInIgnored Within an ignored folder, only what git tracks is taken. */
  #walk(
    folder: string,
    inherited: readonly Rules[],
    index: GitIndex | undefined,
    isInIgnored: boolean,
  ): void {
    const rules = [...inherited, ...rulesIn(folder)];
    for (const entry of readdirSync(folder, { withFileTypes: true })) {
      if (entry.name === '.git' || entry.name === 'node_modules') continue;
      const path = posix.join(folder, entry.name);
      const matches = isInIgnored || isIgnored(path, entry.isDirectory(), rules);
      if (matches && !index?.tracked.has(path)) continue;
      try {
        if (!entry.isDirectory()) this.#take(path, entry);
        else if (existsSync(join(path, '.git'))) {
          this.repositories.push(path);
          this.#walk(path, [], this.#indexOf(path), false);
        } else if (index?.submodules.has(path)) this.skipped.set(path, 'this submodule is not checked out');
        else this.#walk(path, rules, index, matches);
      } catch (error) {
        this.skipped.set(path, unreadable(error));
      }
    }
  }

  #take(path: string, entry: Dirent): void {
    const isWanted = this.#wanted.test(path);
    if (entry.isSymbolicLink()) {
      if (isWanted || leadsToFolder(path)) this.skipped.set(path, 'this symbolic link is not followed');
    } else if (isWanted && entry.isFile()) this.paths.push(path);
    else if (isWanted) this.skipped.set(path, 'this is not a regular file');
  }
}

export function unreadable(error: unknown): string {
  return `this cannot be read: ${causeOf(error).split(',')[0]}`;
}
