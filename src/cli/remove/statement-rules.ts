import { ts } from 'ts-morph';
import { contains, hasModifier, nodesIn } from '../code/syntax.js';
import type { Draft, Edit, Rule } from './draft.js';
import { flagValueOf, isPrimitive, knownOf } from './known.js';
import {
  asStatement,
  deeper,
  indentAt,
  moved,
  startWithComments,
  statementEdit,
  statementsAround,
  strayGuardDeletion,
} from './layout.js';
import { effectsOf } from './purity.js';

const isJump = (node: ts.Node): boolean =>
  ts.isReturnStatement(node) || ts.isThrowStatement(node) || ts.isBreakOrContinueStatement(node);

/** Whether what follows a statement can never run. */
function terminates(statement: ts.Statement | undefined): boolean {
  if (!statement) return false;
  if (ts.isBlock(statement)) return statement.statements.some(terminates);
  if (ts.isIfStatement(statement))
    return terminates(statement.thenStatement) && terminates(statement.elseStatement);
  if (ts.isTryStatement(statement))
    return (
      terminates(statement.finallyBlock) ||
      (terminates(statement.tryBlock) && (!statement.catchClause || terminates(statement.catchClause.block)))
    );
  return isJump(statement);
}

function isDeclared(node: ts.Node): node is ts.NamedDeclaration {
  return [
    ts.isVariableDeclaration,
    ts.isBindingElement,
    ts.isFunctionDeclaration,
    ts.isClassDeclaration,
    ts.isTypeAliasDeclaration,
    ts.isInterfaceDeclaration,
    ts.isEnumDeclaration,
  ].some((test) => test(node));
}

/** Whether code that stays uses a name which some dead code declares, as with `var`. */
function isNeeded(dead: readonly ts.Node[], draft: Draft): boolean {
  return dead
    .flatMap((part) => nodesIn(part, isDeclared))
    .some((declaration) =>
      draft.symbols.usesOf(declaration).some((use) => !dead.some((part) => contains(part, use))),
    );
}

/** Whether statements can leave their braces and stand in the place of another, with every name meaning what it did. */
function canJoin(statements: readonly ts.Statement[], place: ts.Statement, draft: Draft): boolean {
  const isBound = (one: ts.Statement): boolean =>
    ts.isFunctionDeclaration(one) ||
    (ts.isVariableStatement(one) && !!(one.declarationList.flags & ts.NodeFlags.Using));
  if (!statementsAround(place) || statements.some(isBound)) return false;
  const declared = statements.flatMap((one): ts.Node[] =>
    ts.isVariableStatement(one)
      ? one.declarationList.declarations.map(({ name }) => name)
      : isDeclared(one)
        ? [one.name!]
        : [],
  );
  const names = new Set(declared.flatMap((name) => nodesIn(name, ts.isIdentifier)).map(({ text }) => text));
  if (!names.size) return true;
  const { parent } = place;
  // A function's parameters and a loop's variable share their names with its block, and the clauses of a switch share theirs.
  const scope = ts.isSourceFile(parent) || statementsAround(parent) ? parent : parent.parent;
  if (draft.symbols.evalsIn(scope).length) return false;
  const isVariable = (name: ts.Identifier): boolean =>
    ![ts.isPropertyAccessExpression, ts.isPropertyAssignment, ts.isJsxAttribute].some(
      (test) => test(name.parent) && name.parent.name === name,
    );
  const isShielded = (name: ts.Node): boolean => ts.isIfStatement(scope) && !contains(parent, name);
  return !nodesIn(scope, ts.isIdentifier).some(
    (name) => names.has(name.text) && isVariable(name) && !contains(place, name) && !isShielded(name),
  );
}

/** The text between two positions, with no blanks at its ends, at another indentation. */
function between(
  draft: Draft,
  start: number,
  end: number,
  indent: string,
  first: ts.Node | undefined,
): string {
  const inner = draft.text.slice(start, end);
  const from = start + inner.length - inner.trimStart().length;
  return (
    inner.trim() &&
    moved(
      draft,
      from,
      start + inner.trimEnd().length,
      indent,
      indentAt(draft.text, first?.getStart() ?? from),
    )
  );
}

const ifStatement: Rule = (node, draft) => {
  const known = ts.isIfStatement(node) && flagValueOf(node.expression, draft);
  if (!known) return undefined;
  const [kept, dead] = known.value
    ? [node.thenStatement, node.elseStatement]
    : [node.elseStatement, node.thenStatement];
  if (dead && isNeeded([dead], draft)) return undefined;
  const start = startWithComments(node);
  if (!kept) return [statementEdit(draft, node, '', { start })];
  const indent = indentAt(draft.text, node.getStart());
  const elseKeyword = node.getChildren().find(({ kind }) => kind === ts.SyntaxKind.ElseKeyword);
  // Those above `else`, and before a branch with no braces, are of that branch.
  const trivia = [...(known.value ? [] : [elseKeyword!]), kept]
    .map((one) => draft.text.slice(one.pos, one.getStart()).trim())
    .filter(Boolean);
  const comments = trivia.map((comment) => comment + draft.lineEnd + indent).join('');
  if (ts.isBlock(kept) && canJoin(kept.statements, node, draft))
    return [
      statementEdit(
        draft,
        node,
        (comments + between(draft, kept.getStart() + 1, kept.end - 1, indent, kept.statements[0])).trimEnd(),
        { start },
      ),
    ];
  const text = moved(draft, kept.getStart(), kept.end, indent);
  // An `else` further on must not come to belong to an `if` within.
  const mayDangle =
    !ts.isBlock(kept) &&
    !statementsAround(node) &&
    !(ts.isIfStatement(node.parent) && node.parent.elseStatement === node) &&
    nodesIn(kept, ts.isIfStatement).length > 0;
  return [statementEdit(draft, node, comments + (mayDangle ? `{ ${text} }` : text), { start })];
};

function leavesSwitch(node: ts.Node, owner: ts.SwitchStatement): boolean {
  return (
    ts.isBreakStatement(node) &&
    !node.label &&
    ts.findAncestor(node, (one) => ts.isSwitchStatement(one) || ts.isIterationStatement(one, false)) === owner
  );
}

/** The clause that a switch jumps to: its position, or that of the end. Unset if a case before it is not constant. */
function entryOf(
  { caseBlock: { clauses } }: ts.SwitchStatement,
  value: unknown,
  draft: Draft,
): number | undefined {
  for (const [i, clause] of clauses.entries()) {
    const label = ts.isCaseClause(clause) ? knownOf(clause.expression, draft) : null;
    if (label === undefined) return undefined;
    if (label && label.value === value) return i;
  }
  return clauses.some(ts.isDefaultClause) ? clauses.findIndex(ts.isDefaultClause) : clauses.length;
}

const switchStatement: Rule = (node, draft) => {
  const known = ts.isSwitchStatement(node) && flagValueOf(node.expression, draft);
  const entry = known && isPrimitive(known.value) ? entryOf(node, known.value, draft) : undefined;
  if (!known || entry === undefined) return undefined;
  const { clauses } = node.caseBlock;
  const exit = clauses.findIndex(({ statements }, i) => i >= entry && statements.some(terminates));
  const run = clauses
    .slice(entry, exit < 0 ? undefined : exit + 1)
    .filter(({ statements }) => statements.length);
  if (
    isNeeded(
      clauses.filter((clause) => !run.includes(clause)),
      draft,
    )
  )
    return undefined;

  const blockOf = ({ statements }: ts.CaseOrDefaultClause): ts.Block | undefined =>
    statements[0] &&
    ts.isBlock(statements[0]) &&
    statements.slice(1).every((one) => leavesSwitch(one, node)) &&
    run.length === 1
      ? statements[0]
      : undefined;
  const parts = run.map((clause) => {
    const holder = blockOf(clause) ?? clause;
    const last = holder.statements.at(-1);
    const ending = last && leavesSwitch(last, node) ? last : undefined;
    const rest = /^[ \t]*\/\/.*/.exec(draft.text.slice(clause.end))?.[0].trimEnd() ?? '';
    const end = ending?.getStart() ?? (ts.isBlock(holder) ? holder.end - 1 : clause.end + rest.length);
    return {
      start: holder.statements.pos,
      end,
      statements: holder.statements.filter((one) => one !== ending),
    };
  });
  const kept = parts.flatMap(({ statements }) => statements);
  // Any other `break` would need the switch.
  if (kept.some((one) => nodesIn(one, (inner) => leavesSwitch(inner, node)).length)) return undefined;

  const indent = indentAt(draft.text, node.getStart());
  const isJoined = canJoin(kept, node, draft);
  const inner = isJoined ? indent : deeper(indent);
  const texts = parts
    .map(({ start, end, statements }) => between(draft, start, end, inner, statements[0]))
    .filter(Boolean);
  const body = texts
    .map((text, i) => (i && /^[([`]/.test(text) ? `;${text}` : text))
    .join(draft.lineEnd + inner);
  return [
    statementEdit(
      draft,
      node,
      isJoined ? body : `{${draft.lineEnd}${inner}${body}${draft.lineEnd}${indent}}`,
      { start: startWithComments(node) },
    ),
  ];
};

const loop: Rule = (node, draft) => {
  const known = ts.isWhileStatement(node) && flagValueOf(node.expression, draft);
  return known && !known.value && !isNeeded([node.statement], draft)
    ? [statementEdit(draft, node, '')]
    : undefined;
};

/** Puts what must still run of an expression in the place of a statement. */
export function onlyEffects(draft: Draft, statement: ts.Statement, expression: ts.Node): Edit | undefined {
  const effects = effectsOf(expression, draft.facts.isInert);
  if (effects.length > 1) return undefined;
  const indent = indentAt(draft.text, statement.getStart());
  return statementEdit(
    draft,
    statement,
    effects[0] ? asStatement(draft, effects[0], indent) : '',
    effects[0] ? {} : { start: startWithComments(statement) },
  );
}

const isEmpty = (statement: ts.Statement | undefined): boolean =>
  !statement || (ts.isBlock(statement) && /^\{\s*\}$/.test(statement.getText()));

const EMPTY_EFFECT = /^(React\.)?use(Layout)?Effect\(\(\) => \{\s*\}(,\s*\[[\w\s,.]*\])?\);?$/;

/** Statements that do nothing now. */
const idle: Rule = (node, draft) => {
  if (!ts.isStatement(node) || draft.wasThere(node)) return undefined;
  if (ts.isExpressionStatement(node))
    return draft.isPure(node.expression) || EMPTY_EFFECT.test(node.getText())
      ? [statementEdit(draft, node, '')]
      : undefined;
  if (ts.isBlock(node))
    return statementsAround(node) && isEmpty(node) ? [statementEdit(draft, node, '')] : undefined;
  if (!ts.isIfStatement(node) || !isEmpty(node.elseStatement)) return undefined;
  // With no `else` of its own, it would take that of an `if` around it.
  const isGuarded =
    !!statementsAround(node) ||
    (ts.isIfStatement(node.parent) && node.parent.elseStatement === node && !!statementsAround(node.parent));
  if (node.elseStatement) return isGuarded ? [statementEdit(draft, node.elseStatement, '')] : undefined;
  const edit =
    isEmpty(node.thenStatement) && (statementsAround(node) || draft.isPure(node.expression))
      ? onlyEffects(draft, node, node.expression)
      : undefined;
  return edit && [edit];
};

const strayGuard: Rule = (node, draft) => {
  const edit = ts.isStatement(node) ? strayGuardDeletion(draft, node) : undefined;
  return edit && [edit];
};

function unreachableIn(node: ts.Node): ts.Statement[] {
  const { statements = [] } = node as Partial<ts.Block>;
  const end = statements.findIndex(terminates);
  // These are hoisted, and go only if nothing uses them.
  const isHoisted = (one: ts.Node): boolean =>
    ts.isFunctionDeclaration(one) ||
    ts.isTypeAliasDeclaration(one) ||
    ts.isInterfaceDeclaration(one) ||
    hasModifier(one, ts.SyntaxKind.ExportKeyword);
  return end < 0 ? [] : statements.slice(end + 1).filter((one) => !isHoisted(one));
}

function isLastReturn(node: ts.Node): node is ts.ReturnStatement {
  return (
    ts.isReturnStatement(node) &&
    !node.expression &&
    ts.isBlock(node.parent) &&
    ts.isFunctionLike(node.parent.parent) &&
    node.parent.statements.at(-1) === node
  );
}

/** The rules for what an early return leaves. They spare what was so in the file before. */
function afterReturns(original: ts.SourceFile): Rule[] {
  const wasUnreachable = new Set(
    nodesIn(original, () => true)
      .flatMap(unreachableIn)
      .map((one) => one.getText()),
  );
  const hadLastReturn = nodesIn(original, isLastReturn).length > 0;
  return [
    (node, draft) => {
      const last = unreachableIn(node).findLast(
        (one) => !wasUnreachable.has(one.getText()) && !isNeeded([one], draft),
      );
      return last && [statementEdit(draft, last, '', { start: startWithComments(last, () => true) })];
    },
    (node, draft) => (!hadLastReturn && isLastReturn(node) ? [statementEdit(draft, node, '')] : undefined),
  ];
}

export function statementRules(original: ts.SourceFile): Rule[] {
  return [ifStatement, switchStatement, loop, idle, strayGuard, ...afterReturns(original)];
}
