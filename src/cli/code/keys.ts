import { ts } from 'ts-morph';
import { OVER_ITEMS, type Overrides } from './overrides.js';
import type { Symbols } from './symbols.js';
import { calleeName, isBinary, isWritten, nameOf, unwrapped } from './syntax.js';
import type { Call } from './usages.js';

/** A text, or something that has texts in it. */
type Constant =
  string | ts.ObjectLiteralExpression | ts.ArrayLiteralExpression | ts.JsxAttributes | ts.EnumDeclaration;
/** What an expression can be. It is unset if that is computed. */
type Constants = readonly Constant[] | undefined;

/** For each function that a key has come through, the call that is being followed. */
export type CallChain = ReadonlyMap<ts.Node, Call>;

const MAX_DEPTH = 40;
const MAX_KEYS = 100;

function each(constants: Constants, step: (constant: Constant) => Constants): Constants {
  const results = constants?.map(step);
  const all = results?.every(Boolean) ? (results.flat() as Constant[]) : undefined;
  return all && all.length <= MAX_KEYS ? all : undefined;
}

function joined(left: Constants, right: Constants): Constants {
  return each(left, (start) =>
    each(right, (end) => (typeof start === 'string' && typeof end === 'string' ? [start + end] : undefined)),
  );
}

/** Whether spreading it cannot set a property. */
function lacks(constant: Constant, name: string | undefined): boolean {
  const isOther = (member: ts.NamedDeclaration): boolean => ![name, undefined].includes(nameOf(member));
  return (
    typeof constant !== 'string' &&
    ts.isObjectLiteralExpression(constant) &&
    constant.properties.every(isOther)
  );
}

/** Works out which keys an expression can be, within one chain of calls. */
export class KeyResolver {
  /** Set once a key has turned out to be a parameter of this function, whose caller is not in the chain. */
  needsCallerOf: ts.Node | undefined;
  /** Why the keys that were found may not be those at run time, if so. */
  doubt: string | undefined;
  readonly #symbols: Symbols;
  readonly #overrides: Overrides;
  readonly #chain: CallChain;
  #depth = 0;

  constructor(symbols: Symbols, overrides: Overrides, chain: CallChain) {
    this.#overrides = overrides;
    this.#symbols = symbols;
    this.#chain = chain;
  }

  /** @param path The properties that lead from the expression to the key. `*` is each item of a list. */
  keysOf(expression: ts.Node | undefined, path: readonly string[] = []): string[] | undefined {
    const found = path.reduce<Constants>(
      (outer, name) => this.#member(outer, name === '*' ? undefined : name),
      expression && this.#valueOf(expression),
    );
    return found?.length && found.every((key) => typeof key === 'string') ? [...new Set(found)] : undefined;
  }

  #valueOf(node: ts.Node): Constants {
    if (this.#depth > MAX_DEPTH) return undefined;
    if (this.#symbols.isBroken(node.getSourceFile()))
      this.doubt = 'this key comes from a file with a syntax error';
    this.#depth++;
    const value = this.#evaluate(unwrapped(node));
    this.#depth--;
    return value;
  }

  #evaluate(node: ts.Node): Constants {
    if (ts.isStringLiteralLike(node) || ts.isNumericLiteral(node)) return [node.text];
    if (ts.isObjectLiteralExpression(node) || ts.isArrayLiteralExpression(node) || ts.isJsxAttributes(node))
      return [node];
    if (ts.isJsxExpression(node)) return node.expression && this.#valueOf(node.expression);
    if (ts.isTemplateExpression(node))
      return node.templateSpans.reduce<Constants>(
        (start, span) => joined(joined(start, this.#valueOf(span.expression)), [span.literal.text]),
        [node.head.text],
      );
    if (isBinary(node, ts.SyntaxKind.PlusToken))
      return joined(this.#valueOf(node.left), this.#valueOf(node.right));
    if (ts.isConditionalExpression(node)) return this.#all([node.whenTrue, node.whenFalse]);
    if (ts.isCallExpression(node))
      return node.arguments[0] && node.expression.getText() === 'Object.freeze'
        ? this.#valueOf(node.arguments[0])
        : undefined;
    if (ts.isElementAccessExpression(node))
      return each(this.#valueOf(node.argumentExpression), (name) =>
        typeof name === 'string' ? this.#member(this.#valueOf(node.expression), name) : undefined,
      );
    if (ts.isPropertyAccessExpression(node)) {
      const declared = this.#declared(node.name, true);
      if (declared) this.#require(ts.isPrivateIdentifier(node.name) || this.#isDeclared(node.expression));
      return declared ?? this.#member(this.#valueOf(node.expression), node.name.text);
    }
    return ts.isIdentifier(node) ? this.#declared(node, false) : undefined;
  }

  #require(isFixed: boolean): void {
    if (!isFixed) this.doubt ??= 'this key can be overridden, so another flag may be read here';
  }

  /** Whether it is the very class, enum or module that its type names. `this` or a parameter may be another. */
  #isDeclared(expression: ts.Node | undefined, depth = 0): boolean {
    const node = expression && unwrapped(expression);
    if (!node || depth > MAX_DEPTH) return false;
    if (ts.isAwaitExpression(node)) return this.#isDeclared(node.expression, depth + 1);
    if (ts.isCallExpression(node)) return /^(require|import)$/.test(node.expression.getText());
    if (ts.isPropertyAccessExpression(node) && !this.#isDeclared(node.expression, depth + 1)) return false;
    const name = calleeName(node);
    const [declaration] = name ? this.#symbols.declarationsOf(name) : [];
    if (declaration && ts.isVariableDeclaration(declaration))
      return this.#symbols.isConstant(declaration) && this.#isDeclared(declaration.initializer, depth + 1);
    return (
      !!declaration &&
      ![ts.isParameter, ts.isBindingElement, ts.isPropertyDeclaration].some((test) => test(declaration))
    );
  }

  #all(nodes: readonly ts.Node[]): Constants {
    const values = nodes.map((node) => this.#valueOf(node));
    return values.every(Boolean) ? (values.flat() as Constant[]) : undefined;
  }

  /** @param isMember A member's declaration may be of its type alone, so few kinds say what its value is. */
  #declared(name: ts.MemberName, isMember: boolean): Constants {
    const declaration = this.#symbols
      .declarationsOf(name)
      .find((one) => !ts.isTypeAliasDeclaration(one) && !ts.isInterfaceDeclaration(one));
    if (!declaration) return undefined;
    if (ts.isEnumDeclaration(declaration)) return [declaration];
    if (ts.isExportAssignment(declaration)) return this.#valueOf(declaration.expression);
    if (ts.isSourceFile(declaration)) return this.#jsonIn(declaration);
    if (
      ts.isVariableDeclaration(declaration) ||
      ts.isBindingElement(declaration) ||
      (ts.isParameter(declaration) && !isMember)
    )
      return this.#symbols.isConstant(declaration) ? this.#boundTo(declaration) : undefined;
    // An import leads to a property of `module.exports`.
    const assignment = ts.isPropertyAccessExpression(declaration) ? declaration.parent : declaration;
    if (isBinary(assignment, ts.SyntaxKind.EqualsToken)) {
      if (!/^(module\.)?exports\b/.test(assignment.getText())) return undefined;
      this.#require(
        this.#overrides.keeps(assignment.getSourceFile(), calleeName(assignment.left)?.text ?? ''),
      );
      return this.#valueOf(assignment.right);
    }
    const holder = ts.isObjectLiteralElement(declaration) ? declaration.parent.parent : undefined;
    const isExported =
      !!holder &&
      (isBinary(holder, ts.SyntaxKind.EqualsToken) || declaration.getSourceFile().fileName.endsWith('.json'));
    // A later spread may override it.
    if (isExported && ts.isObjectLiteralExpression(declaration.parent))
      return this.#member([declaration.parent], nameOf(declaration));
    return !isMember || isExported || ts.isPropertyDeclaration(declaration) || ts.isEnumMember(declaration)
      ? this.#property(declaration)
      : undefined;
  }

  #jsonIn({ fileName, statements: [first] }: ts.SourceFile): Constants {
    return fileName.endsWith('.json') && first && ts.isExpressionStatement(first)
      ? this.#valueOf(first.expression)
      : undefined;
  }

  #boundTo(declaration: ts.VariableDeclaration | ts.BindingElement | ts.ParameterDeclaration): Constants {
    if (ts.isParameter(declaration)) return this.#argumentFor(declaration);
    if (ts.isBindingElement(declaration)) {
      const pattern = declaration.parent;
      const name = ts.isArrayBindingPattern(pattern)
        ? `${pattern.elements.indexOf(declaration)}`
        : nameOf(declaration);
      return name === undefined || declaration.dotDotDotToken
        ? undefined
        : this.#member(this.#boundTo(pattern.parent), name);
    }
    const loop = declaration.parent.parent;
    if (ts.isForOfStatement(loop)) return this.#member(this.#valueOf(loop.expression), undefined);
    return declaration.initializer && this.#valueOf(declaration.initializer);
  }

  #argumentFor(parameter: ts.ParameterDeclaration): Constants {
    const owner = parameter.parent;
    const position = owner.parameters.filter(({ name }) => name.getText() !== 'this').indexOf(parameter);
    const user = owner.parent;
    if (
      ts.isCallExpression(user) &&
      ts.isPropertyAccessExpression(user.expression) &&
      OVER_ITEMS.includes(user.expression.name.text)
    )
      return position ? undefined : this.#member(this.#valueOf(user.expression.expression), undefined);
    const call = this.#chain.get(owner);
    if (!call) return void (this.needsCallerOf ??= owner);
    if (!ts.isCallExpression(call)) return position ? undefined : [call.attributes];
    if (parameter.dotDotDotToken || call.arguments.slice(0, position + 1).some(ts.isSpreadElement))
      return undefined;
    const given = call.arguments[position] ?? parameter.initializer;
    return given && this.#valueOf(given);
  }

  /** @param name Unset for every item of a list. */
  #member(holders: Constants, name: string | undefined): Constants {
    return each(holders, (holder) => {
      if (typeof holder === 'string') return undefined;
      this.#require(this.#overrides.keeps(holder, ts.isArrayLiteralExpression(holder) ? '*' : (name ?? '')));
      if (ts.isArrayLiteralExpression(holder)) {
        const items =
          name === undefined ? holder.elements : holder.elements.slice(Number(name), Number(name) + 1);
        return items.length && !holder.elements.some(ts.isSpreadElement) ? this.#all(items) : undefined;
      }
      const members: readonly ts.NamedDeclaration[] = ts.isEnumDeclaration(holder)
        ? holder.members
        : holder.properties;
      for (const member of members.toReversed()) {
        if (ts.isSpreadAssignment(member) || ts.isJsxSpreadAttribute(member)) {
          // It may override an earlier member, or lack this one.
          const spread = this.#valueOf(member.expression);
          const found = this.#member(spread, name);
          if (found || !spread) return found;
          this.#require(spread.every((one) => lacks(one, name)));
        } else if (nameOf(member) === undefined) {
          const computed =
            member.name && ts.isComputedPropertyName(member.name)
              ? this.#valueOf(member.name.expression)
              : [];
          this.#require(!!computed && !computed.includes(name!));
        } else if (nameOf(member) === name) return this.#property(member);
      }
      return undefined;
    });
  }

  #property(member: ts.NamedDeclaration): Constants {
    this.#require(
      ts.isPropertyDeclaration(member)
        ? this.#overrides.keepsField(member)
        : this.#overrides.keeps(member.parent, nameOf(member) ?? ''),
    );
    if (ts.isShorthandPropertyAssignment(member)) return this.#valueOf(member.name);
    const { initializer } = member as ts.PropertyAssignment;
    const isChanged = (): boolean =>
      this.#symbols
        .named(nameOf(member) ?? '')
        .some(
          (name) =>
            (ts.isPropertyAccessExpression(name.parent) || ts.isElementAccessExpression(name.parent)) &&
            isWritten(name.parent) &&
            this.#symbols.declarationsOf(name).includes(member),
        );
    return initializer && !isChanged() ? this.#valueOf(initializer) : undefined;
  }
}
