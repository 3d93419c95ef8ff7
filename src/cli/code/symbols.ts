import { ts } from 'ts-morph';
import { contains, isWritten, nameOf, nodesIn, unwrapped } from './syntax.js';

export type Name = ts.MemberName | ts.StringLiteralLike;

const isName = (node: ts.Node): node is Name =>
  ts.isMemberName(node) || (ts.isStringLiteralLike(node) && ts.isElementAccessExpression(node.parent));

/** Joins names to their declarations, in some files of a program. */
export class Symbols {
  /** A file's names are gathered when one is first looked for in it. */
  readonly #names = new Map<ts.SourceFile, Map<string, Name[]>>();
  readonly #evals = new Map<ts.SourceFile, ts.Node[]>();
  readonly #named = new Map<string, Name[]>();

  constructor(
    readonly checker: ts.TypeChecker,
    readonly files: readonly ts.SourceFile[],
    /** Whether a file has a syntax error, so that what it declares is a guess. */
    readonly isBroken: (file: ts.SourceFile) => boolean = () => false,
  ) {}

  /** Each place where a name is written, whatever it means there. */
  named(text: string): Name[] {
    if (!this.#named.has(text))
      this.#named.set(
        text,
        this.files.flatMap((file) => (file.text.includes(text) ? this.namedIn(file, text) : [])),
      );
    return this.#named.get(text)!;
  }

  /** Through imports and exports. In a pattern it is the property that is taken. */
  declarationsOf(name: ts.Node): readonly ts.Declaration[] {
    const { parent } = name;
    const isTaken =
      ts.isBindingElement(parent) &&
      ts.isObjectBindingPattern(parent.parent) &&
      (parent.propertyName ?? parent.name) === name;
    const symbol = isTaken
      ? this.checker
          .getTypeAtLocation(parent.parent)
          .getNonNullableType()
          .getProperty(nameOf(parent) ?? '')
      : this.#symbolAt(name);
    return (
      (symbol && symbol.flags & ts.SymbolFlags.Alias ? this.checker.getAliasedSymbol(symbol) : symbol)
        ?.declarations ?? []
    );
  }

  /** In its own file, so for an import that is the import. */
  localDeclarationOf(name: ts.Node): ts.Declaration | undefined {
    return this.#symbolAt(name)?.declarations?.[0];
  }

  /** The uses of a declaration in its own file. */
  referencesTo(declaration: ts.NamedDeclaration): Name[] {
    const { name } = declaration;
    if (!name || !ts.isMemberName(name)) return [];
    const isIt = (one: Name): boolean =>
      (this.#symbolAt(one)?.declarations ?? []).includes(declaration) ||
      this.declarationsOf(one).includes(declaration);
    return this.namedIn(declaration.getSourceFile(), name.text).filter((one) => one !== name && isIt(one));
  }

  /** The places in a scope that can use any of its names: a direct `eval`, and a `with`. */
  evalsIn(scope: ts.Node): ts.Node[] {
    const file = scope.getSourceFile();
    if (!this.#evals.has(file)) {
      const isEval = (node: ts.Node): boolean =>
        ts.isWithStatement(node) ||
        (ts.isCallExpression(node) && (unwrapped(node.expression) as ts.Identifier).text === 'eval');
      this.#evals.set(file, /\beval\b|\bwith\s*\(/.test(file.text) ? nodesIn(file, isEval) : []);
    }
    return this.#evals.get(file)!.filter((node) => contains(scope, node));
  }

  /** The places that may use a declaration without its name being written there, such as `this[name]`. */
  hiddenUsesOf(declaration: ts.NamedDeclaration): ts.Node[] {
    const isBlockScoped = ts.getCombinedNodeFlags(declaration) & ts.NodeFlags.BlockScoped;
    const scope = ts.findAncestor(
      declaration.parent,
      (node) => ts.isFunctionLike(node) || (!!isBlockScoped && ts.isBlock(node)),
    );
    const isComputed = (node: ts.Node): boolean =>
      ts.isElementAccessExpression(node) &&
      unwrapped(node.expression).kind === ts.SyntaxKind.ThisKeyword &&
      !ts.isLiteralExpression(node.argumentExpression);
    const isField = ts.isClassElement(declaration) && !ts.isPrivateIdentifier(declaration.name!);
    return [
      ...this.evalsIn(scope ?? declaration.getSourceFile()),
      ...(isField ? nodesIn(declaration.parent, isComputed) : []),
    ];
  }

  /** Each place that may need a declaration, in its own file. */
  usesOf(declaration: ts.NamedDeclaration): ts.Node[] {
    return [...this.referencesTo(declaration), ...this.hiddenUsesOf(declaration)];
  }

  /** Whether a variable or parameter keeps its first value. One made by `var` may be read before it has that. */
  isConstant(declaration: ts.VariableDeclaration | ts.BindingElement | ts.ParameterDeclaration): boolean {
    const flags = ts.getCombinedNodeFlags(declaration);
    if (flags & ts.NodeFlags.Const) return true;
    const root = ts.isBindingElement(declaration)
      ? ts.walkUpBindingElementsAndPatterns(declaration)
      : declaration;
    return (
      (!!(flags & ts.NodeFlags.Let) || ts.isParameter(root)) &&
      !this.referencesTo(declaration).some(isWritten) &&
      !this.hiddenUsesOf(declaration).length
    );
  }

  #symbolAt(name: ts.Node): ts.Symbol | undefined {
    const { parent } = name;
    if (ts.isShorthandPropertyAssignment(parent) && parent.name === name)
      return this.checker.getShorthandAssignmentValueSymbol(parent);
    if (ts.isExportSpecifier(parent) && !parent.parent.parent.moduleSpecifier)
      return this.checker.getExportSpecifierLocalTargetSymbol(parent);
    return this.checker.getSymbolAtLocation(name);
  }

  namedIn(file: ts.SourceFile, text: string): Name[] {
    let names = this.#names.get(file);
    if (!names) {
      this.#names.set(file, (names = new Map<string, Name[]>()));
      for (const name of nodesIn(file, isName))
        if (!names.get(name.text)?.push(name)) names.set(name.text, [name]);
    }
    return names.get(text) ?? [];
  }
}
