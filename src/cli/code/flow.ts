// How a flag's result travels from an expression to the next.
import { ts } from 'ts-morph';
import type { Symbols } from './symbols.js';
import { functionAround, hasModifier, nameOf, nodesIn, wrapped } from './syntax.js';

/** What an expression holds of a flag. */
export interface Shape {
  readonly isPromise: boolean;
  /** The evaluation's details, in place of the bare value. */
  readonly isDetails: boolean;
}

export interface Carrier {
  readonly node: ts.Node;
  readonly shape: Shape;
}

export const BARE_VALUE: Shape = { isPromise: false, isDetails: false };

/** The widest expression around a carrier that still holds the flag: through `await` and `.value`. */
export function widened({ node: start, shape }: Carrier): Carrier {
  const node = wrapped(start);
  const { parent } = node;
  if (ts.isAwaitExpression(parent)) return widened({ node: parent, shape: { ...shape, isPromise: false } });
  const takesValue =
    shape.isDetails &&
    !shape.isPromise &&
    ts.isPropertyAccessExpression(parent) &&
    parent.name.text === 'value';
  return takesValue ? widened({ node: parent, shape: BARE_VALUE }) : { node, shape };
}

/** The constant in which a declaration or parameter keeps the flag, and what that holds. */
export function bindingOf(
  declaration: ts.VariableDeclaration | ts.ParameterDeclaration,
  shape: Shape,
  symbols: Symbols,
): { declaration: ts.NamedDeclaration; shape: Shape } | undefined {
  const { name } = declaration;
  if (ts.isIdentifier(name)) return symbols.isConstant(declaration) ? { declaration, shape } : undefined;
  if (!shape.isDetails || shape.isPromise || !ts.isObjectBindingPattern(name)) return undefined;
  const element = name.elements.find(
    (one) => nameOf(one) === 'value' && !one.dotDotDotToken && ts.isIdentifier(one.name),
  );
  return element && symbols.isConstant(element) ? { declaration: element, shape: BARE_VALUE } : undefined;
}

/** The statements that run when nothing throws. A client never does. */
export function statementsOf({ body }: ts.FunctionLikeDeclaration): readonly ts.Statement[] {
  if (!body || !ts.isBlock(body)) return [];
  return body.statements.flatMap((statement) =>
    ts.isTryStatement(statement) && !statement.finallyBlock ? [...statement.tryBlock.statements] : statement,
  );
}

/** What a call of the function around a carrier holds, if that function does nothing with the flag but always return it. */
export function returnedShape(carrier: Carrier, symbols: Symbols): Shape | undefined {
  const owner = functionAround(carrier.node);
  if (!owner || owner.asteriskToken) return undefined;
  const { node, shape } = widened(carrier);
  const { parent } = node;
  if (ts.isVariableDeclaration(parent) && parent.initializer === node) {
    const binding = bindingOf(parent, shape, symbols);
    const uses = binding ? symbols.usesOf(binding.declaration) : [];
    return uses.length === 1 && ts.isIdentifier(uses[0]!) && functionAround(uses[0]) === owner
      ? returnedShape({ node: uses[0], shape: binding!.shape }, symbols)
      : undefined;
  }
  const statements = statementsOf(owner);
  const returns = statements.flatMap((statement) =>
    nodesIn(statement, (one) => ts.isReturnStatement(one) && functionAround(one) === owner),
  );
  const isReturned =
    owner.body === node ||
    (returns.length === 1 && returns[0] === parent && statements.includes(parent as ts.Statement));
  return isReturned
    ? { ...shape, isPromise: shape.isPromise || hasModifier(owner, ts.SyntaxKind.AsyncKeyword) }
    : undefined;
}
