import { ts } from 'ts-morph';
import { isBinary, lineAt, nodesIn, unwrapped } from '../code/syntax.js';
import type { Draft } from './draft.js';
import { truthOf } from './known.js';
import { isCall } from './purity.js';
import { unnamedLocals, unusedLocals, unusedParameters } from './unused.js';

/** Something in a rewritten file that a person may want to tidy further. */
export interface Note {
  readonly line: number;
  readonly note: string;
}

function isTested(node: ts.Node): boolean {
  const { parent } = node;
  if (ts.isConditionalExpression(parent) || ts.isForStatement(parent)) return parent.condition === node;
  return (
    isBinary(parent, ts.SyntaxKind.AmpersandAmpersandToken, ts.SyntaxKind.BarBarToken) ||
    [ts.isIfStatement, ts.isSwitchStatement, ts.isDoStatement].some((test) => test(parent))
  );
}

/** Of a place where the flag's value has come to rest. */
function noteOnValue(node: ts.Node, draft: Draft): string | undefined {
  const { parent } = node;
  const isPassedOn =
    (ts.isCallExpression(parent) && parent.expression.getText() === 'Promise.resolve') ||
    (ts.isExpression(parent) && truthOf(parent, draft) !== undefined);
  const further = isPassedOn ? noteOnValue(parent, draft) : undefined;
  if (further) return further;
  if (isTested(node)) return 'this condition is constant now, and could not be folded safely';
  if (ts.isVariableDeclaration(parent) && ts.getCombinedModifierFlags(parent) & ts.ModifierFlags.Export)
    return 'this export is constant now. What imports it is not folded';
  const isOnlyReturn =
    ts.isReturnStatement(parent) &&
    (parent.parent as ts.Block).statements?.length === 1 &&
    ts.isFunctionLike(parent.parent.parent);
  if (isOnlyReturn || ts.isArrowFunction(parent))
    return 'this function gives a constant now. Delete it if nothing needs it';
  const isStored =
    isBinary(parent, ts.SyntaxKind.EqualsToken) ||
    ts.isPropertyAssignment(parent) ||
    ts.isPropertyDeclaration(parent) ||
    ts.isArrayLiteralExpression(parent) ||
    (ts.isJsxExpression(parent) && ts.isJsxAttribute(parent.parent));
  return isStored ? 'this value is constant now. What reads it is not folded' : undefined;
}

/** The calls that are statements now, and whose result was used before. */
function keptForEffects(draft: Draft, original: ts.SourceFile): ts.Node[] {
  const callOf = (expression: ts.Node): ts.Node => {
    const node = unwrapped(expression);
    return ts.isAwaitExpression(node) ? callOf(node.expression) : node;
  };
  const isValue = ({ parent }: ts.Node): boolean =>
    ts.isAwaitExpression(parent)
      ? isValue(parent)
      : ts.isVariableDeclaration(parent) || ts.isPropertyAssignment(parent) || isCall(parent);
  const values = new Set(
    nodesIn(original, (node) => isCall(node) && isValue(node)).map((node) => node.getText()),
  );
  return nodesIn(draft.file, ts.isExpressionStatement)
    .map(({ expression }) => callOf(expression))
    .filter(
      (call) =>
        values.has(call.getText()) &&
        !nodesIn(original, ts.isExpressionStatement).some(
          ({ expression }) => callOf(expression).getText() === call.getText(),
        ),
    );
}

export function notesOn(draft: Draft, original: ts.SourceFile, wereUnused: ReadonlySet<string>): Note[] {
  const at = (node: ts.Node, note: string | undefined): Note[] =>
    note ? [{ line: lineAt(draft.file, node.getStart()), note }] : [];
  return [
    ...[...unusedParameters(draft.file, draft.symbols), ...unusedLocals(draft)]
      .filter(({ name }) => !wereUnused.has(name.text))
      .flatMap(({ name }) => at(name, `nothing uses "${name.text}" now`)),
    ...unnamedLocals(draft).flatMap(({ name }) =>
      at(name, `only eval or a computed name may use "${name.text}"`),
    ),
    ...nodesIn(draft.file, (node) => !!draft.markedBy(node)).flatMap((node) =>
      at(node, noteOnValue(node, draft)),
    ),
    ...keptForEffects(draft, original).flatMap((call) =>
      at(call, 'nothing uses this result now. Delete the call if it has no effect'),
    ),
  ];
}
