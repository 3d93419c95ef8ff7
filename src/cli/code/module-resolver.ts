import { existsSync, realpathSync } from 'node:fs';
import { dirname, posix } from 'node:path';
import { ts } from 'ts-morph';
import { slashed } from './project-files.js';
import { stubFor } from './sdk-stubs.js';

const BASE_OPTIONS: ts.CompilerOptions = {
  module: ts.ModuleKind.Preserve,
  moduleResolution: ts.ModuleResolutionKind.Bundler,
  allowJs: true,
  resolveJsonModule: true,
};

/** What one tsconfig.json or jsconfig.json says of the files below it. */
interface Settings {
  readonly options: ts.CompilerOptions;
  readonly cache: ts.ModuleResolutionCache;
}

function optionsIn(path: string): ts.CompilerOptions {
  const host = { ...ts.sys, readDirectory: () => [], onUnRecoverableConfigFileDiagnostic() {} };
  const parse = (file: string): ts.ParsedCommandLine | undefined =>
    ts.getParsedCommandLineOfConfigFile(file, undefined, host);
  const own = parse(path);
  // A file that only lists others, as Vite makes it, leaves the aliases to those.
  const listed = (own?.projectReferences ?? []).map(
    (reference) => parse(ts.resolveProjectReferencePath(reference))?.options,
  );
  return (own?.options.paths ? own.options : listed.find((options) => options?.paths)) ?? own?.options ?? {};
}

function textsIn(entry: unknown): string[] {
  return typeof entry === 'string' ? [entry] : Object.values(entry ?? {}).flatMap(textsIn);
}

/** Finds the source file that an import means: by a relative path, an alias, or the name of a package of the project. */
export class ModuleResolver {
  readonly #settings = new Map<string, Settings>();
  readonly #packages = new Map<string, { folder: string; manifest: Record<string, unknown> }>();

  constructor(files: readonly string[]) {
    for (const path of files.filter((file) => file.endsWith('/package.json'))) {
      const { config } = ts.readConfigFile(path, (file) => ts.sys.readFile(file)) as {
        config?: Record<string, unknown>;
      };
      if (typeof config?.name === 'string')
        this.#packages.set(config.name, { folder: dirname(path), manifest: config });
    }
  }

  /** The project's own compiler options for a file. */
  optionsFor(file: string): ts.CompilerOptions {
    return this.#settingsIn(dirname(file)).options;
  }

  /** Gives nothing for another's package. */
  resolve(specifier: string, from: string): ts.ResolvedModuleFull | undefined {
    const stub = stubFor(specifier);
    if (stub) return { resolvedFileName: stub, extension: ts.Extension.Dts };
    for (const candidate of [...this.#sourcesOf(specifier), specifier]) {
      const { options, cache } = this.#settingsIn(dirname(from));
      const found = ts.resolveModuleName(candidate, from, options, ts.sys, cache).resolvedModule;
      if (found && !found.resolvedFileName.includes('/node_modules/'))
        // A module is one and the same by whatever link it is imported.
        return {
          ...found,
          resolvedFileName: slashed(realpathSync.native(found.resolvedFileName)),
          isExternalLibraryImport: false,
          packageId: undefined,
        };
    }
    return undefined;
  }

  /** A package's manifest names what its build makes, which may not exist. So its sources are tried first. */
  #sourcesOf(specifier: string): string[] {
    const [, name = '', subpath = ''] = /^((?:@[^/]+\/)?[^/]+)(.*)$/.exec(specifier) ?? [];
    const found = this.#packages.get(name);
    if (!found) return [];
    const { exports, source, module, main } = found.manifest;
    const exported = (exports as Record<string, unknown> | undefined)?.[`.${subpath}`];
    const entries = textsIn(subpath ? exported : [source, exported ?? exports, module, main]).map((entry) =>
      entry.replace(/(\.d)?\.[cm]?[jt]sx?$/, ''),
    );
    const unbuilt = entries.map((entry) =>
      entry.replace(/^(\.\/)?(dist|build|lib|out)(\/(esm|cjs|types|src))*\//, 'src/'),
    );
    return [...unbuilt, ...entries, `src${subpath || '/index'}`, `.${subpath || '/index'}`].map((entry) =>
      posix.join(found.folder, entry),
    );
  }

  #settingsIn(folder: string): Settings {
    let settings = this.#settings.get(folder);
    if (settings) return settings;
    const path = ['tsconfig', 'jsconfig', 'tsconfig.base']
      .map((name) => `${folder}/${name}.json`)
      .find((file) => existsSync(file));
    if (!path && dirname(folder) !== folder) settings = this.#settingsIn(dirname(folder));
    else {
      const options = { ...(path && optionsIn(path)), ...BASE_OPTIONS };
      settings = { options, cache: ts.createModuleResolutionCache(folder, (name) => name, options) };
    }
    this.#settings.set(folder, settings);
    return settings;
  }
}
