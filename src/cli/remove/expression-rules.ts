import { ts } from 'ts-morph';
import { calleeName, isBinary, isWrapping, nameOf, unwrapped } from '../code/syntax.js';
import type { Draft, Edit, Rule } from './draft.js';
import { childDeletion, isJsxChild, keepOnly, parenthesized, replacement } from './expression-edits.js';
import { flagValueOf, isPrimitive, knownOf, truthOf } from './known.js';
import { deletion, inBraces, insertion, itemDeletion, statementLedBy } from './layout.js';
import { effectsOf } from './purity.js';

const { SyntaxKind: Kind } = ts;
const [AND, OR, OR_ELSE] = [Kind.AmpersandAmpersandToken, Kind.BarBarToken, Kind.QuestionQuestionToken];
const WITH_DEPENDENCIES = /^use(Effect|LayoutEffect|Memo|Callback|ImperativeHandle)$/;

/** Whether nothing but its truth is used. */
function isCondition(expression: ts.Node): boolean {
  const node = parenthesized(expression);
  const { parent } = node;
  if (ts.isConditionalExpression(parent) || ts.isForStatement(parent)) return parent.condition === node;
  if (isBinary(parent, AND, OR)) return isCondition(parent);
  if (ts.isCallExpression(parent)) return parent.expression.getText() === 'Boolean';
  const isNot = ts.isPrefixUnaryExpression(parent) && parent.operator === Kind.ExclamationToken;
  return (
    isNot ||
    [ts.isIfStatement, ts.isWhileStatement, ts.isDoStatement, ts.isExpressionStatement].some((test) =>
      test(parent),
    )
  );
}

function isBoolean(node: ts.Node, draft: Draft): boolean {
  if (isWrapping(node)) return isBoolean(node.expression, draft);
  if (isBinary(node, AND, OR)) return isBoolean(node.left, draft) && isBoolean(node.right, draft);
  const comparisons = [
    Kind.EqualsEqualsEqualsToken,
    Kind.ExclamationEqualsEqualsToken,
    Kind.LessThanToken,
    Kind.LessThanEqualsToken,
    Kind.GreaterThanToken,
    Kind.GreaterThanEqualsToken,
  ];
  return (
    isBinary(node, ...comparisons) ||
    (ts.isPrefixUnaryExpression(node) && node.operator === Kind.ExclamationToken) ||
    !!draft.facts.isBoolean(node)
  );
}

function isUseOfValue(node: ts.Node): boolean {
  const { parent } = node;
  if (
    ts.isIdentifier(node) &&
    !ts.isShorthandPropertyAssignment(parent) &&
    [(parent as ts.NamedDeclaration).name, (parent as ts.BindingElement).propertyName].includes(node)
  )
    return false;
  return (
    ts.isExpression(node) &&
    !ts.isExportSpecifier(parent) &&
    !ts.isExportAssignment(parent) &&
    !ts.isTypeQueryNode(parent) &&
    !ts.isQualifiedName(parent)
  );
}

/** A number or a text keeps its name. A boolean says no more by it. */
const booleans: Rule = (node, draft) => {
  if (!isUseOfValue(node) || draft.markedBy(node)) return undefined;
  const known = flagValueOf(node, draft);
  const isCast = ts.isAssertionExpression(node) && typeof known?.value !== 'boolean';
  return typeof known?.value === 'boolean' && !isCast
    ? [replacement(draft, node, draft.mark(known))]
    : undefined;
};

const awaited: Rule = (node, draft) => {
  if (!ts.isAwaitExpression(node)) return undefined;
  const { expression } = node;
  const isResolved = ts.isCallExpression(expression) && expression.expression.getText() === 'Promise.resolve';
  const value = (isResolved && expression.arguments[0]) || expression;
  const known = flagValueOf(value, draft);
  return known && isPrimitive(known.value) ? [keepOnly(draft, node, value)] : undefined;
};

/** A condition whose truth is known and that has effects: those run first, where a statement can be put before it. */
const effectsFirst: Rule = (node, draft) => {
  const truth = isBinary(node, AND, OR) && isCondition(node) ? truthOf(node, draft) : undefined;
  if (truth === undefined || flagValueOf((node as ts.BinaryExpression).left, draft)) return undefined;
  const { left, right } = node as ts.BinaryExpression;
  if (!draft.isPure(right)) return undefined;
  const [effects, statement] = [effectsOf(left, draft.facts.isInert), statementLedBy(node)];
  const marker = replacement(draft, node, draft.mark({ value: truth }));
  if (!effects.length) return [marker];
  if (statement) return [insertion(draft, statement, effects), marker];
  const { parent } = parenthesized(node);
  return ts.isIfStatement(parent) && !ts.isLabeledStatement(parent.parent)
    ? [inBraces(draft, parent)]
    : undefined;
};

/** The `false` of `a && false` or the `true` of `a || true`, as the removal of another flag may have left it. */
function decidingLiteral(side: ts.Node): ts.Node | undefined {
  const node = unwrapped(side);
  if (!isBinary(node, AND, OR)) return undefined;
  const decisive = node.operatorToken.kind === OR ? Kind.TrueKeyword : Kind.FalseKeyword;
  return node.right.kind === decisive ? node.right : undefined;
}

/** Keeps the side that the flag chose. A boolean there is now the flag's doing, and is folded further. */
function chosen(draft: Draft, node: ts.Node, side: ts.Node): Edit[] {
  const literal = decidingLiteral(side);
  if (literal) return [replacement(draft, literal, draft.mark(knownOf(literal, draft)!))];
  const known = knownOf(side, draft);
  return [
    typeof known?.value === 'boolean'
      ? replacement(draft, node, draft.mark(known))
      : keepOnly(draft, node, side),
  ];
}

const conditional: Rule = (node, draft) => {
  if (!ts.isConditionalExpression(node)) return undefined;
  const known = flagValueOf(node.condition, draft);
  if (known) return chosen(draft, node, known.value ? node.whenTrue : node.whenFalse);
  const [a, b] = [node.whenTrue, node.whenFalse].map((side) => knownOf(side, draft));
  const areSame =
    a && b && (a.isFromFlag || b.isFromFlag) && isPrimitive(a.value) && Object.is(a.value, b.value);
  return areSame && draft.isPure(node.condition) ? chosen(draft, node, node.whenTrue) : undefined;
};

const logical: Rule = (node, draft) => {
  if (!isBinary(node, AND, OR, OR_ELSE)) return undefined;
  const { left, right, operatorToken } = node;
  const known = flagValueOf(left, draft);
  if (operatorToken.kind === OR_ELSE)
    return known && [keepOnly(draft, node, known.value === null ? right : left)];
  // With this truth on its left, the operator gives that side.
  const decisive = operatorToken.kind === OR;
  if (truthOf(left, draft) === decisive) return [keepOnly(draft, node, left)];
  if (known) return chosen(draft, node, right);

  const last = flagValueOf(right, draft);
  if (!last) return undefined;
  const { parent } = parenthesized(node);
  const isExact = typeof last.value === 'boolean' && isBoolean(left, draft);
  if (!!last.value === decisive)
    return isExact && draft.isPure(left) ? [keepOnly(draft, node, right)] : undefined;
  const isChained = isBinary(parent, operatorToken.kind) && parent.left === parenthesized(node);
  return isExact || isChained || isCondition(node) ? [keepOnly(draft, node, left)] : undefined;
};

/** React shows nothing for a boolean. */
const emptyChild: Rule = (node, draft) => {
  const known =
    isJsxChild(node) &&
    (node as ts.JsxExpression).expression &&
    draft.markedBy((node as ts.JsxExpression).expression!);
  const edit =
    known && (typeof known.value === 'boolean' || known.value === null)
      ? childDeletion(draft, node)
      : undefined;
  return edit && [edit];
};

const dependency: Rule = (node, draft) => {
  const list = node.parent as ts.Node | undefined;
  if (
    !list ||
    !ts.isArrayLiteralExpression(list) ||
    !ts.isCallExpression(list.parent) ||
    !WITH_DEPENDENCIES.test(calleeName(list.parent.expression)?.text ?? '')
  )
    return undefined;
  return draft.markedBy(node) ? [itemDeletion(draft, node, list.elements)] : undefined;
};

/** What a folded condition leaves of `...(flag && { a })` and `...(flag ? [a] : [])`. */
const spread: Rule = (node, draft) => {
  if (
    !(ts.isSpreadAssignment(node) || ts.isSpreadElement(node) || ts.isJsxSpreadAttribute(node)) ||
    draft.wasThere(node)
  )
    return undefined;
  const { expression, parent } = node;
  const known = draft.markedBy(expression);
  const items = ts.isSpreadElement(node)
    ? ts.isArrayLiteralExpression(expression) && expression.elements
    : ts.isObjectLiteralExpression(expression) && expression.properties;
  const isEmpty = items ? !items.length : !!known && !known.value && !ts.isSpreadElement(node);
  if (ts.isJsxAttributes(parent)) return isEmpty ? [deletion(draft, node.getStart(), node.end)] : undefined;
  const siblings = ts.isObjectLiteralExpression(parent)
    ? parent.properties
    : ts.isArrayLiteralExpression(parent)
      ? parent.elements
      : parent.arguments!;
  if (isEmpty) return [itemDeletion(draft, node, siblings)];
  if (!items || /\n|\/[/*]/.test(expression.getText())) return undefined;
  const names = ts.isObjectLiteralExpression(parent) ? parent.properties.map(nameOf) : [];
  const isPlain = (item: ts.Node): boolean =>
    ts.isSpreadElement(node)
      ? !ts.isOmittedExpression(item)
      : (ts.isPropertyAssignment(item) || ts.isShorthandPropertyAssignment(item)) &&
        !!nameOf(item) &&
        !names.includes(nameOf(item));
  return items.every(isPlain)
    ? [
        {
          start: node.getStart(),
          end: node.end,
          text: draft.text.slice(items[0]!.getStart(), items.at(-1)!.end),
        },
      ]
    : undefined;
};

export const EXPRESSION_RULES: readonly Rule[] = [
  conditional,
  logical,
  effectsFirst,
  awaited,
  emptyChild,
  dependency,
  spread,
  booleans,
];
