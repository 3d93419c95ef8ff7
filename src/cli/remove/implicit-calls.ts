// Code that runs with no call written out: iterators, getters, proxies and conversions.
import { ts } from 'ts-morph';
import type { Symbols } from '../code/symbols.js';
import { calleeName, isBinary, nameOf, nodesIn, unwrapped } from '../code/syntax.js';

const { SyntaxKind: Kind, TypeFlags } = ts;

/** A getter, or a method that JavaScript calls by itself. */
interface Implicit {
  /** Unset if it is computed. */
  readonly name: string | undefined;
  readonly body: ts.Node;
  /** The class or literal that has it. Unset if it is added to an object later. */
  readonly owner: ts.Node | undefined;
  readonly isGetter: boolean;
}

/** The functions that may run. Unset if we cannot tell. */
type Called = readonly ts.Node[] | undefined;

const CONVERSIONS = ['toString', 'valueOf', '[Symbol.toPrimitive]'];
const METHODS = [...CONVERSIONS, 'toJSON', 'then', '[Symbol.hasInstance]'];
const MAY_HAVE_SOME = /\bget\b|toString|valueOf|toPrimitive|toJSON|hasInstance|(?<!\.)\bthen\b/;
const COLLECTIONS = /^(Readonly)?(Array|Set|Map)$|^RegExp\w+Array$/;
const NOT_CONVERTING = [
  Kind.EqualsEqualsEqualsToken,
  Kind.ExclamationEqualsEqualsToken,
  Kind.AmpersandAmpersandToken,
  Kind.BarBarToken,
  Kind.QuestionQuestionToken,
  Kind.CommaToken,
];
const PRIMITIVE =
  TypeFlags.StringLike |
  TypeFlags.NumberLike |
  TypeFlags.BigIntLike |
  TypeFlags.BooleanLike |
  TypeFlags.VoidLike |
  TypeFlags.Null |
  TypeFlags.Never;

const found = new WeakMap<Symbols, readonly Implicit[]>();

function implicitOf(node: ts.Node): Implicit[] {
  if (ts.isGetAccessor(node))
    return node.body ? [{ name: nameOf(node), body: node, owner: node.parent, isGetter: true }] : [];
  if (!ts.isMethodDeclaration(node) && !ts.isPropertyAssignment(node) && !ts.isPropertyDeclaration(node))
    return [];
  const [name, body] = [
    nameOf(node) ?? node.name.getText(),
    ts.isMethodDeclaration(node) ? node : node.initializer,
  ];
  if (body && METHODS.includes(name) && ts.isFunctionLike(body))
    return [{ name, body, owner: node.parent, isGetter: false }];
  const call = name === 'get' ? ts.findAncestor(node, ts.isCallExpression) : undefined;
  if (!body || !call || !/\.(definePropert(y|ies)|create)$/.test(call.expression.getText())) return [];
  const [holder, given] = [node.parent.parent, call.arguments[1]];
  const defined = ts.isPropertyAssignment(holder)
    ? nameOf(holder)
    : given && ts.isStringLiteralLike(given)
      ? given.text
      : undefined;
  return [{ name: defined, body, owner: undefined, isGetter: true }];
}

function implicitsIn(symbols: Symbols): readonly Implicit[] {
  if (!found.has(symbols))
    found.set(
      symbols,
      symbols.files
        .filter(({ text }) => MAY_HAVE_SOME.test(text))
        .flatMap((file) =>
          nodesIn(file, (node) => ts.isClassElement(node) || ts.isObjectLiteralElement(node)).flatMap(
            implicitOf,
          ),
        ),
    );
  return found.get(symbols)!;
}

function typesOf(node: ts.Node, { checker }: Symbols): readonly ts.Type[] {
  const own = checker.getTypeAtLocation(unwrapped(node));
  const type = checker.getBaseConstraintOfType(own) ?? own;
  return type.isUnion() ? type.types : [type];
}

/** Those of the project that a value of this type may have. */
function bodiesOn(value: ts.Node, symbols: Symbols, isWanted: (one: Implicit) => boolean): Called {
  const { checker } = symbols;
  const name = calleeName(value);
  const made =
    (name && (symbols.declarationsOf(name)[0] as ts.VariableDeclaration | undefined)?.initializer) ?? value;
  if (/^new Proxy\b/.test(unwrapped(made).getText())) return undefined;
  const wanted = implicitsIn(symbols).filter(isWanted);
  const types = wanted.length ? typesOf(value, symbols).filter(({ flags }) => !(flags & PRIMITIVE)) : [];
  const mayHave = ({ owner, body }: Implicit, type: ts.Type): boolean =>
    !owner ||
    !!(type.flags & TypeFlags.TypeParameter) ||
    type.getProperties().some(({ declarations }) => declarations?.includes(body as ts.Declaration)) ||
    (ts.isClassLike(owner) && (!!owner.typeParameters || ts.isClassExpression(owner))) ||
    checker.isTypeAssignableTo(checker.getTypeAtLocation(owner), type);
  return wanted.filter((one) => types.some((type) => mayHave(one, type))).map(({ body }) => body);
}

/** Only a built-in collection is iterated with no effect. An iterator is used up, even if its own code has none. */
function iterating(value: ts.Node, symbols: Symbols): Called {
  const isCollection = (type: ts.Type): boolean =>
    !!(type.flags & PRIMITIVE) ||
    symbols.checker.isTupleType(type) ||
    (COLLECTIONS.test(type.getSymbol()?.name ?? '') &&
      !!type.symbol.declarations?.[0]?.getSourceFile().isDeclarationFile);
  // React's hooks give arrays, and we have no types for them.
  const source = ts.isArrayBindingPattern(value) ? (value.parent.initializer ?? value) : value;
  const isState =
    ts.isCallExpression(source) &&
    /^use(State|Reducer|Transition)$/.test(calleeName(source.expression)?.text ?? '');
  const typed = ts.isVariableDeclaration(value.parent) ? source : value;
  return isState || typesOf(typed, symbols).every(isCollection) ? [] : undefined;
}

const all = (results: readonly Called[]): Called =>
  results.every(Boolean) ? results.flatMap((one) => one!) : undefined;

/** Whether it is syntax, other than a call, that can run code which is written elsewhere. */
export function mayCallImplicitly(node: ts.Node): boolean {
  return (
    (ts.isBinaryExpression(node) && !NOT_CONVERTING.includes(node.operatorToken.kind)) ||
    (ts.isPrefixUnaryExpression(node) && node.operator !== Kind.ExclamationToken) ||
    [
      ts.isPropertyAccessExpression,
      ts.isElementAccessExpression,
      ts.isBindingElement,
      ts.isArrayBindingPattern,
      ts.isSpreadElement,
      ts.isSpreadAssignment,
      ts.isJsxSpreadAttribute,
      ts.isTemplateExpression,
    ].some((test) => test(node))
  );
}

/** What such syntax runs, or what a built-in function runs of its arguments. */
export function calledBy(node: ts.Node, symbols: Symbols): Called {
  const reading = (value: ts.Node, name: string | undefined): Called =>
    bodiesOn(value, symbols, (one) => one.isGetter && (name === undefined || (one.name ?? name) === name));
  // A class's getters are on its prototype, and are not copied.
  const isOwnGetter = ({ isGetter, owner }: Implicit): boolean =>
    isGetter && !(owner && ts.isClassLike(owner));
  const copying = (value: ts.Node): Called => bodiesOn(value, symbols, isOwnGetter);
  const calling = (names: readonly string[], ...values: readonly ts.Node[]): Called =>
    all(values.map((value) => bodiesOn(value, symbols, ({ name }) => names.includes(name!))));

  if (ts.isPropertyAccessExpression(node)) return reading(node.expression, node.name.text);
  if (ts.isElementAccessExpression(node)) {
    const name = node.argumentExpression;
    return reading(node.expression, ts.isLiteralExpression(name) ? name.text : undefined);
  }
  if (ts.isBindingElement(node)) {
    const { parent: pattern } = node;
    if (ts.isArrayBindingPattern(pattern)) return iterating(pattern, symbols);
    const value = (ts.isVariableDeclaration(pattern.parent) && pattern.parent.initializer) || pattern;
    return node.dotDotDotToken ? copying(value) : reading(value, nameOf(node));
  }
  if (ts.isArrayBindingPattern(node)) return iterating(node, symbols);
  if (ts.isSpreadElement(node)) return iterating(node.expression, symbols);
  if (ts.isSpreadAssignment(node) || ts.isJsxSpreadAttribute(node)) return copying(node.expression);
  if (ts.isTemplateExpression(node))
    return calling(CONVERSIONS, ...node.templateSpans.map(({ expression }) => expression));
  if (ts.isPrefixUnaryExpression(node)) return calling(CONVERSIONS, node.operand);
  if (isBinary(node, Kind.InstanceOfKeyword))
    return implicitsIn(symbols).flatMap(({ name, body }) => (name === '[Symbol.hasInstance]' ? body : []));
  if (ts.isBinaryExpression(node)) return calling(CONVERSIONS, node.left, node.right);

  const { expression, arguments: given = [] } = node as ts.NewExpression;
  const callee = expression.getText();
  if (/^(Map|Set)$/.test(callee)) return all(given.map((value) => iterating(value, symbols)));
  if (/^Object\.(values|entries)$/.test(callee)) return all(given.map(copying));
  if (callee === 'Promise.resolve') return calling(['then'], ...given);
  // It reaches every value within, and calls a function that is given beside.
  if (callee === 'JSON.stringify')
    return given[1] && given[1].kind !== Kind.NullKeyword && given[1].getText() !== 'undefined'
      ? undefined
      : implicitsIn(symbols).flatMap((one) => (isOwnGetter(one) || one.name === 'toJSON' ? one.body : []));
  return calling(
    CONVERSIONS,
    ...given,
    ...(ts.isPropertyAccessExpression(expression) && expression.name.text === 'toString'
      ? [expression.expression]
      : []),
  );
}
