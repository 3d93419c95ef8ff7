import { realpathSync, statSync } from 'node:fs';
import { posix } from 'node:path';
import { getHeapStatistics } from 'node:v8';
import { ts } from 'ts-morph';
import type { Progress } from '../progress.js';
import { readTextFile } from '../text-file.js';
import { library } from './compiler.js';
import { ModuleResolver } from './module-resolver.js';
import { isTestFile, ProjectFiles, slashed, unreadable } from './project-files.js';
import { STUBS } from './sdk-stubs.js';
import { Symbols } from './symbols.js';
import { parseErrorIn, type Fault } from './syntax-errors.js';

const SOURCE = /\.[cm]?[jt]sx?$/;
const MINIFIED = /\.min\.[cm]?[jt]sx?$/;
/** Their scripts are read as a file with `.ts` added to the name. */
const COMPONENT = /\.(vue|svelte|astro)$/;
const SCRIPTS = /(?<=<script\b[^>]*>)[^]*?(?=<\/script>)|(?<=^---)[^]*?(?=\n---)/g;
/** Other files in which a flag's key may stand. */
const OTHER_TEXT =
  /\.(json[c5]?|ya?ml|toml|html?|vue|svelte|astro|mdx|feature|go|py|rb|java|kt|cs|php|rs|ex|swift)$/;
const MAX_OTHER_MB = 10;
/** Measured on 10,000 files. */
const HEAP_FOR_A_BYTE = 70;

/** A file or a folder that was not read, or not understood. The path is relative to the project's folder. */
export interface Skipped extends Fault {
  readonly file: string;
}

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
function warnIfTooLarge(bytes: number): void {
  const needed = HEAP_FOR_A_BYTE * bytes;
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
  readonly #files: ProjectFiles;
  readonly #others: string[] = [];
  readonly #notUnicode = new Set<string>();
  readonly #faults = new Map<ts.SourceFile, Fault | undefined>();
  /** By the compiler's name for a file, the specifiers that lead to it. */
  readonly #imports = new Map<string, Set<ts.StringLiteralLike>>();
  /** By the compiler's name, each source file's own. */
  readonly #sources = new Map<string, string>();
  readonly #parsed = new Map<string, ts.SourceFile | undefined>();
  readonly #progress: Progress;

  constructor(folder: string, progress: Progress) {
    this.root = slashed(realpathSync(folder));
    this.#files = new ProjectFiles(this.root, new RegExp(`${SOURCE.source}|${OTHER_TEXT.source}`));
    this.#progress = progress;
    const { paths, skipped } = this.#files;
    this.resolver = new ModuleResolver(paths);
    let bytes = 0;
    for (const path of paths) {
      try {
        const { size } = statSync(path);
        if (MINIFIED.test(path)) skipped.set(path, 'this file is minified');
        else if (SOURCE.test(path) || COMPONENT.test(path)) {
          this.#sources.set(COMPONENT.test(path) ? `${path}.ts` : path, path);
          bytes += size;
        }
        if (!OTHER_TEXT.test(path)) continue;
        if (size <= MAX_OTHER_MB * 1e6) this.#others.push(path);
        else skipped.set(path, `this file is larger than ${MAX_OTHER_MB} MB`);
      } catch (error) {
        skipped.set(path, unreadable(error));
      }
    }
    warnIfTooLarge(bytes);
    this.program = this.programOf([...this.#sources.keys()]);
    progress.say(() => 'Following names');
    const code = this.program.getSourceFiles().filter((file) => !file.isDeclarationFile);
    this.symbols = new Symbols(this.program.getTypeChecker(), code, (file) => !!this.parseErrorIn(file));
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

  /** The folder of the submodule or other repository that it is in, if it is in one. */
  repositoryOf({ fileName }: ts.SourceFile): string | undefined {
    const folder = this.#files.repositories.findLast((one) => fileName.startsWith(`${one}/`));
    return folder && posix.relative(this.root, folder);
  }

  importsOf({ fileName }: ts.SourceFile): ts.StringLiteralLike[] {
    // The compiler adds imports of its own, which have no place in the text.
    return [...(this.#imports.get(fileName) ?? [])].filter(({ pos }) => pos >= 0);
  }

  parseErrorIn(file: ts.SourceFile): Fault | undefined {
    if (!this.#faults.has(file)) this.#faults.set(file, parseErrorIn(file, this.program));
    return this.#faults.get(file);
  }

  /** Where a read of one of these keys may have been missed. Call it last, since other texts are read late. */
  skipped(keys: readonly string[]): Skipped[] {
    const misread = keys.some((key) => /\P{ASCII}/u.test(key)) ? [...this.#notUnicode] : [];
    const notes = [
      ...misread.map(
        (path) => [path, 'this file is not UTF-8, so a key that is not ASCII may be missed'] as const,
      ),
      ...this.#files.skipped,
    ];
    return [
      ...notes.map(([path, note]) => ({ file: posix.relative(this.root, path) || '.', line: 1, note })),
      ...this.symbols.files.flatMap((source) => {
        const file = this.pathOf(source);
        const fault = file && this.parseErrorIn(source);
        return fault ? { file, ...fault } : [];
      }),
    ];
  }

  /** The texts that may name a flag in a way that we do not follow: those of other languages, and the code that was skipped. */
  *otherTexts(pattern = OTHER_TEXT, withSkipped = false): Generator<{ path: string; text: string }> {
    const unparsed = withSkipped
      ? [
          ...this.#files.paths.filter((path) => MINIFIED.test(path)),
          ...this.symbols.files.flatMap(
            (file) => (this.parseErrorIn(file) && this.#sources.get(file.fileName)) ?? [],
          ),
        ]
      : [];
    for (const path of [...this.#others.filter((one) => pattern.test(one)), ...unparsed])
      yield { path: posix.relative(this.root, path), text: this.#read(path) ?? '' };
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
        literals.map((literal) => {
          const resolvedModule = this.resolver.resolve(literal.text, from);
          if (resolvedModule) {
            const name = resolvedModule.resolvedFileName;
            names.add(name);
            if (!changed.size) this.#imports.set(name, (this.#imports.get(name) ?? new Set()).add(literal));
          }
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

  #read(path: string): string | undefined {
    try {
      const { text, encoding } = readTextFile(path);
      if (encoding === 'latin1') this.#notUnicode.add(path);
      return text;
    } catch (error) {
      return void this.#files.skipped.set(path, unreadable(error));
    }
  }
}
