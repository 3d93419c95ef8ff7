// Whether code can be left out without anyone noticing.
import { ts } from 'ts-morph';
import { STUBS } from '../code/sdk-stubs.js';
import type { Symbols } from '../code/symbols.js';
import { calleeName, isAssignment, isStep, isWritten, unwrapped } from '../code/syntax.js';
import { calledBy, mayCallImplicitly } from './implicit-calls.js';

/** Says what a node does that can run other code. */
export type IsInert = (node: ts.Node) => boolean;

export const isCall = (node: ts.Node): node is ts.CallExpression | ts.NewExpression =>
  ts.isCallExpression(node) || ts.isNewExpression(node);
export const mayRunCode = (node: ts.Node): boolean => isCall(node) || mayCallImplicitly(node);

const GLOBALS =
  /^(String|Number|Boolean|Map|Set|Date|Error|RegExp|Date\.now|Math\.\w+|Object\.(keys|values|entries)|Array\.isArray|JSON\.stringify|Promise\.resolve)$/;
const METHODS = [
  'toString',
  'toLowerCase',
  'toUpperCase',
  'trim',
  'includes',
  'startsWith',
  'endsWith',
  'slice',
  'split',
  'toFixed',
];
const OF_REACT = ['useCallback', 'useContext', 'useRef', 'lazy', 'memo', 'forwardRef', 'createContext'];
const SDK_READERS = /^(get|use)/;
const MAX_DEPTH = 5;

export function isPure(node: ts.Node, isInert: IsInert): boolean {
  // A function's body does not run where it is declared. Its decorators and a computed name do.
  if (ts.isFunctionLike(node))
    return (
      ![node, ...node.parameters].some((one) => ts.canHaveDecorators(one) && ts.getDecorators(one)) &&
      (!node.name || isPure(node.name, isInert))
    );
  if (ts.isTypeNode(node) && !ts.isExpressionWithTypeArguments(node)) return true;
  const hasEffect =
    isAssignment(node) ||
    isStep(node) ||
    ts.isDeleteExpression(node) ||
    ts.isYieldExpression(node) ||
    ts.isTaggedTemplateExpression(node) ||
    ts.isThrowStatement(node) ||
    ts.isDecorator(node) ||
    ts.isIterationStatement(node, false) ||
    (ts.isVariableDeclarationList(node) && !!(node.flags & ts.NodeFlags.Using)) ||
    // What was begun elsewhere may reject.
    (ts.isAwaitExpression(node) &&
      !ts.isCallExpression(unwrapped(node.expression)) &&
      !ts.isLiteralExpression(node.expression)) ||
    (mayRunCode(node) && !isInert(node));
  return !hasEffect && !node.forEachChild((child) => !isPure(child, isInert));
}

/** The parts of an expression that must still run when its value is not needed, in order. */
export function effectsOf(expression: ts.Node, isInert: IsInert): ts.Node[] {
  const node = unwrapped(expression);
  if (isPure(node, isInert)) return [];
  if (ts.isArrayLiteralExpression(node) && !node.elements.some(ts.isSpreadElement))
    return node.elements.flatMap((element) => effectsOf(element, isInert));
  const isPlain = (member: ts.Node): boolean =>
    (ts.isPropertyAssignment(member) && !ts.isComputedPropertyName(member.name)) || isPure(member, isInert);
  if (ts.isObjectLiteralExpression(node) && node.properties.every(isPlain))
    return node.properties.flatMap((member) =>
      ts.isPropertyAssignment(member) ? effectsOf(member.initializer, isInert) : [],
    );
  const isGetClient =
    ts.isCallExpression(node) &&
    ts.isPropertyAccessExpression(node.expression) &&
    !node.arguments.some(ts.isSpreadElement) &&
    isInert(node);
  return isGetClient
    ? [node.expression.expression, ...node.arguments].flatMap((part) => effectsOf(part, isInert))
    : [node];
}

function bodyIsPure({ body, parameters }: ts.FunctionLikeDeclaration, isInert: IsInert): boolean {
  return !!body && [body, ...parameters].every((part) => isPure(part, isInert));
}

/** A function or a name as its argument may be an initializer, which is called. */
function isPlainState(call: ts.CallExpression | ts.NewExpression): boolean {
  return (
    call.expression.getText() === 'useState' &&
    !call.arguments?.some(
      (one) => ts.isFunctionLike(one) || ts.isIdentifier(one) || ts.isPropertyAccessExpression(one),
    )
  );
}

/** Whether a `catch` of its own function takes what a node throws. */
export function isInTry(node: ts.Node): boolean {
  return !!ts.findAncestor(node, (one) =>
    ts.isFunctionLike(one)
      ? 'quit'
      : !!one.parent &&
        ts.isTryStatement(one.parent) &&
        one.parent.tryBlock === one &&
        !!one.parent.catchClause,
  );
}

/** Whether the types allow that it reads a property of nothing. A method's call is judged as a whole. */
function mayThrow(access: ts.Node, { checker }: Symbols): boolean {
  const isAccess = ts.isPropertyAccessExpression(access) || ts.isElementAccessExpression(access);
  if (!isAccess && !ts.isBindingElement(access)) return false;
  if (
    isAccess &&
    (access.questionDotToken || (ts.isCallExpression(access.parent) && access.parent.expression === access))
  )
    return false;
  const type = checker.getTypeAtLocation(isAccess ? unwrapped(access.expression) : access.parent);
  return (
    !!(type.flags & (ts.TypeFlags.Any | ts.TypeFlags.Unknown)) ||
    (!ts.isOptionalChain(access) && type.getNonNullableType() !== type)
  );
}

/**
 * Judges by the project's own code. A call of anything that we cannot see has an effect. Reading a property of
 * nothing throws, which is taken to be no one's intent unless it is caught. `isCaught` says that a caller catches it.
 */
export function inertIn(
  symbols: Symbols,
  isGenerated: (file: ts.SourceFile) => boolean,
  isCaught = false,
  depth = 0,
  /** A value with no type may have any getter of the project, so each body is judged once. */
  judged = new Map<ts.Node, boolean>(),
): IsInert {
  const isPureOnce = (one: ts.FunctionLikeDeclaration, isGuarded: boolean): boolean => {
    const key = isGuarded ? one : (one.body ?? one);
    if (!judged.has(key))
      judged
        .set(key, false)
        .set(key, bodyIsPure(one, inertIn(symbols, isGenerated, isGuarded, depth + 1, judged)));
    return judged.get(key)!;
  };
  return (node) => {
    const isGuarded = isCaught || isInTry(node);
    const arePure = (functions: readonly ts.Node[] | undefined): boolean =>
      !!functions?.every(
        (one) =>
          depth < MAX_DEPTH &&
          ts.isFunctionLike(one) &&
          !symbols.isBroken(one.getSourceFile()) &&
          !(ts.canHaveDecorators(one) && ts.getDecorators(one)) &&
          isPureOnce(one as ts.FunctionLikeDeclaration, isGuarded),
      );
    if (!isCall(node)) return !(isGuarded && mayThrow(node, symbols)) && arePure(calledBy(node, symbols));
    const name = calleeName(node.expression);
    if (!name) return false;
    const declarations = symbols.declarationsOf(name);
    const file = declarations[0]?.getSourceFile();
    if (file && file.fileName in STUBS)
      return SDK_READERS.test((declarations[0] as ts.NamedDeclaration).name!.getText());
    if (!file || file.isDeclarationFile)
      return GLOBALS.test(node.expression.getText()) ||
        (!ts.isIdentifier(node.expression) && METHODS.includes(name.text))
        ? arePure(calledBy(node, symbols))
        : (ts.isIdentifier(node.expression) && OF_REACT.includes(name.text)) || isPlainState(node);
    // The generator's accessors call helpers of the SDK, of which we have no declarations.
    if (isGenerated(file) && file.text.includes('@openfeature/')) return true;
    const functions = declarations
      .map((one) => unwrapped((one as ts.VariableDeclaration).initializer ?? one))
      .filter((one) => (one as ts.FunctionDeclaration).body);
    const isFixed = !ts.isVariableDeclaration(declarations[0]!) || symbols.isConstant(declarations[0]);
    return isFixed && functions.length === 1 && hasOneBody(functions[0]!, symbols) && arePure(functions);
  };
}

/** Whether a call of that name can only run this function. Another class or object may have a method that stands in for it. */
export function hasOneBody(
  declaration: ts.Node,
  symbols: Symbols,
  isLeftOut: (file: ts.SourceFile) => boolean = () => false,
): boolean {
  const member = ts.isMethodDeclaration(declaration) ? declaration : declaration.parent;
  const isMember = (node: ts.Node): node is ts.MethodDeclaration =>
    (ts.isMethodDeclaration(node) && !!node.body) ||
    ((ts.isPropertyAssignment(node) || ts.isPropertyDeclaration(node)) &&
      !!node.initializer &&
      ts.isFunctionLike(node.initializer));
  if (!isMember(member) || ts.isPrivateIdentifier(member.name)) return true;
  const standsIn = (node: ts.Node): boolean =>
    isMember(node) || (ts.isPropertyAccessExpression(node) && isWritten(node));
  return symbols
    .named(member.name.getText())
    .every(({ parent }) => parent === member || !standsIn(parent) || isLeftOut(parent.getSourceFile()));
}
