// Questions about the syntax tree that need no checker.
import { ts } from 'ts-morph';

export type Wrapping =
  | ts.ParenthesizedExpression
  | ts.AsExpression
  | ts.SatisfiesExpression
  | ts.NonNullExpression
  | ts.TypeAssertion;

/** Syntax around an expression that leaves its value as it is. */
export function isWrapping(node: ts.Node): node is Wrapping {
  return (
    ts.isParenthesizedExpression(node) ||
    ts.isAssertionExpression(node) ||
    ts.isSatisfiesExpression(node) ||
    ts.isNonNullExpression(node)
  );
}

export function unwrapped(node: ts.Node): ts.Node {
  return isWrapping(node) ? unwrapped(node.expression) : node;
}

/** The node with all the wrapping around it. */
export function wrapped(node: ts.Node): ts.Node {
  return isWrapping(node.parent) && node.parent.expression === node ? wrapped(node.parent) : node;
}

/** The nodes under `root` that pass a test, outermost first. */
export function nodesIn<Found extends ts.Node>(
  root: ts.Node,
  test: (node: ts.Node) => node is Found,
): Found[];
export function nodesIn(root: ts.Node, test: (node: ts.Node) => boolean): ts.Node[];
export function nodesIn(root: ts.Node, test: (node: ts.Node) => boolean): ts.Node[] {
  const found: ts.Node[] = [];
  // A long chain of operators is deeper than the stack.
  for (const stack = [root]; stack.length;) {
    const node = stack.pop()!;
    if (test(node)) found.push(node);
    const children: ts.Node[] = [];
    node.forEachChild((child) => void children.push(child));
    for (let i = children.length - 1; i >= 0; i--) stack.push(children[i]!);
  }
  return found;
}

export function contains(outer: ts.Node, inner: ts.Node): boolean {
  return !!ts.findAncestor(inner, (node) => node === outer);
}

export function functionAround(node: ts.Node): ts.FunctionLikeDeclaration | undefined {
  return ts.findAncestor(node.parent, ts.isFunctionLike) as ts.FunctionLikeDeclaration | undefined;
}

export function hasModifier(node: ts.Node, kind: ts.SyntaxKind): boolean {
  return ts.canHaveModifiers(node) && !!ts.getModifiers(node)?.some((modifier) => modifier.kind === kind);
}

export function isBinary(
  node: ts.Node,
  ...operators: ts.SyntaxKind[]
): node is ts.BinaryExpression & { readonly isMatch?: true } {
  return ts.isBinaryExpression(node) && operators.includes(node.operatorToken.kind);
}

export function isAssignment(node: ts.Node): boolean {
  const { FirstAssignment, LastAssignment } = ts.SyntaxKind;
  return (
    ts.isBinaryExpression(node) &&
    node.operatorToken.kind >= FirstAssignment &&
    node.operatorToken.kind <= LastAssignment
  );
}

export function isStep(node: ts.Node): boolean {
  const isUnary = ts.isPrefixUnaryExpression(node) || ts.isPostfixUnaryExpression(node);
  return (
    isUnary &&
    (node.operator === ts.SyntaxKind.PlusPlusToken || node.operator === ts.SyntaxKind.MinusMinusToken)
  );
}

/** Whether an expression is assigned to, alone or within a pattern. */
export function isWritten(expression: ts.Node): boolean {
  const node = wrapped(expression);
  const { parent } = node;
  if (isAssignment(parent)) return (parent as ts.BinaryExpression).left === node;
  if (ts.isForInStatement(parent) || ts.isForOfStatement(parent)) return parent.initializer === node;
  if (ts.isArrayLiteralExpression(parent) || ts.isSpreadElement(parent)) return isWritten(parent);
  if (ts.isObjectLiteralElement(parent) && ts.isObjectLiteralExpression(parent.parent))
    return isWritten(parent.parent);
  return isStep(parent) || ts.isDeleteExpression(parent);
}

/** The name of a property, an element of a pattern or an attribute, if it is written out. */
export function nameOf(node: ts.NamedDeclaration): string | undefined {
  const name = (ts.isBindingElement(node) && node.propertyName) || node.name;
  return name && (ts.isMemberName(name) || ts.isStringLiteralLike(name) || ts.isNumericLiteral(name))
    ? name.text
    : undefined;
}

/** The last name of a callee, as `get` in `cache.get`. */
export function calleeName(callee: ts.Node): ts.MemberName | undefined {
  const node = unwrapped(callee);
  return ts.isPropertyAccessExpression(node) ? node.name : ts.isIdentifier(node) ? node : undefined;
}

export function lineAt(file: ts.SourceFile, position: number): number {
  return file.getLineAndCharacterOfPosition(position).line + 1;
}
