// Whether a key that is kept in a table or a field can be replaced while the program runs.
import { ts } from 'ts-morph';
import type { Project } from './project.js';
import { STUBS } from './sdk-stubs.js';
import type { Symbols } from './symbols.js';
import {
  calleeName,
  hasModifier,
  isBinary,
  isWritten,
  nameOf,
  nodesIn,
  unwrapped,
  wrapped,
} from './syntax.js';

/** The properties that lead from a value to a key. `*` is any item of a list. */
type Path = readonly string[];

const { SyntaxKind: Kind } = ts;
const MAX_PATH = 10;
const EXPORTS = /^(?:module\.)?exports(?:\.([\w$]+))?$/;
const READS_NAMES = /^(Object\.(keys|hasOwn)|JSON\.stringify|Array\.isArray|structuredClone|console\.\w+)$/;
const READS_VALUES = /^(Object\.(values|entries)|Array\.from|Set|Map)$/;
export const OVER_ITEMS = ['map', 'forEach', 'filter', 'some', 'every', 'flatMap', 'find'];
const READS_ITEMS = [...OVER_ITEMS, 'includes', 'indexOf', 'join', 'slice', 'concat', 'at'];

const mayBe = (name: string | undefined, [first]: Path): boolean =>
  name === undefined || (first === '*' ? /^\d+$/.test(name) : name === first);

/** Where a literal's methods, or a class's members, have the literal or the class itself. */
function selvesIn(holder: ts.Node): ts.Node[] {
  return nodesIn(holder, (node) => {
    if (ts.isPropertyAccessExpression(node))
      return ts.isClassLike(holder) && node.name.text === 'constructor';
    const member = node.kind === Kind.ThisKeyword && ts.findAncestor(node, ({ parent }) => parent === holder);
    if (!member) return false;
    return ts.isClassLike(holder)
      ? hasModifier(member, Kind.StaticKeyword) || ts.isClassStaticBlockDeclaration(member)
      : ts.isFunctionLike(member) ||
          (ts.isPropertyAssignment(member) && ts.isFunctionExpression(member.initializer));
  });
}

/** Follows a table to each place that it can reach. A place that we do not understand may change it. */
export class Overrides {
  readonly #project: Project;
  readonly #symbols: Symbols;
  readonly #answers = new Map<ts.Node, Map<string, boolean>>();
  #seen = new Map<ts.Node, Set<string>>();

  constructor(project: Project) {
    this.#project = project;
    this.#symbols = project.symbols;
  }

  /** Whether a member of a literal, an enum, a class or a CommonJS module always has its first value. */
  keeps(holder: ts.Node, name: string): boolean {
    const answers = this.#answers.get(holder) ?? new Map<string, boolean>();
    this.#answers.set(holder, answers);
    this.#seen = new Map();
    if (!answers.has(name)) answers.set(name, this.#ofHolder(holder, [name]));
    return answers.get(name)!;
  }

  /** Any subclass, and anyone who has an instance, can set a field that is not `#private`. */
  keepsField(field: ts.PropertyDeclaration): boolean {
    if (ts.getDecorators(field)) return false;
    return (
      ts.isPrivateIdentifier(field.name) ||
      (hasModifier(field, Kind.StaticKeyword) &&
        hasModifier(field, Kind.ReadonlyKeyword) &&
        this.keeps(field.parent, nameOf(field)!))
    );
  }

  #ofHolder(holder: ts.Node, path: Path): boolean {
    if (ts.isJsxAttributes(holder)) return true;
    if (ts.isSourceFile(holder)) return this.#ofCommonJs(holder, path);
    return (
      selvesIn(holder).every((self) => this.#ofValue(self, path)) &&
      (ts.isClassDeclaration(holder) || ts.isEnumDeclaration(holder)
        ? this.#ofBinding(holder, path)
        : this.#ofValue(holder, path))
    );
  }

  /** A cycle adds no place that is not being looked at already. */
  #isNew(node: ts.Node, path: Path): boolean {
    const paths = this.#seen.get(node) ?? new Set();
    this.#seen.set(node, paths);
    return paths.size < paths.add(JSON.stringify(path)).size;
  }

  #ofValue(expression: ts.Node, path: Path): boolean {
    const node = wrapped(expression);
    const { parent } = node;
    if (isWritten(node) || path.length > MAX_PATH) return false;
    if (!path.length) return true;
    // A shallow copy shares only the tables within.
    const isFlat = path.length === 1;
    if (ts.isPropertyAccessExpression(parent)) return this.#ofAccess(parent, parent.name.text, path);
    if (ts.isElementAccessExpression(parent)) {
      const name = parent.argumentExpression;
      return (
        name === node || this.#ofAccess(parent, ts.isLiteralExpression(name) ? name.text : undefined, path)
      );
    }
    if (ts.isVariableDeclaration(parent) || ts.isParameter(parent) || ts.isBindingElement(parent))
      return this.#ofBinding(parent, path);
    if (ts.isPropertyAssignment(parent) || ts.isShorthandPropertyAssignment(parent)) {
      const name = nameOf(parent);
      return name !== undefined && this.#ofHolder(parent.parent, [name, ...path]);
    }
    if (ts.isPropertyDeclaration(parent))
      return (
        hasModifier(parent, Kind.StaticKeyword) &&
        this.#ofHolder(parent.parent, [nameOf(parent) ?? '', ...path])
      );
    if (ts.isArrayLiteralExpression(parent)) return this.#ofValue(parent, ['*', ...path]);
    if (ts.isSpreadAssignment(parent)) return isFlat || this.#ofValue(parent.parent, path);
    if (ts.isSpreadElement(parent) || ts.isJsxSpreadAttribute(parent)) return isFlat;
    if (ts.isForOfStatement(parent))
      return (
        isFlat ||
        (ts.isVariableDeclarationList(parent.initializer) &&
          this.#ofBinding(parent.initializer.declarations[0]!, path.slice(1)))
      );
    if (ts.isCallExpression(parent) || ts.isNewExpression(parent))
      return parent.expression === node || this.#ofArgument(parent, node, path);
    if (ts.isExportSpecifier(parent))
      return this.#ofModule(node.getSourceFile(), [parent.name.text, ...path]);
    if (ts.isExportAssignment(parent))
      return this.#ofModule(node.getSourceFile(), parent.isExportEquals ? path : ['default', ...path]);
    if (isBinary(parent, Kind.EqualsToken)) {
      const exported = EXPORTS.exec(parent.left.getText());
      return (
        !!exported && this.#ofCommonJs(node.getSourceFile(), exported[1] ? [exported[1], ...path] : path)
      );
    }
    if (ts.isExpressionStatement(parent))
      return !node.getSourceFile().fileName.endsWith('.json') || this.#ofModule(node.getSourceFile(), path);
    if (ts.isAwaitExpression(parent) || ts.isConditionalExpression(parent) || ts.isBinaryExpression(parent))
      return isBinary(parent, Kind.InKeyword, Kind.InstanceOfKeyword) || this.#ofValue(parent, path);
    if (ts.isExpressionWithTypeArguments(parent)) return ts.isPartOfTypeNode(parent);
    return [
      ts.isTypeNode,
      ts.isQualifiedName,
      ts.isTypeOfExpression,
      ts.isForInStatement,
      ts.isIfStatement,
    ].some((test) => test(parent));
  }

  #ofAccess(access: ts.Node, name: string | undefined, path: Path): boolean {
    if (mayBe(name, path)) return this.#ofValue(access, path.slice(1));
    if (path[0] !== '*') return true;
    return name === 'length' ? !isWritten(access) : path.length === 1 && READS_ITEMS.includes(name!);
  }

  #ofArgument(call: ts.CallExpression | ts.NewExpression, argument: ts.Node, path: Path): boolean {
    const callee = call.expression.getText();
    const position = call.arguments!.indexOf(argument as ts.Expression);
    const isFlat = path.length === 1;
    if (callee === 'Object.freeze') return isFlat || this.#ofValue(call, path);
    if (READS_NAMES.test(callee)) return true;
    if (READS_VALUES.test(callee) || (callee === 'Object.assign' && position > 0)) return isFlat;
    const name = calleeName(call.expression);
    const [declaration, overload] = name ? this.#symbols.declarationsOf(name) : [];
    if (!declaration) return false;
    if (declaration.getSourceFile().fileName in STUBS) return true;
    const target = unwrapped((declaration as ts.VariableDeclaration).initializer ?? declaration);
    if (overload || !ts.isFunctionLike(target) || !(target as ts.FunctionDeclaration).body) return false;
    const parameter = target.parameters.filter((one) => one.name.getText() !== 'this')[position];
    return (
      !!parameter &&
      !parameter.dotDotDotToken &&
      !call.arguments!.some(ts.isSpreadElement) &&
      this.#ofBinding(parameter, path)
    );
  }

  #ofBinding(declaration: ts.NamedDeclaration, path: Path): boolean {
    const { name } = declaration;
    const file = declaration.getSourceFile();
    if (!path.length || !this.#isNew(declaration, path)) return true;
    if (name && (ts.isObjectBindingPattern(name) || ts.isArrayBindingPattern(name)))
      return (name.elements as readonly ts.Node[]).filter(ts.isBindingElement).every((element) => {
        if (element.dotDotDotToken) return path.length === 1 || this.#ofBinding(element, path);
        const isTaken = ts.isArrayBindingPattern(name) || mayBe(nameOf(element), path);
        return !isTaken || this.#ofBinding(element, path.slice(1));
      });
    const flags = ts.getCombinedModifierFlags(declaration);
    if (flags & ts.ModifierFlags.ParameterPropertyModifier) return false;
    if (flags & ts.ModifierFlags.Export) {
      const exported = flags & ts.ModifierFlags.Default ? 'default' : name!.getText();
      const namespace = ts.findAncestor(declaration.parent, ts.isModuleDeclaration);
      const isKept = namespace
        ? this.#ofBinding(namespace, [exported, ...path])
        : this.#ofModule(file, [exported, ...path]);
      if (!isKept) return false;
    }
    // The names at the top of a script are global.
    const uses =
      name && !ts.isExternalModule(file)
        ? this.#symbols
            .named(name.getText())
            .filter(
              (use) => use.getSourceFile() !== file && this.#symbols.localDeclarationOf(use) === declaration,
            )
        : [];
    return (
      !this.#symbols.hiddenUsesOf(declaration).length &&
      [...uses, ...this.#symbols.referencesTo(declaration)].every((use) => {
        const { parent } = use;
        // As a member it is reached through its holder, and a second declaration merges with it.
        const isOther =
          (parent as ts.NamedDeclaration).name === use &&
          !ts.isShorthandPropertyAssignment(parent) &&
          !ts.isExportSpecifier(parent);
        return isOther || this.#ofValue(use, path);
      })
    );
  }

  /** A CommonJS module can also reach its own exports. One assignment makes each of them. */
  #ofCommonJs(file: ts.SourceFile, path: Path): boolean {
    const own = nodesIn(file, (node) => ts.isIdentifier(node) && node.text === 'exports').map((name) =>
      name.parent.getText() === 'module.exports' ? name.parent : name,
    );
    const isMade = (node: ts.Node): boolean =>
      isBinary(node.parent, Kind.EqualsToken) && node.parent.left === node;
    const makers = own.filter(
      (node) => isMade(node) || (isMade(node.parent) && EXPORTS.exec(node.parent.getText())?.[1] === path[0]),
    );
    if (!this.#isNew(file.endOfFileToken, path)) return true;
    return (
      makers.length === 1 &&
      own.every((node) => node === makers[0] || this.#ofValue(node, path)) &&
      this.#ofModule(file, path)
    );
  }

  /** What a test does to a table is not what the program does. */
  #ofModule(file: ts.SourceFile, path: Path): boolean {
    if (path.length > MAX_PATH) return false;
    if (!this.#isNew(file, path)) return true;
    const isWhole =
      !ts.isExternalModule(file) ||
      file.statements.some((one) => ts.isExportAssignment(one) && one.isExportEquals);
    const pathIn = (name: string): Path | undefined =>
      name === path[0] ? path.slice(1) : name === 'default' && isWhole ? path : undefined;
    return this.#project.importsOf(file).every((specifier) => {
      const { parent } = specifier;
      const importer = specifier.getSourceFile();
      if (this.#project.isTest(importer)) return true;
      if (ts.isCallExpression(parent)) return this.#ofValue(parent, path);
      if (ts.isExternalModuleReference(parent)) return this.#ofBinding(parent.parent, path);
      if (ts.isExportDeclaration(parent) && !parent.exportClause) return this.#ofModule(importer, path);
      return nodesIn(parent, (node) => !!(node as ts.NamedDeclaration).name).every((node) => {
        const { name, propertyName = name } = node as ts.ImportSpecifier;
        const isNamespace = ts.isNamespaceImport(node) || ts.isNamespaceExport(node);
        const inner = isNamespace ? path : pathIn(ts.isImportClause(node) ? 'default' : propertyName.text);
        if (!inner?.length) return true;
        return ts.isExportDeclaration(parent)
          ? this.#ofModule(importer, [name.text, ...inner])
          : this.#ofBinding(node as ts.ImportSpecifier, inner);
      });
    });
  }
}
