import { ts } from 'ts-morph';
import { COMPILER_OPTIONS } from '../code/project.js';
import { Symbols } from '../code/symbols.js';
import type { Facts } from './facts.js';
import { isPure } from './purity.js';

/** Puts `text` in place of a range. */
export interface Edit {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

/** A value that comes from the flag. */
export interface Marked {
  readonly value: unknown;
}

const MARKER = /^__flagscope(\d+)__$/;

/** Gives one edit or several that do not overlap, or nothing if it has nothing to do with the node. */
export type Rule = (node: ts.Node, draft: Draft) => readonly Edit[] | undefined;

/**
 * A file that is being rewritten. A value from the flag stands in it as a marker, a name of our own, until the end.
 * So only what the flag made constant is folded, and a constant that was there before stays.
 */
export class Draft {
  readonly original: string;
  readonly lineEnd: string;
  readonly #name: string;
  readonly #marked: Marked[] = [];
  #file: ts.SourceFile;
  #symbols: Symbols | undefined;

  constructor(
    { fileName, text }: ts.SourceFile,
    readonly facts: Facts,
  ) {
    this.#name = fileName;
    this.original = text;
    this.lineEnd = /\r?\n/.exec(text)?.[0] ?? '\n';
    this.#file = this.#parse(text);
  }

  get file(): ts.SourceFile {
    return this.#file;
  }

  get text(): string {
    return this.#file.text;
  }

  get isTypeScript(): boolean {
    return /\.[cm]?tsx?$/.test(this.#name);
  }

  /** Of this file alone. */
  get symbols(): Symbols {
    if (this.#symbols) return this.#symbols;
    const options = { ...COMPILER_OPTIONS, lib: undefined, noLib: true, noResolve: true };
    const host = {
      ...ts.createCompilerHost(options),
      getSourceFile: () => this.#file,
      resolveModuleNameLiterals: (names: readonly unknown[]) =>
        names.map(() => ({ resolvedModule: undefined })),
    };
    return (this.#symbols = new Symbols(ts.createProgram([this.#name], options, host).getTypeChecker(), [
      this.#file,
    ]));
  }

  /** Gives the marker's name. */
  mark(marked: Marked): string {
    return `__flagscope${this.#marked.push(marked) - 1}__`;
  }

  markedBy(node: ts.Node): Marked | undefined {
    return ts.isIdentifier(node) ? this.#marked[Number(MARKER.exec(node.text)?.[1] ?? -1)] : undefined;
  }

  isPure(node: ts.Node): boolean {
    return isPure(node, this.facts.isInert);
  }

  /** Whether the file had this very text before, so that it is not ours to tidy. */
  wasThere(node: ts.Node): boolean {
    return this.original.includes(node.getText());
  }

  apply(edits: readonly Edit[]): void {
    let { text } = this;
    for (const edit of edits.toSorted((a, b) => b.start - a.start || b.end - a.end))
      text = text.slice(0, edit.start) + edit.text + text.slice(edit.end);
    this.#file = this.#parse(text);
    this.#symbols = undefined;
  }

  #parse(text: string): ts.SourceFile {
    return ts.createSourceFile(
      this.#name,
      text,
      { languageVersion: ts.ScriptTarget.ESNext, jsDocParsingMode: ts.JSDocParsingMode.ParseNone },
      true,
    );
  }
}
