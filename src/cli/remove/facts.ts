import { ts } from 'ts-morph';
import type { Project } from '../code/project.js';
import { calleeName, isAssignment, nodesIn, unwrapped } from '../code/syntax.js';
import { inertIn, isPure, type IsInert } from './purity.js';

/** Stands for a text that means different things in different places. */
const AMBIGUOUS = Symbol();

function byText<Node extends ts.Node, Fact>(
  nodes: readonly Node[],
  factOf: (node: Node) => Fact,
): (node: ts.Node) => Fact | undefined {
  const groups = new Map<string, Node[]>();
  for (const node of nodes) if (!groups.get(node.getText())?.push(node)) groups.set(node.getText(), [node]);
  const facts = new Map<string, Fact | typeof AMBIGUOUS | undefined>();
  return (node) => {
    const text = node.getText();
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
    const calls = nodesIn(
      file,
      (node) => ts.isCallExpression(node) || ts.isNewExpression(node) || ts.isPropertyAccessExpression(node),
    );
    const isKnownInert = byText(calls, (node) => reads.has(node) || inert(node));
    this.isInert = (node) =>
      isKnownInert(node) ??
      (ts.isPropertyAccessExpression(node)
        ? !calls.some(
            (one) => ts.isPropertyAccessExpression(one) && one.name.text === node.name.text && !inert(one),
          )
        : node.expression.getText() === 'Promise.resolve');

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
    seen.add(file);
    // What a module makes for its exports with another's function, such as a styled component, is only that export.
    const isInert: IsInert = (node) => {
      const name = ts.isPropertyAccessExpression(node) ? undefined : calleeName(node.expression);
      const declaration = name && symbols.declarationsOf(name)[0];
      const isOwn = !!declaration && !declaration.getSourceFile().isDeclarationFile;
      if (name?.text === 'require')
        return !this.hasEffects(
          (node as ts.CallExpression).arguments[0]?.getText().slice(1, -1) ?? '',
          file,
          seen,
        );
      return !isOwn || ts.isClassLike(declaration) || this.#inert(node);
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
          ({ initializer }) =>
            initializer && !ts.isTaggedTemplateExpression(initializer) && !isPure(initializer, isInert),
        );
      if (!ts.isExpressionStatement(statement))
        return (
          ts.isIfStatement(statement) ||
          ts.isTryStatement(statement) ||
          ts.isIterationStatement(statement, false)
        );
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
