import { ts } from 'ts-morph';
import { SERVER, WEB } from './sdk-stubs.js';
import type { Symbols } from './symbols.js';
import { isBinary, unwrapped } from './syntax.js';
import type { Callers } from './usages.js';

/** Where a value with no type came from: a client of one SDK, something else, another's package, or we cannot tell. */
type Origin = typeof SERVER | typeof WEB | 'other' | { readonly package: string } | undefined;

const MAX_DEPTH = 6;

function originOf(
  expression: ts.Node,
  symbols: Symbols,
  callers: Callers,
  depth: number,
  isView = false,
): Origin {
  const node = unwrapped(expression);
  const type = symbols.checker.getTypeAtLocation(node).getNonNullableType();
  const declaredIn = type.getProperty('getBooleanValue')?.declarations?.[0]?.getSourceFile().fileName;
  if (declaredIn === SERVER || declaredIn === WEB) return declaredIn;
  const isOpaque =
    isView && type.getProperties().every((property) => property.declarations?.every(ts.isTypeElement));
  if (!isOpaque && !(type.flags & (ts.TypeFlags.Any | ts.TypeFlags.Unknown))) return 'other';
  if (depth > MAX_DEPTH) return undefined;

  const from = (...sources: readonly ts.Node[]): Origin => {
    const origins = new Set(sources.map((source) => originOf(source, symbols, callers, depth + 1, isView)));
    // Tests may pass a fake beside the real one.
    return (
      ([SERVER, WEB] as const).find((sdk) => origins.has(sdk)) ??
      (origins.size === 1 ? [...origins][0] : undefined)
    );
  };
  const packageOf = (source: ts.Node): Origin => {
    const origin = from(source);
    return typeof origin === 'object' ? origin : undefined;
  };
  if (ts.isAwaitExpression(node)) return from(node.expression);
  if (ts.isCallExpression(node) || ts.isNewExpression(node))
    return node.expression.getText() === 'require'
      ? { package: node.arguments?.[0]?.getText() ?? '' }
      : packageOf(node.expression);
  if (!ts.isIdentifier(node) && !ts.isPropertyAccessExpression(node)) return undefined;

  const declaration = symbols.localDeclarationOf(ts.isIdentifier(node) ? node : node.name);
  if (!declaration) return ts.isIdentifier(node) ? undefined : packageOf(node.expression);
  const imported = ts.findAncestor(declaration, ts.isImportDeclaration);
  if (imported) return { package: imported.moduleSpecifier.getText() };
  const { type: declaredType, initializer } = declaration as ts.VariableDeclaration;
  if (!isOpaque && declaredType && ts.isTypeReferenceNode(declaredType))
    return packageOf(declaredType.typeName);
  if (ts.isParameter(declaration)) return from(...callers.argumentsFor(declaration));
  if (isBinary(declaration, ts.SyntaxKind.EqualsToken)) return from(declaration.right);
  if (ts.isBindingElement(declaration)) {
    const source = ts.walkUpBindingElementsAndPatterns(declaration).initializer;
    return source && packageOf(source);
  }
  return initializer && from(initializer);
}

/** For an object with a client's method and no type, or only an interface of the project's own: its SDK, `likely` if only its name speaks for it, or else nothing. */
export function sdkOf(
  receiver: ts.Node,
  symbols: Symbols,
  callers: Callers,
  isView: boolean,
): typeof SERVER | typeof WEB | 'likely' | undefined {
  const origin = originOf(receiver, symbols, callers, 0, isView);
  if (origin === SERVER || origin === WEB) return origin;
  if (origin === 'other' || isView) return undefined;
  const isLikely = origin
    ? /flag|feature/i.test(receiver.getText() + origin.package)
    : /flag|feature|toggle|\b(_|of|get)?client\b/i.test(receiver.getText());
  return isLikely ? 'likely' : undefined;
}
