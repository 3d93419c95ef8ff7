import { ts } from 'ts-morph';
import { returnedShape, statementsOf, type Shape } from './flow.js';
import { KeyResolver, type CallChain } from './keys.js';
import { Overrides } from './overrides.js';
import type { Project } from './project.js';
import { DECORATORS, HOOKS, METHODS, SERVER, TYPES, WEB } from './sdk-stubs.js';
import { functionAround } from './syntax.js';
import { sdkOf } from './untyped-clients.js';
import { Callers, functionsIn, type Call } from './usages.js';

const MAX_WRAPPERS = 8;

/** A call of an SDK. */
export interface SdkCall {
  readonly call: Call;
  /** The SDK's name for what is called. */
  readonly name: string;
  /** Unset for a decorator or a component, and where we are not sure of the client. */
  readonly shape: Shape | undefined;
}

/** A place where a flag is read: a call of an SDK, or of a wrapper around one. */
export interface Read {
  readonly node: ts.Node;
  readonly sdk: SdkCall;
  /** What its key can be. It is unset if that is computed. */
  readonly keys: readonly string[] | undefined;
  /** Why it may read another key than those, if it may. */
  readonly doubt?: string;
  /** What the node holds, if it is the flag and nothing else. */
  readonly shape: Shape | undefined;
  /** The call within the wrapper. It has no keys if it takes them from its callers. */
  readonly inner?: Read;
}

/** The type of value that an SDK's function is for, as `typeof` names it. */
export function typeOf({ name, call }: SdkCall): string | undefined {
  const fallback = ts.isCallExpression(call) ? call.arguments[1] : undefined;
  const named = TYPES.find((type) => name.includes(type))?.toLowerCase();
  if (named || !fallback) return named;
  if (fallback.kind === ts.SyntaxKind.TrueKeyword || fallback.kind === ts.SyntaxKind.FalseKeyword)
    return 'boolean';
  return ts.isStringLiteralLike(fallback) ? 'string' : ts.isNumericLiteral(fallback) ? 'number' : undefined;
}

function shapeOf(name: string, sdk: string): Shape {
  return { isPromise: sdk === SERVER, isDetails: !name.endsWith('Value') };
}

/** Finds every read of a flag in a project. */
export class ReadFinder {
  readonly #project: Project;
  readonly #callers: Callers;
  readonly #overrides: Overrides;

  constructor(project: Project) {
    this.#project = project;
    this.#callers = new Callers(project.symbols);
    this.#overrides = new Overrides(project);
  }

  find(): Read[] {
    const reads = [...this.#typedReads(), ...this.#untypedReads()];
    return reads.filter(({ node }) => this.#project.pathOf(node.getSourceFile()));
  }

  *#typedReads(): Generator<Read> {
    for (const stub of [SERVER, WEB]) {
      for (const declaration of functionsIn(this.#project.program.getSourceFile(stub)!)) {
        const name = declaration.name!.getText();
        const isDirect = METHODS.includes(name) || HOOKS.includes(name);
        if (!isDirect && !DECORATORS.includes(name) && name !== 'FeatureFlag') continue;
        // Angular's service gives observables.
        const shape = isDirect && !ts.isMethodDeclaration(declaration) ? shapeOf(name, stub) : undefined;
        const { calls, escapes } = this.#callers.of(declaration)!;
        for (const call of calls) yield* this.#follow({ call, name, shape }, call, shape);
        for (const node of escapes)
          yield {
            node,
            sdk: { call: node as Call, name, shape: undefined },
            keys: undefined,
            shape: undefined,
          };
      }
    }
  }

  *#untypedReads(): Generator<Read> {
    const { symbols } = this.#project;
    for (const name of METHODS) {
      for (const { parent: callee } of symbols.named(name)) {
        const call = callee.parent;
        if (
          !ts.isPropertyAccessExpression(callee) ||
          !ts.isCallExpression(call) ||
          call.expression !== callee ||
          call.arguments.length < 2
        )
          continue;
        const declarations = symbols.declarationsOf(callee.name);
        // An interface of the project's own may be a narrow view of a client.
        const isView =
          declarations.length > 0 &&
          declarations.every(ts.isTypeElement) &&
          !declarations[0]!.getSourceFile().isDeclarationFile;
        if (declarations.length && !isView) continue;
        const sdk = sdkOf(callee.expression, symbols, this.#callers, isView);
        if (!sdk) continue;
        const shape = sdk === 'likely' ? undefined : shapeOf(name, sdk);
        yield* this.#follow({ call, name, shape }, call, shape);
      }
    }
  }

  #keysOf(
    { call, name }: SdkCall,
    chain: CallChain,
  ): Pick<Read, 'keys' | 'doubt'> & { needsCallerOf: ts.Node | undefined } {
    const resolver = new KeyResolver(this.#project.symbols, this.#overrides, chain);
    const path =
      name === 'RequireFlagsEnabled'
        ? ['flags', '*', 'flagKey']
        : name.endsWith('FeatureFlag')
          ? ['flagKey']
          : [];
    const keys = resolver.keysOf(ts.isCallExpression(call) ? call.arguments[0] : call.attributes, path);
    return keys
      ? { keys, doubt: resolver.doubt, needsCallerOf: undefined }
      : { keys, needsCallerOf: resolver.needsCallerOf };
  }

  /** Follows a read out through its wrappers, to where the application uses it. */
  #follow(
    sdk: SdkCall,
    node: ts.Node,
    shape: Shape | undefined,
    chain: CallChain = new Map(),
    inner?: Read,
  ): Read[] {
    const { keys, doubt, needsCallerOf } = this.#keysOf(sdk, chain);
    const read: Read = { node, sdk, keys, doubt, shape, inner };
    const owner = functionAround(node);
    // It is a wrapper all the same where we do not know what the client gives.
    const returned = returnedShape({ node, shape: shape ?? shapeOf(sdk.name, WEB) }, this.#project.symbols);
    const isAccessor =
      !!keys &&
      !!returned &&
      ts.isCallExpression(sdk.call) &&
      statementsOf(owner!).every((one) => ts.isVariableStatement(one) || ts.isReturnStatement(one));
    const wrapper = needsCallerOf ?? (isAccessor ? owner : undefined);
    const usages =
      wrapper && !chain.has(wrapper) && chain.size < MAX_WRAPPERS ? this.#callers.of(wrapper) : undefined;
    if (!usages) return [read];

    const outerShape = shape && wrapper === owner ? returned : undefined;
    const outer = [
      ...usages.calls.flatMap((call) =>
        this.#follow(
          sdk,
          call,
          ts.isCallExpression(call) ? outerShape : undefined,
          new Map([...chain, [wrapper!, call]]),
          read,
        ),
      ),
      ...usages.escapes.map((escape): Read => ({
        node: escape,
        sdk,
        keys,
        doubt,
        shape: undefined,
        inner: read,
      })),
    ];
    // A generator makes an accessor for every flag. One that a person wrote may be called from elsewhere.
    const isOwn = ({ node: one }: Read): boolean =>
      !this.#project.isTest(one.getSourceFile()) && !!this.#project.pathOf(one.getSourceFile());
    const isUsed =
      outer.some(isOwn) || this.#project.isGenerated(node.getSourceFile()) || (!keys && outer.length > 0);
    return isUsed ? outer : [read, ...outer];
  }
}
