// Edits that take out or move code, and leave the lines around it as a person would.
import { ts } from 'ts-morph';
import { isBinary, isWrapping, nodesIn } from '../code/syntax.js';
import type { Draft, Edit } from './draft.js';

/** With no semicolon before it, a statement that begins so would continue the one before. */
const CONTINUES = /^[([`+\-/<]/;
/** These belong to the code below them, and would be wrong above anything else. */
const BOUND_COMMENT = /^\/\*\*|eslint-disable-next-line|@ts-(expect-error|ignore)|prettier-ignore|flagscope/;

const lineStart = (text: string, position: number): number => text.lastIndexOf('\n', position - 1) + 1;

export function indentAt(text: string, position: number): string {
  return /^[ \t]*/.exec(text.slice(lineStart(text, position), position))![0];
}

export const deeper = (indent: string): string => indent + (indent.includes('\t') ? '\t' : '  ');

export function statementsAround(statement: ts.Node): ts.NodeArray<ts.Statement> | undefined {
  const { statements } = statement.parent as Partial<ts.Block>;
  return statements;
}

/** A part of the file, with its later lines moved from one indentation to another. Lines within a text stay as they are. */
export function moved(
  draft: Draft,
  start: number,
  end: number,
  indent: string,
  from = indentAt(draft.text, start),
): string {
  const texts = nodesIn(
    draft.file,
    (node) =>
      (ts.isTemplateLiteralToken(node) || ts.isStringLiteral(node)) && node.end > start && node.pos < end,
  );
  return draft.text.slice(start, end).replace(/(?<=\n)[ \t]*(?=[^\s]|$)/g, (own, at: number) => {
    const isInText = texts.some((node) => node.getStart() < start + at && start + at < node.end);
    return isInText || !own.startsWith(from) ? own : indent + own.slice(from.length);
  });
}

/** Takes out a range. If it had its lines to itself they go too, with a comment at their end and a blank line that would be left over. */
export function deletion({ text }: Draft, start: number, end: number): Edit {
  const from = lineStart(text, start);
  const rest = /^[ \t]*(\/\/.*)?(\r?\n|$)/.exec(text.slice(end))?.[0];
  if (text.slice(from, start).trim() || rest === undefined) {
    const after = /^[ \t]*/.exec(text.slice(end))![0].length;
    return rest === undefined
      ? { start, end: end + after, text: '' }
      : { start: text.slice(0, start).trimEnd().length, end, text: '' };
  }
  const [before, after] = [text.slice(0, from), text.slice(end + rest.length)];
  const [blankBefore, blankAfter] = [
    /(?<=\n)[ \t]*\r?\n$/.exec(before.slice(-200))?.[0],
    /^[ \t]*\r?\n/.exec(after)?.[0],
  ];
  if (blankAfter && (blankBefore || /(^|[{:][ \t]*\r?\n)$/.test(before.slice(-200))))
    return { start: from, end: end + rest.length + blankAfter.length, text: '' };
  return {
    start: blankBefore && /^\s*(}|$)/.test(after) ? from - blankBefore.length : from,
    end: end + rest.length,
    text: '',
  };
}

/** Where a node begins, with the comments straight above it that pass a test. The file's own heading is never among them. */
export function startWithComments(
  node: ts.Node,
  belongs: (comment: string) => boolean = (comment) => BOUND_COMMENT.test(comment),
): number {
  const { text } = node.getSourceFile();
  let start = node.getStart();
  for (const { pos, end } of (ts.getLeadingCommentRanges(text, node.pos) ?? []).toReversed()) {
    const comment = text.slice(pos, end);
    if (
      /\n\s*\n/.test(text.slice(end, start)) ||
      !belongs(comment) ||
      /copyright|licen[cs]e/i.test(comment) ||
      (!pos && !ts.isFunctionDeclaration(node))
    )
      break;
    start = pos;
  }
  return start;
}

function isOpenEnded(statement: ts.Node | undefined): boolean {
  const last = statement?.getLastToken();
  if (!last || last.kind === ts.SyntaxKind.SemicolonToken) return false;
  // A closing brace ends a statement, unless it is that of an expression.
  const isBlock =
    last.kind === ts.SyntaxKind.CloseBraceToken &&
    !ts.findAncestor(last.parent, (node) =>
      node === statement!.parent ? 'quit' : ts.isExpression(node) || ts.isTypeNode(node),
    );
  return !isBlock;
}

/** Puts other statements, or none, in place of some that follow each other. */
export function statementEdit(
  draft: Draft,
  first: ts.Statement,
  text: string,
  { last = first, start = first.getStart() } = {},
): Edit {
  const list = statementsAround(first);
  const { parent } = first;
  if (!list) {
    if (!text && ts.isIfStatement(parent) && parent.elseStatement === first)
      return { start: parent.thenStatement.end, end: first.end, text: '' };
    return { start: first.getStart(), end: first.end, text: text || '{}' };
  }
  const [previous, next] = [list[list.indexOf(first) - 1], list[list.indexOf(last) + 1]];
  // Where semicolons are left out, the one that guards the next line is the end of this statement.
  const guard = /\n[ \t]*;$/.exec(draft.text.slice(last.getStart(), last.end))?.[0];
  const end = guard ? draft.text.slice(0, last.end - guard.length).trimEnd().length : last.end;
  const follows =
    !!next &&
    !guard &&
    (CONTINUES.test(next.getText()) || !draft.text.slice(end, next.getStart()).includes('\n'));
  if (!text)
    return follows && isOpenEnded(previous) ? { start, end, text: ';' } : deletion(draft, start, end);
  const opening =
    CONTINUES.test(text.replace(/^(\s*(\/\/.*|\/\*[^]*?\*\/))*\s*/, '')) && isOpenEnded(previous) ? ';' : '';
  const lastLine = text.slice(text.lastIndexOf('\n') + 1);
  const isMidLine = !/^[ \t]*(\r?\n|$)/.test(draft.text.slice(end));
  const closing = isMidLine && lastLine.includes('//') ? draft.lineEnd + indentAt(draft.text, start) : '';
  const needsEnd = follows && (CONTINUES.test(next.getText()) ? !text.endsWith(';') : !/[;}]$/.test(text));
  return { start, end, text: opening + text + closing + (needsEnd ? ';' : '') };
}

/** Takes out a semicolon that an edit has left at the start of a line, with nothing to guard. */
export function strayGuardDeletion(draft: Draft, statement: ts.Statement): Edit | undefined {
  const { text, original } = draft;
  const [list, last, at] = [statementsAround(statement), statement.getLastToken(), statement.end - 1];
  const line = /^.*/.exec(text.slice(lineStart(text, at)))![0].trim();
  if (!list || text[at] !== ';' || text.slice(lineStart(text, at), at).trim()) return undefined;
  const isBody = ts.isEmptyStatement(last!.parent) && last!.parent !== statement;
  const isNeeded = isBody || CONTINUES.test(list[list.indexOf(statement) + 1]?.getText() ?? '');
  const wasThere = original.split('\n').some((old) => old.trim() === line);
  return isNeeded || wasThere ? undefined : deletion(draft, at, at + 1);
}

/** An expression as a statement of its own, in the file's style. */
export function asStatement(draft: Draft, expression: ts.Node, indent: string): string {
  const text = moved(draft, expression.getStart(), expression.end, indent);
  return (
    (/^(\{|(async\s+)?function\b|class\b)/.test(text) ? `(${text})` : text) +
    (/;\s*$/m.test(draft.original) ? ';' : '')
  );
}

/** The statement that an expression is the first thing to run in, if others can be put before that. */
export function statementLedBy(node: ts.Node): ts.Statement | undefined {
  const { parent } = node;
  const isFirst =
    isWrapping(parent) ||
    ts.isAwaitExpression(parent) ||
    ts.isPrefixUnaryExpression(parent) ||
    ts.isPropertyAccessExpression(parent) ||
    (ts.isConditionalExpression(parent) && parent.condition === node) ||
    (ts.isBinaryExpression(parent) && parent.left === node) ||
    (isBinary(parent, ts.SyntaxKind.EqualsToken) && ts.isIdentifier(parent.left)) ||
    ts.isVariableDeclaration(parent) ||
    (ts.isVariableDeclarationList(parent) && parent.declarations[0] === node);
  if (isFirst) return statementLedBy(parent);
  const leads = [
    ts.isVariableStatement,
    ts.isExpressionStatement,
    ts.isReturnStatement,
    ts.isIfStatement,
    ts.isSwitchStatement,
  ].some((test) => test(parent));
  return leads && statementsAround(parent) ? (parent as ts.Statement) : undefined;
}

/** Gives a block to a statement that stands alone, as after `else`, so that others can be put before it. */
export function inBraces(draft: Draft, statement: ts.Statement): Edit {
  const [start, { end }, { lineEnd }] = [statement.getStart(), statement, draft];
  const indent = indentAt(draft.text, start);
  const inner = deeper(indent);
  return { start, end, text: `{${lineEnd}${inner}${moved(draft, start, end, inner)}${lineEnd}${indent}}` };
}

/** Puts expressions as statements before another. */
export function insertion(draft: Draft, before: ts.Statement, effects: readonly ts.Node[]): Edit {
  const start = startWithComments(before);
  const indent = indentAt(draft.text, start);
  const list = statementsAround(before)!;
  const lines = effects.map((effect, i) => {
    const text = asStatement(draft, effect, indent);
    const isAtRisk = CONTINUES.test(text) && (i > 0 || isOpenEnded(list[list.indexOf(before) - 1]));
    return `${isAtRisk ? ';' : ''}${text}${!text.endsWith(';') && CONTINUES.test(before.getText()) ? ';' : ''}${draft.lineEnd}${indent}`;
  });
  return { start, end: start, text: lines.join('') };
}

/** Takes an item out of a list with commas. */
export function itemDeletion(draft: Draft, item: ts.Node, list: ts.NodeArray<ts.Node>): Edit {
  const at = list.indexOf(item);
  const [previous, next] = [list[at - 1], list[at + 1]];
  const comma = /^\s*,/.exec(draft.text.slice(item.end))?.[0];
  if (comma && (next || draft.text.slice(item.pos, item.getStart()).includes('\n')))
    return deletion(draft, item.getStart(), item.end + comma.length);
  return previous
    ? { start: previous.end, end: item.end, text: '' }
    : { start: item.pos, end: item.end + (comma?.length ?? 0), text: '' };
}
