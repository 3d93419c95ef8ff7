import { ts } from 'ts-morph';
import type { Project } from '../code/project.js';
import { calleeName, isAssignment, nameOf, nodesIn, unwrapped } from '../code/syntax.js';
import { inertIn, isCall, isPure, mayRunCode, type IsInert } from './purity.js';

/** Stands for a text that means different things in different places. */
const AMBIGUOUS = Symbol();

/** A pattern means nothing without the value that it takes apart. */
function textOf(node: ts.Node): string {
  const isPart = ts.isBindingElement(node) || ts.isArrayBindingPattern(node);
  return isPart ? `${node.getText()} in ${textOf(node.parent.parent)}` : node.getText();
}

function byText<Node extends ts.Node, Fact>(
  nodes: readonly Node[],
  factOf: (node: Node) => Fact,
): (node: ts.Node) => Fact | undefined {
  const groups = new Map<string, Node[]>();
  for (const node of nodes) if (!groups.get(textOf(node))?.push(node)) groups.set(textOf(node), [node]);
  const facts = new Map<string, Fact | typeof AMBIGUOUS | undefined>();
  return (node) => {
    const text = textOf(node);
    if (!facts.has(text)) {
      const distinct = new Set(groups.get(text)?.map(factOf));
      facts.set(text, distinct.size > 1 ? AMBIGUOUS : [...distinct][0]);
    }
    const fact = facts.get(text);
    return fact === AMBIGUOUS ? undefined : fact;
  };
}

/**
 * What the whole project says of one file's expressions. The file is parsed anew after each edit, on its own,
 * so they are known again by their text. One that an edit has changed is not known.
 */
export class Facts {
  readonly isInert: IsInert;
  readonly isBoolean: (node: ts.Node) => boolean | undefined;
  /** Of a constant or a member of an enum. */
  readonly literalOf: (node: ts.Node) => string | number | undefined;
  readonly #project: Project;
  readonly #file: ts.SourceFile;
  readonly #inert: IsInert;

  /** @param reads Calls that do nothing but read the flag. */
  constructor(project: Project, file: ts.SourceFile, reads: ReadonlySet<ts.Node>) {
    const { checker } = project.symbols;
    const inert = (this.#inert = inertIn(project.symbols, (one) => project.isGenerated(one)));
    this.#project = project;
    this.#file = file;
    const calls = nodesIn(file, mayRunCode);
    const isKnownInert = byText(calls, (node) => reads.has(node) || inert(node));
    const propertyOf = (node: ts.Node): string | undefined =>
      ts.isBindingElement(node) && !ts.isObjectBindingPattern(node.parent)
        ? undefined
        : nameOf(node as ts.NamedDeclaration);
    // Other syntax than a call, once edited, was one of its kind before.
    this.isInert = (node) =>
      isKnownInert(node) ??
      (isCall(node)
        ? node.expression.getText() === 'Promise.resolve'
        : calls.every((one) => one.kind !== node.kind || propertyOf(one) !== propertyOf(node) || inert(one)));

    const operands = nodesIn(file, ts.isBinaryExpression).flatMap(({ left, right }) => [left, right]);
    this.isBoolean = byText(
      operands,
      (node) => !!(checker.getTypeAtLocation(node).flags & ts.TypeFlags.BooleanLike),
    );
    const names = [...operands, ...nodesIn(file, ts.isCaseClause).map(({ expression }) => expression)].map(
      unwrapped,
    );
    this.literalOf = byText(names, (node) => {
      // The declared type, since the type at a place may be narrowed by a condition that is going.
      const name = calleeName(node);
      const [declaration] = name ? project.symbols.declarationsOf(name) : [];
      const { initializer } = (declaration ?? {}) as ts.VariableDeclaration;
      const type =
        declaration &&
        !project.symbols.isBroken(declaration.getSourceFile()) &&
        (initializer || ts.isEnumMember(declaration)) &&
        (!ts.isVariableDeclaration(declaration) || project.symbols.isConstant(declaration))
          ? checker.getTypeOfSymbol(checker.getSymbolAtLocation((declaration as ts.NamedDeclaration).name!)!)
          : undefined;
      return type?.isStringLiteral() || type?.isNumberLiteral() ? type.value : undefined;
    });
  }

  /** Whether loading a module does something. Another's package is taken not to. */
  hasEffects(specifier: string, from = this.#file, seen = new Set<ts.SourceFile>()): boolean {
    const { resolver, program, symbols } = this.#project;
    const file = program.getSourceFile(resolver.resolve(specifier, from.fileName)?.resolvedFileName ?? '');
    if (!file || file.isDeclarationFile || file.fileName.endsWith('.json') || seen.has(file)) return false;
    if (symbols.isBroken(file)) return true;
    seen.add(file);
    // What a module makes for its exports with another's function, such as a styled component, is only that export.
    const isInert: IsInert = (node) => {
      if (!isCall(node)) return this.#inert(node);
      const name = calleeName(node.expression);
      const declaration = name && symbols.declarationsOf(name)[0];
      const isOwn = !!declaration && !declaration.getSourceFile().isDeclarationFile;
      if (name?.text === 'require')
        return !this.hasEffects(
          (node as ts.CallExpression).arguments[0]?.getText().slice(1, -1) ?? '',
          file,
          seen,
        );
      if (!isOwn || !ts.isClassLike(declaration)) return !isOwn || this.#inert(node);
      // A constructor sets the fields of its own object, so only its calls count.
      return declaration.members
        .flatMap((member) => (ts.isConstructorDeclaration(member) ? nodesIn(member, isCall) : []))
        .every(this.#inert);
    };
    return file.statements.some((statement) => {
      if (ts.isImportDeclaration(statement) || ts.isExportDeclaration(statement)) {
        const imported = (statement.moduleSpecifier as ts.StringLiteral | undefined)?.text;
        if (ts.isImportDeclaration(statement) && !statement.importClause)
          return !/\.(s?css|less)$/.test(imported!);
        return imported !== undefined && this.hasEffects(imported, file, seen);
      }
      if (ts.isVariableStatement(statement))
        return statement.declarationList.declarations.some(
          (one) =>
            one.initializer && !ts.isTaggedTemplateExpression(one.initializer) && !isPure(one, isInert),
        );
      if (!ts.isExpressionStatement(statement))
        return ts.isIfStatement(statement) || ts.isTryStatement(statement) || !isPure(statement, isInert);
      const { expression } = statement;
      const setsOwn =
        isAssignment(expression) &&
        /^(module\.exports|exports\.|\w+\.(displayName|propTypes|defaultProps)\b)/.test(expression.getText());
      return setsOwn
        ? !isPure((expression as ts.BinaryExpression).right, isInert)
        : !ts.isStringLiteral(expression);
    });
  }
}
