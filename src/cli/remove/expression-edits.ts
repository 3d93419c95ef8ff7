// Edits that put one expression in place of another, with the parentheses that it needs there.
import { ts } from 'ts-morph';
import { isBinary, unwrapped, wrapped } from '../code/syntax.js';
import type { Draft, Edit } from './draft.js';
import { deeper, deletion, indentAt, moved, statementEdit } from './layout.js';

const { SyntaxKind: Kind } = ts;

/** Higher binds tighter. Those that are not told apart get parentheses beside each other. */
const Level = { comma: 0, assignment: 1, or: 2, and: 3, operator: 4, unary: 5, member: 6 } as const;

function levelOf(node: ts.Node): number {
  if (ts.isBinaryExpression(node)) {
    const { kind } = node.operatorToken;
    if (kind === Kind.CommaToken) return Level.comma;
    if (kind === Kind.BarBarToken) return Level.or;
    if (kind === Kind.AmpersandAmpersandToken) return Level.and;
    return kind === Kind.QuestionQuestionToken ||
      (kind >= Kind.FirstAssignment && kind <= Kind.LastAssignment)
      ? Level.assignment
      : Level.operator;
  }
  if (ts.isConditionalExpression(node) || ts.isArrowFunction(node) || ts.isYieldExpression(node))
    return Level.assignment;
  if (ts.isAsExpression(node) || ts.isSatisfiesExpression(node)) return Level.operator;
  const isLoose =
    !ts.isLeftHandSideExpression(node) ||
    ts.isOptionalChain(node) ||
    ts.isNumericLiteral(node) ||
    (ts.isNewExpression(node) && !node.arguments);
  return isLoose ? Level.unary : Level.member;
}

/** The least level that can stand in a node's place with no parentheses. */
function levelWanted(node: ts.Node): number {
  const { parent } = node;
  if (isBinary(parent, Kind.BarBarToken)) return Level.or;
  if (isBinary(parent, Kind.AmpersandAmpersandToken)) return Level.and;
  if (ts.isBinaryExpression(parent)) {
    const isOpen =
      isBinary(parent, Kind.CommaToken) ||
      (levelOf(parent) === Level.assignment && parent.operatorToken.kind !== Kind.QuestionQuestionToken);
    return isOpen
      ? Level.assignment
      : parent.operatorToken.kind === Kind.AsteriskAsteriskToken
        ? Level.member
        : Level.unary;
  }
  if (ts.isConditionalExpression(parent)) return parent.condition === node ? Level.or : Level.assignment;
  const isOperand =
    (parent as ts.CallExpression).expression === node || (parent as ts.TaggedTemplateExpression).tag === node;
  const isHead = [
    ts.isCallExpression,
    ts.isNewExpression,
    ts.isPropertyAccessExpression,
    ts.isElementAccessExpression,
    ts.isNonNullExpression,
    ts.isTaggedTemplateExpression,
    ts.isExpressionWithTypeArguments,
    ts.isDecorator,
  ].some((test) => test(parent));
  if (isHead && isOperand) return ts.isNewExpression(parent) ? Infinity : Level.member;
  if (ts.isPrefixUnaryExpression(parent) && parent.operator !== Kind.ExclamationToken) return Level.member;
  const isUnary = [
    ts.isPrefixUnaryExpression,
    ts.isAwaitExpression,
    ts.isTypeOfExpression,
    ts.isVoidExpression,
    ts.isDeleteExpression,
    ts.isAssertionExpression,
    ts.isSatisfiesExpression,
  ].some((test) => test(parent));
  return isUnary ? Level.unary : Level.assignment;
}

/** The node with the parentheses around it. */
export function parenthesized(node: ts.Node): ts.Node {
  return ts.isParenthesizedExpression(node.parent) ? parenthesized(node.parent) : node;
}

function bare(node: ts.Node): ts.Node {
  return ts.isParenthesizedExpression(node) ? bare(node.expression) : node;
}

const hasComments = (text: string): boolean => /\/[/*]/.test(text);

/** Comments between a node and the parentheses around it. */
function hasCommentsAround(node: ts.Node, outer: ts.Node): boolean {
  const { text } = node.getSourceFile();
  return hasComments(text.slice(outer.getStart(), node.getStart()) + text.slice(node.end, outer.end));
}

/** @param level That of `text`. */
function textEdit(draft: Draft, node: ts.Node, text: string, level: number): Edit {
  const outer = hasCommentsAround(node, parenthesized(node)) ? node : parenthesized(node);
  const start = outer.getStart();
  const leader = ts.findAncestor(outer, (one) =>
    one.getStart() === start
      ? ts.isExpressionStatement(one) || (ts.isArrowFunction(one.parent) && one.parent.body === one)
      : 'quit',
  );
  const wouldBeBlock = !!leader && /^(\{|(async\s+)?function\b|class\b)/.test(text);
  const placed = level < levelWanted(outer) || wouldBeBlock ? `(${text})` : text;
  if (!leader || !ts.isExpressionStatement(leader))
    return { start, end: outer.end, text: (/[\w$]/.test(draft.text[start - 1] ?? '') ? ' ' : '') + placed };
  const needsGuard = statementEdit(draft, leader, placed).text.startsWith(';');
  return { start, end: outer.end, text: (needsGuard ? ';' : '') + placed };
}

/** As JSX reads a text: blanks around a line's end go, and lines are joined by a space. */
function jsxWords(text: string): string {
  return text
    .split(/[ \t]*\r?\n\s*/)
    .filter(Boolean)
    .join(' ');
}

/** Takes a child out of an element, unless the texts on its two sides would then read otherwise. */
export function childDeletion(draft: Draft, child: ts.Node): Edit | undefined {
  const { children } = child.parent as ts.JsxElement;
  const at = children.indexOf(child as ts.JsxChild);
  const [before, after] = [children[at - 1], children[at + 1]].map((one) =>
    one && ts.isJsxText(one) ? draft.text.slice(one.pos, one.end) : '',
  ) as [string, string];
  const hasOwnLines = /\n[ \t]*$/.test(before) && /^[ \t]*\r?\n/.test(after);
  if (jsxWords(before) + jsxWords(after) !== jsxWords(before + after)) return undefined;
  return hasOwnLines
    ? deletion(draft, child.getStart(), child.end)
    : { start: child.getStart(), end: child.end, text: '' };
}

export function isJsxChild(node: ts.Node): boolean {
  return ts.isJsxExpression(node) && (ts.isJsxElement(node.parent) || ts.isJsxFragment(node.parent));
}

const isJsx = (node: ts.Node): boolean =>
  ts.isJsxElement(node) || ts.isJsxSelfClosingElement(node) || ts.isJsxFragment(node);
const isPlainText = (node: ts.Node): node is ts.StringLiteral =>
  ts.isStringLiteral(node) && /^[^\\`$"&{}<>\p{Cc}]*$/u.test(node.getText().slice(1, -1));

/** Where the braces around an expression can go with it. */
function withoutBraces(draft: Draft, node: ts.Node, kept: ts.Node): Edit | undefined {
  const holder = parenthesized(node).parent;
  const [start, end] = [holder.getStart(), holder.end];
  if (
    ts.isTemplateSpan(holder) &&
    isPlainText(kept) &&
    !ts.isTaggedTemplateExpression(holder.parent.parent) &&
    draft.text[holder.pos - 3] !== '$'
  )
    return { start: holder.pos - 2, end: holder.literal.getStart() + 1, text: kept.text };
  if (!ts.isJsxExpression(holder) || hasCommentsAround(node, holder)) return undefined;
  if (!isJsxChild(holder)) return isPlainText(kept) ? { start, end, text: `"${kept.text}"` } : undefined;
  if (isJsx(kept))
    return { start, end, text: moved(draft, kept.getStart(), kept.end, indentAt(draft.text, start)) };
  return ['null', 'undefined', 'false'].includes(kept.getText()) ? childDeletion(draft, holder) : undefined;
}

/**
 * A condition gives a plain value. Without it, a method would be called with a `this`, `eval` would see the
 * local scope, and `delete` would take effect.
 */
function wouldActAsReference(node: ts.Node, kept: ts.Node): boolean {
  const [outer, inner] = [wrapped(node), unwrapped(kept)];
  const { parent } = outer;
  const isMember = ts.isPropertyAccessExpression(inner) || ts.isElementAccessExpression(inner);
  if (ts.isCallExpression(parent))
    return parent.expression === outer && (isMember || inner.getText() === 'eval');
  return isMember && (ts.isTaggedTemplateExpression(parent) || ts.isDeleteExpression(parent));
}

/** Puts one of an expression's parts in its place. */
export function keepOnly(draft: Draft, node: ts.Node, part: ts.Node): Edit {
  const { text } = draft;
  const kept = hasCommentsAround(bare(part), part) ? part : bare(part);
  const indent = indentAt(text, parenthesized(node).getStart());
  const comments = part.pos > node.pos ? text.slice(part.pos, part.getStart()).trim() : '';
  const unbraced = comments ? undefined : withoutBraces(draft, node, kept);
  if (unbraced) return unbraced;

  const { parent } = parenthesized(node);
  const detach = wouldActAsReference(node, kept) ? '0, ' : '';
  const isOnLines =
    isJsx(kept) &&
    kept.getText().includes('\n') &&
    (ts.isReturnStatement(parent) || ts.isVariableDeclaration(parent) || ts.isArrowFunction(parent));
  if (comments || isOnLines) {
    const inner = deeper(indent);
    const lines = [
      ...(comments ? comments.split(/\s*\n\s*/) : []),
      detach + moved(draft, kept.getStart(), kept.end, inner),
    ];
    return textEdit(
      draft,
      node,
      `(${lines.map((line) => draft.lineEnd + inner + line).join('')}${draft.lineEnd}${indent})`,
      Level.member,
    );
  }
  const own = moved(draft, kept.getStart(), kept.end, indent);
  return textEdit(draft, node, detach + own, detach ? Level.comma : levelOf(kept));
}

/** Puts the text of a name, a call or a literal in an expression's place. */
export function replacement(draft: Draft, node: ts.Node, text: string): Edit {
  if (ts.isShorthandPropertyAssignment(node.parent))
    return { start: node.end, end: node.end, text: `: ${text}` };
  const level = /^\w+ as | as \w+$/.test(text)
    ? Level.operator
    : /^[-\d]/.test(text)
      ? Level.unary
      : Level.member;
  return textEdit(draft, node, text, level);
}
