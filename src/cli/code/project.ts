import { realpathSync, statSync } from 'node:fs';
import { posix } from 'node:path';
import { getHeapStatistics } from 'node:v8';
import { ts } from 'ts-morph';
import { causeOf, CommandError } from '../command-error.js';
import type { Progress } from '../progress.js';
import { readTextFile } from '../text-file.js';
import { library } from './compiler.js';
import { ModuleResolver } from './module-resolver.js';
import { isTestFile, projectFiles, slashed } from './project-files.js';
import { STUBS } from './sdk-stubs.js';
import { Symbols } from './symbols.js';

const SOURCE = /(?<!\.min)\.[cm]?[jt]sx?$/;
/** Their scripts are read as a file with `.ts` added to the name. */
const COMPONENT = /\.(vue|svelte|astro)$/;
const SCRIPTS = /(?<=<script\b[^>]*>)[^]*?(?=<\/script>)|(?<=^---)[^]*?(?=\n---)/g;
/** Other files in which a flag's key may stand. */
const OTHER_TEXT =
  /\.(json[c5]?|ya?ml|toml|html?|vue|svelte|astro|mdx|feature|go|py|rb|java|kt|cs|php|rs|ex|swift)$/;
const MAX_OTHER_BYTES = 1_000_000;
/** Measured on 10,000 files. */
const HEAP_FOR_A_BYTE = 70;

export const COMPILER_OPTIONS: ts.CompilerOptions = {
  target: ts.ScriptTarget.ESNext,
  module: ts.ModuleKind.Preserve,
  moduleResolution: ts.ModuleResolutionKind.Bundler,
  moduleDetection: ts.ModuleDetectionKind.Auto,
  jsx: ts.JsxEmit.Preserve,
  lib: ['lib.es2023.d.ts'],
  types: [],
  allowJs: true,
  resolveJsonModule: true,
  experimentalDecorators: true,
  strict: true,
  noImplicitAny: false,
  noEmit: true,
};

/** The scripts of a component, with blanks for the rest so that each keeps its place. */
function scriptsIn(text: string): string {
  let scripts = '';
  for (const { index, 0: script } of text.matchAll(SCRIPTS))
    scripts += text.slice(scripts.length, index).replace(/[^\r\n]/g, ' ') + script;
  return scripts;
}

/** Node ends a process that runs out of heap before it can say why. */
function warnIfTooLarge(paths: Iterable<string>): void {
  const needed =
    HEAP_FOR_A_BYTE * Array.from(paths, (path) => statSync(path).size).reduce((a, b) => a + b, 0);
  if (needed > getHeapStatistics().heap_size_limit)
    console.error(
      `flagscope: this much code may need more memory than Node allows. Set NODE_OPTIONS=--max-old-space-size=${Math.ceil(needed / 1e9) * 1500}, or give a smaller folder`,
    );
}

/** The code under one folder, as one program. */
export class Project {
  readonly root: string;
  readonly resolver: ModuleResolver;
  readonly program: ts.Program;
  readonly symbols: Symbols;
  readonly #files: readonly string[];
  /** By the compiler's name, each source file's own. */
  readonly #sources = new Map<string, string>();
  readonly #parsed = new Map<string, ts.SourceFile | undefined>();
  readonly #progress: Progress;

  constructor(folder: string, progress: Progress) {
    this.root = slashed(realpathSync(folder));
    this.#files = projectFiles(this.root);
    this.#progress = progress;
    this.resolver = new ModuleResolver(this.#files);
    for (const path of this.#files)
      if (SOURCE.test(path) || COMPONENT.test(path))
        this.#sources.set(COMPONENT.test(path) ? `${path}.ts` : path, path);
    warnIfTooLarge(this.#sources.values());
    this.program = this.programOf([...this.#sources.keys()]);
    progress.say(() => 'Following names');
    const code = this.program.getSourceFiles().filter((file) => !file.isDeclarationFile);
    this.symbols = new Symbols(this.program.getTypeChecker(), code);
  }

  get size(): number {
    return this.#sources.size;
  }

  /** Relative to the folder. Gives nothing for a file that is only imported from outside it, or that git ignores. */
  pathOf({ fileName }: ts.SourceFile): string | undefined {
    const path = this.#sources.get(fileName);
    return path && posix.relative(this.root, path);
  }

  isTest(file: ts.SourceFile): boolean {
    return isTestFile(this.pathOf(file) ?? '');
  }

  isComponent(file: ts.SourceFile): boolean {
    return COMPONENT.test(this.pathOf(file) ?? '');
  }

  /** Whether a tool made it, and would undo an edit. */
  isGenerated(file: ts.SourceFile): boolean {
    return (
      /(^|[/._-])generated[/._-]/.test(this.pathOf(file) ?? '') ||
      /@generated|DO NOT EDIT/.test(file.text.slice(0, 500))
    );
  }

  /** The files that are no JavaScript or TypeScript, and may name a flag. */
  *otherTexts(pattern = OTHER_TEXT): Generator<{ path: string; text: string }> {
    for (const path of this.#files)
      if (pattern.test(path) && statSync(path).size <= MAX_OTHER_BYTES)
        yield { path: posix.relative(this.root, path), text: this.#read(path) };
  }

  /** @param changed Other texts for some of the files. */
  programOf(roots: readonly string[], changed: ReadonlyMap<string, string> = new Map()): ts.Program {
    const names = new Set([...roots, ...Object.keys(STUBS)]);
    const host: ts.CompilerHost = {
      ...ts.createCompilerHost(COMPILER_OPTIONS),
      getDefaultLibLocation: () => library.folder,
      getSourceFile: (name, options) => {
        if (changed.has(name)) return ts.createSourceFile(name, changed.get(name)!, options, true);
        if (!this.#parsed.has(name)) this.#parsed.set(name, this.#parse(name, options));
        return this.#parsed.get(name);
      },
      resolveModuleNameLiterals: (literals, from) =>
        literals.map(({ text }) => {
          const resolvedModule = this.resolver.resolve(text, from);
          if (resolvedModule) names.add(resolvedModule.resolvedFileName);
          return { resolvedModule };
        }),
      jsDocParsingMode: ts.JSDocParsingMode.ParseForTypeInfo,
    };
    // The compiler would follow imports by recursion, and a long chain of them overflows the stack.
    for (;;) {
      const { size } = names;
      const program = ts.createProgram([...names], { ...COMPILER_OPTIONS, noResolve: true }, host);
      if (names.size === size) return program;
    }
  }

  #parse(name: string, options: ts.ScriptTarget | ts.CreateSourceFileOptions): ts.SourceFile | undefined {
    this.#progress.say(() => `Reading file ${Math.min(this.#parsed.size, this.size)} of ${this.size}`);
    const path = this.#sources.get(name);
    const text =
      STUBS[name] ??
      (path
        ? this.#read(path)
        : name.startsWith(slashed(library.folder))
          ? library.read(name)
          : ts.sys.readFile(name));
    return text === undefined
      ? undefined
      : ts.createSourceFile(name, path && path !== name ? scriptsIn(text) : text, options);
  }

  #read(path: string): string {
    try {
      return readTextFile(path).text;
    } catch (error) {
      throw new CommandError(`cannot read the project: ${causeOf(error)}`);
    }
  }
}
