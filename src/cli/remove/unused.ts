// Deletes the declarations that the removal has left with no use.
import { ts } from 'ts-morph';
import type { Symbols } from '../code/symbols.js';
import { calleeName, contains, hasModifier, nodesIn } from '../code/syntax.js';
import type { Draft, Edit } from './draft.js';
import { deletion, itemDeletion, startWithComments, statementEdit } from './layout.js';
import { onlyEffects } from './statement-rules.js';

type Declaration = ts.NamedDeclaration & { readonly name: ts.MemberName };

function requiredBy(initializer: ts.Node | undefined): string | undefined {
  const isRequire =
    !!initializer &&
    ts.isCallExpression(initializer) &&
    calleeName(initializer.expression)?.text === 'require';
  const [specifier] = isRequire ? initializer.arguments : [];
  return specifier && ts.isStringLiteral(specifier) ? specifier.text : undefined;
}

/** The names at the top of a script with no imports or exports are global. */
function isModule(file: ts.SourceFile): boolean {
  return (
    ts.isExternalModule(file) ||
    /\.[cm]\w+$/.test(file.fileName) ||
    /\brequire\(|\bmodule\.exports\b|\bexports\.\w/.test(file.text)
  );
}

/** Whether only its own file can use it. */
function isPrivate(node: ts.Node): node is Declaration {
  const { name } = node as ts.NamedDeclaration;
  if (!name || !ts.isMemberName(name) || (ts.canHaveDecorators(node) && ts.getDecorators(node))) return false;
  if (ts.isImportSpecifier(node) || ts.isImportClause(node) || ts.isNamespaceImport(node)) return true;
  if (ts.isMethodDeclaration(node) || ts.isPropertyDeclaration(node))
    return ts.isPrivateIdentifier(name) || hasModifier(node, ts.SyntaxKind.PrivateKeyword);
  const root = ts.isBindingElement(node) ? ts.walkUpBindingElementsAndPatterns(node) : node;
  if (ts.isParameter(root)) return false;
  const statement = ts.isVariableDeclaration(root) ? root.parent.parent : root;
  const isLocal = [
    ts.isVariableStatement,
    ts.isFunctionDeclaration,
    ts.isClassDeclaration,
    ts.isTypeAliasDeclaration,
    ts.isInterfaceDeclaration,
    ts.isEnumDeclaration,
  ].some((test) => test(statement));
  const isShared =
    hasModifier(statement, ts.SyntaxKind.ExportKeyword) ||
    hasModifier(statement, ts.SyntaxKind.DeclareKeyword) ||
    (ts.getCombinedNodeFlags(root) & ts.NodeFlags.Using) !== 0;
  return isLocal && !isShared && (!ts.isSourceFile(statement.parent) || isModule(node.getSourceFile()));
}

/** Those that nothing uses but each other. Uses within one that `stays` count. */
function unusedIn(
  file: ts.SourceFile,
  symbols: Symbols,
  stays: (declaration: Declaration) => boolean,
): Declaration[] {
  const hasJsx =
    nodesIn(file, (node) => ts.isJsxOpeningLikeElement(node) || ts.isJsxFragment(node)).length > 0;
  const factory = /@jsx\s+(\w+)/.exec(file.text)?.[1] ?? 'React';
  const uses = new Map(
    nodesIn(file, isPrivate)
      .filter(({ name }) => !(hasJsx && name.text === factory))
      .map((one) => [one, symbols.usesOf(one)]),
  );
  for (let size = -1; size !== uses.size;) {
    size = uses.size;
    const going = new Set<ts.Node>([...uses.keys()].filter((one) => !stays(one)));
    for (const [declaration, names] of uses)
      if (names.some((name) => !ts.findAncestor(name, (node) => going.has(node)))) uses.delete(declaration);
  }
  return [...uses.keys()];
}

/** The names of the parameters and declarations that nothing uses. What only those use is not among them. */
export function unusedNames({ file, symbols }: Draft): Set<string> {
  const hasNoUse = (one: Declaration): boolean => symbols.usesOf(one).every((use) => contains(one, use));
  return new Set(
    [...unusedIn(file, symbols, hasNoUse), ...unusedParameters(file, symbols)].map(({ name }) => name.text),
  );
}

/** The declarations that nothing uses, and that stay for what they run. */
export function unusedLocals({ file, symbols }: Draft): Declaration[] {
  return unusedIn(file, symbols, () => true);
}

/** Those that stay only for `eval` or a computed name. */
export function unnamedLocals({ file, symbols }: Draft): Declaration[] {
  return nodesIn(file, isPrivate).filter(
    (one) => symbols.hiddenUsesOf(one).length && !symbols.referencesTo(one).length,
  );
}

export function unusedParameters(file: ts.SourceFile, symbols: Symbols): Declaration[] {
  const isParameter = (node: ts.Node): node is Declaration => {
    const root = ts.isBindingElement(node) ? ts.walkUpBindingElementsAndPatterns(node) : node;
    return (
      ts.isParameter(root) &&
      !!(root.parent as ts.FunctionDeclaration).body &&
      ts.isIdentifier((node as ts.BindingElement).name)
    );
  };
  const isShown = (node: ts.Node): boolean =>
    ts.isParameterPropertyDeclaration(node, node.parent) && !hasModifier(node, ts.SyntaxKind.PrivateKeyword);
  return nodesIn(file, isParameter).filter((one) => !isShown(one) && !symbols.usesOf(one).length);
}

function importDeletion(draft: Draft, declaration: Declaration): Edit {
  const statement = ts.findAncestor(declaration, ts.isImportDeclaration)!;
  const { name, namedBindings, phaseModifier } = statement.importClause!;
  if (ts.isImportSpecifier(declaration) && declaration.parent.elements.length > 1)
    return itemDeletion(draft, declaration, declaration.parent.elements);
  if (name && namedBindings)
    return ts.isImportClause(declaration)
      ? { start: name.getStart(), end: namedBindings.getStart(), text: '' }
      : { start: name.end, end: namedBindings.end, text: '' };
  const isOfTypes =
    phaseModifier === ts.SyntaxKind.TypeKeyword ||
    (ts.isImportSpecifier(declaration) && declaration.isTypeOnly);
  if (!isOfTypes && draft.facts.hasEffects((statement.moduleSpecifier as ts.StringLiteral).text))
    return { start: statement.importClause!.getStart(), end: statement.moduleSpecifier.getStart(), text: '' };
  return statementEdit(draft, statement, '', { start: startWithComments(statement) });
}

function variableDeletion(draft: Draft, declaration: ts.VariableDeclaration): Edit | undefined {
  const { parent: list, initializer } = declaration;
  const { declarations, parent: statement } = list as ts.VariableDeclarationList;
  const required = requiredBy(initializer);
  const isIdle =
    !initializer || (required === undefined ? draft.isPure(initializer) : !draft.facts.hasEffects(required));
  if (declarations.length > 1) return isIdle ? itemDeletion(draft, declaration, declarations) : undefined;
  return isIdle
    ? statementEdit(draft, statement, '', { start: startWithComments(statement) })
    : onlyEffects(draft, statement, initializer);
}

function elementDeletion(
  draft: Draft,
  element: ts.BindingElement,
  unused: readonly ts.Node[],
): Edit | undefined {
  const pattern = element.parent;
  const elements: ts.NodeArray<ts.Node> = pattern.elements;
  const isGoing = (one: ts.Node): boolean =>
    ts.isOmittedExpression(one) || (unused.includes(one) && draft.isPure(one));
  if (!isGoing(element)) return undefined;
  if (elements.every(isGoing) && ts.isVariableDeclaration(pattern.parent))
    return variableDeletion(draft, pattern.parent);
  // A rest would gain the property.
  if (
    elements.some((one) => (one as ts.BindingElement).dotDotDotToken && one !== element) ||
    elements.length === 1
  )
    return undefined;
  const keepsPlace = ts.isArrayBindingPattern(pattern) && elements.at(-1) !== element;
  return keepsPlace
    ? { start: element.getStart(), end: element.end, text: '' }
    : itemDeletion(draft, element, elements);
}

function deletionOf(draft: Draft, declaration: Declaration, unused: readonly ts.Node[]): Edit | undefined {
  if (ts.findAncestor(declaration, ts.isImportDeclaration)) return importDeletion(draft, declaration);
  if (ts.isVariableDeclaration(declaration)) return variableDeletion(draft, declaration);
  if (ts.isBindingElement(declaration)) return elementDeletion(draft, declaration, unused);
  if (!draft.isPure(declaration)) return undefined;
  const start = startWithComments(declaration, () => true);
  return ts.isStatement(declaration)
    ? statementEdit(draft, declaration, '', { start })
    : deletion(draft, start, declaration.end);
}

/** One declaration that can go now, if there is one. Those that were unused before are the author's, unless they read the flag. */
export function nextUnused(draft: Draft, wereUnused: ReadonlySet<string>): Edit | undefined {
  const isAuthors = (one: Declaration): boolean =>
    wereUnused.has(one.name.text) &&
    !(ts.isVariableDeclaration(one) && one.initializer && draft.markedBy(one.initializer));
  const stays = (one: Declaration): boolean => isAuthors(one) || !draft.isPure(one);
  const unused = unusedIn(draft.file, draft.symbols, stays).filter((one) => !isAuthors(one));
  for (const declaration of unused) {
    const edit = unused.some(
      (other) => other !== declaration && contains(other, declaration) && !stays(other),
    )
      ? undefined
      : deletionOf(draft, declaration, unused);
    if (edit) return edit;
  }
  return undefined;
}
