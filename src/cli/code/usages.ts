import { ts } from 'ts-morph';
import type { Name, Symbols } from './symbols.js';
import { calleeName, hasModifier, isBinary, nameOf, nodesIn, wrapped } from './syntax.js';

export type Call = ts.CallExpression | ts.JsxOpeningLikeElement;

/** Where a function is called, and where it goes somewhere that we cannot follow. */
export interface Usages {
  readonly calls: readonly Call[];
  readonly escapes: readonly ts.Node[];
}

/** These give back a function that does what the one they are given does. */
const PASSING_ON = ['useCallback', 'memo', 'forwardRef'];

/** The declaration that gives a function its name, if one does. */
function holderOf(node: ts.Node): ts.Node | undefined {
  if (ts.isFunctionDeclaration(node) || ts.isMethodDeclaration(node)) return node;
  const outer = wrapped(node);
  const { parent } = outer;
  if (
    ts.isCallExpression(parent) &&
    parent.arguments[0] === outer &&
    PASSING_ON.includes(calleeName(parent.expression)?.text ?? '')
  )
    return holderOf(parent);
  if (
    ts.isPropertyAccessExpression(parent) &&
    parent.name.text === 'bind' &&
    ts.isCallExpression(parent.parent)
  )
    return holderOf(parent.parent);
  if (ts.isVariableDeclaration(parent) || ts.isPropertyAssignment(parent) || ts.isPropertyDeclaration(parent))
    return parent.initializer === outer && nameOf(parent) ? parent : undefined;
  if (
    isBinary(parent, ts.SyntaxKind.EqualsToken) &&
    parent.right === outer &&
    ts.isPropertyAccessExpression(parent.left)
  )
    return parent.left;
  return ts.isExportAssignment(parent) ? parent : undefined;
}

function isDependency(node: ts.Node): boolean {
  const list = node.parent;
  return (
    ts.isArrayLiteralExpression(list) &&
    ts.isCallExpression(list.parent) &&
    /^use[A-Z]/.test(calleeName(list.parent.expression)?.text ?? '')
  );
}

/** Follows one function through imports, aliases, objects and patterns. */
class Search {
  readonly calls = new Set<Call>();
  readonly escapes = new Set<ts.Node>();
  readonly #symbols: Symbols;
  /** Every declaration that stands for it. */
  readonly #declarations = new Set<ts.Node>();
  readonly #renamed = new Set<ts.Node>();

  constructor(symbols: Symbols) {
    this.#symbols = symbols;
  }

  follow(holder: ts.Node): void {
    if (this.#declarations.has(holder)) return;
    for (const declaration of [holder, ...this.#alsoDeclaredBy(holder)]) this.#declarations.add(declaration);
    const isDefault =
      ts.isExportAssignment(holder) ||
      hasModifier(holder, ts.SyntaxKind.DefaultKeyword) ||
      (ts.isPropertyAccessExpression(holder) && holder.getText() === 'module.exports');
    if (isDefault) this.#lookInDefaultImports();
    const { name } = holder as ts.NamedDeclaration;
    if (name && (ts.isMemberName(name) || ts.isStringLiteralLike(name))) this.#look(name.text);
  }

  /** Overloads, and the members of the interfaces that it implements. */
  #alsoDeclaredBy(holder: ts.Node): ts.Node[] {
    const { checker } = this.#symbols;
    const { name, parent } = holder as ts.NamedDeclaration;
    if (!name || ts.isBindingElement(holder)) return [];
    const types = ts.isObjectLiteralExpression(parent)
      ? [checker.getContextualType(parent)]
      : ts.isClassLike(parent)
        ? (parent.heritageClauses ?? []).flatMap((clause) =>
            clause.types.map((type) => checker.getTypeAtLocation(type)),
          )
        : [];
    const members = types
      .flatMap((type) => (type?.isUnion() ? type.types : (type ?? [])))
      .flatMap((type) => type.getProperty(nameOf(holder as ts.NamedDeclaration) ?? '')?.declarations ?? []);
    // In JavaScript, an assignment to `module.exports` is itself a declaration.
    return [
      ...(checker.getSymbolAtLocation(name)?.declarations ?? []),
      ...members,
      ...(ts.isPropertyAccessExpression(holder) ? [parent] : []),
    ];
  }

  #means(name: ts.Node): boolean {
    return this.#symbols.declarationsOf(name).some((declaration) => this.#declarations.has(declaration));
  }

  #look(text: string): void {
    for (const name of this.#symbols.named(text)) if (this.#means(name)) this.#use(name);
  }

  #lookInDefaultImports(): void {
    const names = this.#symbols.files.flatMap(({ statements }) =>
      statements.flatMap((statement) => {
        if (ts.isImportDeclaration(statement)) return statement.importClause?.name ?? [];
        if (!ts.isVariableStatement(statement)) return [];
        return statement.declarationList.declarations.flatMap(({ name, initializer }) =>
          ts.isIdentifier(name) && initializer?.getText().startsWith('require(') ? name : [],
        );
      }),
    );
    for (const text of new Set(names.filter((name) => this.#means(name)).map((name) => name.text)))
      this.#look(text);
    this.#look('default');
  }

  #use(name: Name): void {
    const { parent } = name;
    if (ts.isImportSpecifier(parent) || ts.isExportSpecifier(parent)) {
      if (parent.propertyName !== name || this.#renamed.has(parent)) return;
      this.#renamed.add(parent);
      return parent.name.text === 'default' ? this.#lookInDefaultImports() : this.#look(parent.name.text);
    }
    if (
      ts.isShorthandPropertyAssignment(parent) ||
      (ts.isBindingElement(parent) && parent.initializer !== name)
    )
      return this.follow(parent);
    const isMember =
      (ts.isPropertyAccessExpression(parent) && parent.name === name) ||
      (ts.isElementAccessExpression(parent) && parent.argumentExpression === name);
    if (!isMember && (parent as ts.NamedDeclaration).name === name) return;

    const expression = wrapped(isMember ? parent : name);
    const user = expression.parent;
    if (ts.isCallExpression(user) && user.expression === expression) return void this.calls.add(user);
    if (ts.isJsxOpeningLikeElement(user)) return void this.calls.add(user);
    const holder = holderOf(expression);
    if (holder) return this.follow(holder);
    const isInert =
      ts.isJsxClosingElement(user) ||
      ts.isTypeOfExpression(user) ||
      isDependency(expression) ||
      this.#declarations.has(expression) ||
      (ts.isPropertyAccessExpression(user) && !['call', 'apply', 'bind'].includes(user.name.text)) ||
      !!ts.findAncestor(name, ts.isTypeNode);
    if (!isInert) this.escapes.add(expression);
  }
}

/** Finds the callers of functions, and remembers them. */
export class Callers {
  readonly #symbols: Symbols;
  readonly #found = new Map<ts.Node, Usages | undefined>();

  constructor(symbols: Symbols) {
    this.#symbols = symbols;
  }

  /** Gives nothing for a function with no name, such as a callback. */
  of(declaration: ts.Node): Usages | undefined {
    if (!this.#found.has(declaration)) {
      const holder = ts.isMethodSignature(declaration) ? declaration : holderOf(declaration);
      const search = new Search(this.#symbols);
      if (holder) search.follow(holder);
      this.#found.set(declaration, holder && { calls: [...search.calls], escapes: [...search.escapes] });
    }
    return this.#found.get(declaration);
  }

  /** The arguments that a parameter is given, where all can be seen. */
  argumentsFor(parameter: ts.ParameterDeclaration): ts.Expression[] {
    const owner = parameter.parent;
    const calls: readonly ts.Node[] =
      ts.isConstructorDeclaration(owner) && owner.parent.name
        ? this.#symbols
            .named(owner.parent.name.text)
            .filter(
              (name) =>
                ts.isNewExpression(name.parent) && this.#symbols.declarationsOf(name).includes(owner.parent),
            )
            .map(({ parent }) => parent)
        : (this.of(owner)?.calls ?? []);
    return calls.flatMap(
      (call) => (call as ts.CallExpression).arguments?.[owner.parameters.indexOf(parameter)] ?? [],
    );
  }
}

export function functionsIn(
  file: ts.SourceFile,
): (ts.FunctionDeclaration | ts.MethodSignature | ts.MethodDeclaration)[] {
  return nodesIn(
    file,
    (node) => ts.isFunctionDeclaration(node) || ts.isMethodSignature(node) || ts.isMethodDeclaration(node),
  );
}
