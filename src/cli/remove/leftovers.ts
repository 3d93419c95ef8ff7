import { ts } from 'ts-morph';
import type { Project } from '../code/project.js';
import { byPlace, linesNaming, placeOf, templateReferences, type Place } from '../code/references.js';
import { nodesIn, unwrapped } from '../code/syntax.js';
import type { Rewritten } from './rewrite-file.js';
import type { Change } from './write-files.js';

/** Something that a person must look at. Its line is that of the file once it is changed. */
export interface Leftover extends Place {
  readonly note: string;
}

/** The lines on which a piece of code ends in a text, however a formatter has laid it out. */
function linesWith(code: string, text: string): number[] {
  const bare = (part: string): string => part.replace(/[\s,;]/g, '').replaceAll('"', "'");
  const [wanted, lines] = [bare(code), text.split('\n').map(bare)];
  const whole = lines.join('');
  let end = 0;
  return lines.flatMap(({ length }, i) => {
    const from = Math.max(end + 1 - wanted.length, 0);
    return wanted && whole.slice(from, (end += length)).includes(wanted) ? i + 1 : [];
  });
}

/** A call as far as its first argument, which is mostly the key. The rest may have been edited. */
function openingOf(node: ts.Node): string {
  const first = ts.isCallExpression(node) ? node.arguments[0] : undefined;
  return node.getText().slice(0, first && first.end - node.getStart());
}

/** What a removal leaves for a person. Of several notes on one line, the first stands. */
export class Leftovers {
  readonly #project: Project;
  readonly #changes: readonly Change[];
  readonly #found: Leftover[] = [];

  constructor(project: Project, changes: readonly Change[]) {
    this.#project = project;
    this.#changes = changes;
  }

  /** In a file that has changed, the code is found again by its text. */
  addIfStillThere(node: ts.Node, note: string): void {
    const file = node.getSourceFile();
    const text = this.#textOf(file);
    if (!this.#project.pathOf(file)) this.#found.push({ file: file.fileName, line: 1, note });
    else if (text === file.text) this.#found.push({ ...placeOf(node, this.#project), note });
    else this.#add(this.#project.pathOf(file)!, linesWith(openingOf(node), text), note);
  }

  addNotes(file: ts.SourceFile, { text, notes }: Rewritten): void {
    for (const { line, note } of notes) {
      const formatted = linesWith(text.split('\n')[line - 1]!, this.#textOf(file));
      const nearest = formatted.sort((a, b) => Math.abs(a - line) - Math.abs(b - line))[0];
      this.#add(this.#project.pathOf(file)!, [nearest ?? line], note);
    }
  }

  /** Each other place that has the key, or a constant that holds it. */
  addMentions(key: string): void {
    const project = this.#project;
    for (const { key: read, file, line } of templateReferences(project))
      if (read === key) this.#add(file, [line], 'a template reads the flag');
    const files = project.symbols.files.filter((file) => project.pathOf(file) && !project.isGenerated(file));
    const noteIn = (file: ts.SourceFile): string =>
      project.isTest(file) ? 'a test names the flag' : 'the key still stands here';
    for (const file of files.filter(({ text }) => text.includes(key))) {
      const lines = this.#textOf(file).split('\n');
      // A line that we wrote has a variable of that name.
      const naming = linesNaming(key, this.#textOf(file)).filter(
        (line) => file.text.includes(lines[line - 1]!.trim()) || /['"`]/.test(lines[line - 1]!),
      );
      this.#add(project.pathOf(file)!, naming, noteIn(file));
      for (const use of this.#usesOfConstants(key, file))
        if (files.includes(use.getSourceFile())) this.addIfStillThere(use, noteIn(use.getSourceFile()));
    }
    for (const { path, text } of project.otherTexts(undefined, true))
      this.#add(path, linesNaming(key, text), 'the key still stands here');
  }

  list(): Leftover[] {
    const found = this.#found;
    return found.filter((one, i) => found.findIndex((other) => !byPlace(one, other)) === i).sort(byPlace);
  }

  #usesOfConstants(key: string, file: ts.SourceFile): ts.Node[] {
    const { symbols } = this.#project;
    const holdsKey = (node: ts.Node): node is ts.NamedDeclaration => {
      const isConstant =
        ts.isEnumMember(node) || ts.isVariableDeclaration(node) || ts.isPropertyAssignment(node);
      const value = isConstant && node.initializer && unwrapped(node.initializer);
      return !!value && ts.isStringLiteralLike(value) && value.text === key;
    };
    return nodesIn(file, holdsKey).flatMap((constant) =>
      symbols
        .named(constant.name!.getText())
        .filter((name) => name !== constant.name && symbols.declarationsOf(name).includes(constant))
        .filter(({ parent }) => !ts.isImportSpecifier(parent) && !ts.isExportSpecifier(parent))
        .map((name) => (ts.isPropertyAccessExpression(name.parent) ? name.parent : name)),
    );
  }

  #textOf({ fileName, text }: ts.SourceFile): string {
    return this.#changes.find(({ path }) => path === fileName)?.text ?? text;
  }

  #add(file: string, lines: readonly number[], note: string): void {
    this.#found.push(...lines.map((line) => ({ file, line, note })));
  }
}
