import { ts } from 'ts-morph';
import { isTestFile } from './project-files.js';
import type { Project } from './project.js';
import type { Read } from './reads.js';
import { lineAt } from './syntax.js';

export interface Place {
  /** Relative to the project's folder. */
  readonly file: string;
  readonly line: number;
}

/** A read, as it is listed. */
export interface Reference extends Place {
  /** Unset if it is computed. */
  readonly key: string | undefined;
  readonly isTest: boolean;
  /** A comment there says that the flag is meant to stay. */
  readonly isPermanent: boolean;
}

const PERMANENT = /flagscope[\s:-]+permanent\b|@permanent\b|(\/\/|\/\*+|<!--)\s*permanent\b/i;
/** Angular's directives: structural or bound, whose value is an expression, or with a plain value. */
const DIRECTIVE = /(?<=\s)(\*|\[)?(?:boolean|string|number|object)FeatureFlag\]?\s*=\s*("[^"]*"|'[^']*')/g;

const linesBefore = (text: string, position: number): number => text.slice(0, position).split('\n').length;

export function byPlace(a: Place, b: Place): number {
  return a.file === b.file ? a.line - b.line : a.file < b.file ? -1 : 1;
}

export function placeOf(node: ts.Node, project: Project): Place {
  const file = node.getSourceFile();
  // A chain of calls may begin lines earlier.
  const at =
    ts.isCallExpression(node) && ts.isPropertyAccessExpression(node.expression) ? node.expression.name : node;
  return { file: project.pathOf(file)!, line: lineAt(file, at.getStart()) };
}

/** In a comment above its statement or its line, or at the end of that line. */
function isMarkedPermanent({ node, inner, keys }: Read): boolean {
  const { text } = node.getSourceFile();
  const statement = ts.findAncestor(node, (one) => ts.isStatement(one) || ts.isClassElement(one)) ?? node;
  const lineStart = text.lastIndexOf('\n', node.getStart()) + 1;
  const lineBefore = text.slice(text.lastIndexOf('\n', lineStart - 2) + 1, lineStart);
  const comments = [
    ...(ts.getLeadingCommentRanges(text, statement.pos) ?? []).map(({ pos, end }) => text.slice(pos, end)),
    /^\s*\{?\/[/*]/.test(lineBefore) ? lineBefore : '',
    /^.*/.exec(text.slice(node.end, node.end + 500))![0],
  ];
  return (
    !!keys && (comments.some((comment) => PERMANENT.test(comment)) || (!!inner && isMarkedPermanent(inner)))
  );
}

function inTemplate(file: string, text: string, firstLine = 1): Reference[] {
  const live = text.replace(/<!--[^]*?-->/g, (comment) => ' '.repeat(comment.length));
  return Array.from(live.matchAll(DIRECTIVE), ({ index, 1: isExpression, 2: quoted }) => {
    const value = quoted!.slice(1, -1);
    const line = linesBefore(text, index);
    return {
      file,
      line: firstLine - 1 + line,
      key: isExpression
        ? /^\s*(['"])(.*?)\1\s*([;,]|$|\s\w)/.exec(value)?.[2]
        : value.includes('{{')
          ? undefined
          : value,
      isTest: isTestFile(file),
      isPermanent: text
        .split('\n')
        .slice(Math.max(line - 2, 0), line)
        .some((one) => PERMANENT.test(one)),
    };
  });
}

/** Angular's templates, in files of their own and within components. */
export function templateReferences(project: Project): Reference[] {
  const inline = project.symbols.files
    .filter(({ text }) => text.includes('FeatureFlag'))
    .flatMap((file) =>
      project.symbols.namedIn(file, 'template').flatMap(({ parent }) => {
        const path = project.pathOf(file);
        if (!path || !ts.isPropertyAssignment(parent) || !ts.isStringLiteralLike(parent.initializer))
          return [];
        return inTemplate(path, parent.initializer.text, lineAt(file, parent.initializer.getStart()));
      }),
    );
  return [
    ...inline,
    ...[...project.otherTexts(/\.html?$/)].flatMap(({ path, text }) => inTemplate(path, text)),
  ];
}

/** Each key at each place once, in order. */
export function referencesOf(reads: readonly Read[], project: Project): Reference[] {
  const all = reads.flatMap((read) =>
    [...(read.keys ?? []), ...(!read.keys || read.doubt ? [undefined] : [])].map((key) => ({
      ...placeOf(read.node, project),
      key,
      isTest: project.isTest(read.node.getSourceFile()),
      isPermanent: isMarkedPermanent(read),
    })),
  );
  const distinct = new Map(
    [...all, ...templateReferences(project)].map((one) => [
      JSON.stringify([one.file, one.line, one.key]),
      one,
    ]),
  );
  return [...distinct.values()].sort(byPlace);
}

/** The lines of a text on which a key stands whole: in quotes, or as a name before a colon. */
export function linesNaming(key: string, text: string): number[] {
  if (!text.includes(key)) return [];
  const escaped = key.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
  const pattern = new RegExp(`(['"\`])${escaped}\\1|(^|[{,])\\s*${escaped}\\s*:`);
  return text.split('\n').flatMap((line, i) => (pattern.test(line) ? i + 1 : []));
}
