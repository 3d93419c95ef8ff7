// Finds TypeScript 6. The build puts this module in the place of each import of `ts-morph`.
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import type * as Morph from 'ts-morph';
import { CommandError } from '../command-error.js';

interface Compiler {
  readonly ts: typeof Morph.ts;
  /** Where the declarations of JavaScript's own library are. */
  readonly library: { readonly folder: string; read(path: string): string | undefined };
}

const require = createRequire(import.meta.url);

function installed<Package>(name: string): Package | undefined {
  try {
    require.resolve(name);
  } catch {
    return undefined;
  }
  return require(name) as Package;
}

function load(): Compiler {
  const morph = installed<typeof Morph>('ts-morph');
  if (morph?.ts.version.startsWith('6.')) {
    // It has no library files on disk, and serves them from memory under this folder.
    const host = new morph.Project({ useInMemoryFileSystem: true }).getModuleResolutionHost();
    return {
      ts: morph.ts,
      library: { folder: '/node_modules/typescript/lib', read: (path) => host.readFile(path) },
    };
  }
  // This one works too, but is not recommended: it takes over a project's `tsc`.
  const ts = installed<typeof Morph.ts>('@typescript/typescript6');
  if (ts)
    return {
      ts,
      library: { folder: dirname(ts.getDefaultLibFilePath({})), read: (path) => ts.sys.readFile(path) },
    };
  throw new CommandError(
    morph
      ? `it reads code with TypeScript 6, and this ts-morph has ${morph.ts.version}. Run: npm install --save-dev ts-morph@28`
      : 'it reads code with ts-morph, which is not installed. Run: npm install --save-dev ts-morph',
  );
}

export const { ts, library } = load();
