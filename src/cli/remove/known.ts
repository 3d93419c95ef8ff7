// What the flag's value makes of an expression.
import { ts } from 'ts-morph';
import { isBinary, isWrapping, isWritten, nameOf, wrapped } from '../code/syntax.js';
import type { Draft } from './draft.js';

const { SyntaxKind: Kind } = ts;

export interface Known {
  readonly value: unknown;
  /** Otherwise it was constant before. */
  readonly isFromFlag: boolean;
}

// The operands are primitives of any type, and JavaScript's own operators give what the program would get.
const OPERATORS: Partial<Record<ts.SyntaxKind, (a: number, b: number) => unknown>> = {
  [Kind.EqualsEqualsEqualsToken]: (a, b) => a === b,
  [Kind.ExclamationEqualsEqualsToken]: (a, b) => a !== b,
  [Kind.EqualsEqualsToken]: (a, b) => a == b,
  [Kind.ExclamationEqualsToken]: (a, b) => a != b,
  [Kind.LessThanToken]: (a, b) => a < b,
  [Kind.LessThanEqualsToken]: (a, b) => a <= b,
  [Kind.GreaterThanToken]: (a, b) => a > b,
  [Kind.GreaterThanEqualsToken]: (a, b) => a >= b,
  [Kind.PlusToken]: (a, b) => a + b,
  [Kind.MinusToken]: (a, b) => a - b,
  [Kind.AsteriskToken]: (a, b) => a * b,
  [Kind.SlashToken]: (a, b) => a / b,
  [Kind.PercentToken]: (a, b) => a % b,
};

const KEYWORDS = new Map<ts.SyntaxKind, unknown>([
  [Kind.TrueKeyword, true],
  [Kind.FalseKeyword, false],
  [Kind.NullKeyword, null],
]);
const MAX_DEPTH = 50;

export const isPrimitive = (value: unknown): boolean => typeof value !== 'object' || value === null;

function memberOf(holder: Known | undefined, name: string | undefined): Known | undefined {
  if (
    !holder ||
    isPrimitive(holder.value) ||
    name === undefined ||
    !Object.hasOwn(holder.value as object, name)
  )
    return undefined;
  return { ...holder, value: (holder.value as Record<string, unknown>)[name] };
}

/** Whether a use of a structure only takes primitives out of it, so that nothing can change it. */
function onlyReads(use: ts.Node, known: Known | undefined): boolean {
  if (!known || isWritten(use)) return false;
  const { parent } = wrapped(use);
  if (isPrimitive(known.value)) return true;
  if (ts.isPropertyAccessExpression(parent)) return onlyReads(parent, memberOf(known, parent.name.text));
  return (
    ts.isVariableDeclaration(parent) &&
    ts.isObjectBindingPattern(parent.name) &&
    parent.name.elements.every(
      (element) => !element.dotDotDotToken && isPrimitive(memberOf(known, nameOf(element))?.value),
    )
  );
}

function ofName(name: ts.Identifier, draft: Draft, depth: number): Known | undefined {
  const { symbols } = draft;
  const declaration = symbols.localDeclarationOf(name);
  if (
    !declaration ||
    !(ts.isVariableDeclaration(declaration) || ts.isBindingElement(declaration)) ||
    declaration.name === name
  )
    return undefined;
  const source = ts.isBindingElement(declaration) ? declaration.parent.parent : declaration;
  const whole =
    ts.isVariableDeclaration(source) && source.initializer
      ? knownOf(source.initializer, draft, depth + 1)
      : undefined;
  const isTaken =
    ts.isBindingElement(declaration) &&
    ts.isObjectBindingPattern(declaration.parent) &&
    !declaration.dotDotDotToken;
  const known = source === declaration ? whole : isTaken ? memberOf(whole, nameOf(declaration)) : undefined;
  if (!known?.isFromFlag || !symbols.isConstant(declaration)) return undefined;
  const isExported = ts.getCombinedModifierFlags(declaration) & ts.ModifierFlags.Export;
  return isPrimitive(known.value) ||
    (!isExported &&
      !symbols.hiddenUsesOf(declaration).length &&
      symbols.referencesTo(declaration).every((use) => onlyReads(use, known)))
    ? known
    : undefined;
}

function ofCall(
  { expression: callee, arguments: given }: ts.CallExpression,
  of: (node: ts.Node) => Known | undefined,
): Known | undefined {
  const argument = given.length === 1 ? of(given[0]!) : undefined;
  if (!argument || !isPrimitive(argument.value)) return undefined;
  if (callee.getText() === 'Boolean') return { ...argument, value: !!argument.value };
  if (
    !ts.isPropertyAccessExpression(callee) ||
    callee.name.text !== 'includes' ||
    !ts.isArrayLiteralExpression(callee.expression)
  )
    return undefined;
  const items = callee.expression.elements.map(of);
  return items.every(Boolean)
    ? { ...argument, value: items.some((item) => item!.value === argument.value) }
    : undefined;
}

/** The value of an expression that has no effects, if it is constant. */
export function knownOf(node: ts.Node, draft: Draft, depth = 0): Known | undefined {
  if (depth > MAX_DEPTH) return undefined;
  const of = (part: ts.Node): Known | undefined => knownOf(part, draft, depth + 1);
  const constant = (value: unknown): Known => ({ value, isFromFlag: false });
  const marked = draft.markedBy(node);
  if (marked) return { value: marked.value, isFromFlag: true };
  if (isWrapping(node)) return of(node.expression);
  if (ts.isStringLiteralLike(node)) return constant(node.text);
  if (ts.isNumericLiteral(node)) return constant(Number(node.text));
  if (KEYWORDS.has(node.kind)) return constant(KEYWORDS.get(node.kind));
  if (ts.isCallExpression(node)) return ofCall(node, of);
  if (ts.isPrefixUnaryExpression(node) || ts.isTypeOfExpression(node)) {
    const operand = of(ts.isTypeOfExpression(node) ? node.expression : node.operand);
    if (!operand) return undefined;
    if (ts.isTypeOfExpression(node)) return { ...operand, value: typeof operand.value };
    if (node.operator === Kind.ExclamationToken) return { ...operand, value: !operand.value };
    return node.operator === Kind.MinusToken && typeof operand.value === 'number'
      ? { ...operand, value: -operand.value }
      : undefined;
  }
  if (ts.isBinaryExpression(node)) {
    const operate = OPERATORS[node.operatorToken.kind];
    const left = operate && of(node.left);
    const right = left && of(node.right);
    if (!right || !isPrimitive(left.value) || !isPrimitive(right.value)) return undefined;
    return {
      value: operate(left.value as number, right.value as number),
      isFromFlag: left.isFromFlag || right.isFromFlag,
    };
  }
  if (!ts.isIdentifier(node) && !ts.isPropertyAccessExpression(node)) return undefined;
  if (node.getText() === 'undefined') return constant(undefined);
  const fromFlag = ts.isIdentifier(node)
    ? ofName(node, draft, depth)
    : memberOf(of(node.expression), node.name.text);
  const literal = fromFlag ? undefined : draft.facts.literalOf(node);
  return fromFlag ?? (literal === undefined ? undefined : constant(literal));
}

/** The same, only if the flag made it constant. */
export function flagValueOf(node: ts.Node, draft: Draft): Known | undefined {
  const known = knownOf(node, draft);
  return known?.isFromFlag ? known : undefined;
}

/** Whether the flag makes an expression always truthy or always falsy. It may still have effects. */
export function truthOf(node: ts.Node, draft: Draft): boolean | undefined {
  const known = flagValueOf(node, draft);
  if (known) return !!known.value;
  if (isWrapping(node)) return truthOf(node.expression, draft);
  if (ts.isPrefixUnaryExpression(node) && node.operator === Kind.ExclamationToken) {
    const truth = truthOf(node.operand, draft);
    return truth === undefined ? undefined : !truth;
  }
  if (!isBinary(node, Kind.AmpersandAmpersandToken, Kind.BarBarToken)) return undefined;
  const decisive = node.operatorToken.kind === Kind.BarBarToken;
  return truthOf(node.right, draft) === decisive || truthOf(node.left, draft) === decisive
    ? decisive
    : undefined;
}
