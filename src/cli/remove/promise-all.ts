import { ts } from 'ts-morph';
import type { Draft, Edit, Rule } from './draft.js';
import { indentAt, itemDeletion, startWithComments, statementsAround } from './layout.js';

const argumentOf = (node: ts.Node | undefined, callee: string): ts.Node | undefined =>
  node && ts.isCallExpression(node) && node.expression.getText() === callee ? node.arguments[0] : undefined;

const replaced = (node: ts.Node, text: string): Edit => ({ start: node.getStart(), end: node.end, text });

function flagIn(item: ts.Node, draft: Draft): ts.Node | undefined {
  const value = argumentOf(item, 'Promise.resolve');
  return value && draft.markedBy(value) && value;
}

/** Takes the flag out of `const [a, b] = await Promise.all([…])`, into a constant of its own. */
export const promiseAll: Rule = (node, draft) => {
  if (!ts.isVariableStatement(node) || node.modifiers || !statementsAround(node)) return undefined;
  const { declarations, flags } = node.declarationList;
  const [{ name, initializer, type }] = declarations as unknown as [ts.VariableDeclaration];
  if (declarations.length > 1 || type || !(flags & ts.NodeFlags.Const) || !ts.isArrayBindingPattern(name))
    return undefined;
  const call = initializer && ts.isAwaitExpression(initializer) ? initializer.expression : undefined;
  const list = argumentOf(call, 'Promise.all');
  if (!list || !ts.isArrayLiteralExpression(list) || (call as ts.CallExpression).typeArguments)
    return undefined;
  const [names, items] = [name.elements, list.elements];
  const isPlain =
    names.length === items.length &&
    names.every((one) => ts.isBindingElement(one) && !one.dotDotDotToken && !one.initializer) &&
    !items.some((item) => ts.isSpreadElement(item) || ts.isOmittedExpression(item));
  const at = items.findIndex((item) => flagIn(item, draft));
  if (!isPlain || at < 0) return undefined;

  const value = flagIn(items[at]!, draft)!.getText();
  if (items.length === 1) return [replaced(name, names[0]!.getText()), replaced(initializer!, value)];
  const start = startWithComments(node);
  const end = node.getText().endsWith(';') ? ';' : '';
  const constant = {
    start,
    end: start,
    text: `const ${names[at]!.getText()} = ${value}${end}${draft.lineEnd}${indentAt(draft.text, start)}`,
  };
  const other = items[1 - at];
  return items.length === 2 && ts.isCallExpression(other!) && !/\/[/*]/.test(list.getText())
    ? [constant, replaced(name, names[1 - at]!.getText()), replaced(call!, other.getText())]
    : [constant, itemDeletion(draft, names[at]!, names), itemDeletion(draft, items[at]!, items)];
};
