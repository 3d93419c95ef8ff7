// The first step: each expression that is the flag's value becomes a marker.
import { ts } from 'ts-morph';
import { BARE_VALUE, bindingOf, widened, type Carrier } from '../code/flow.js';
import type { Read } from '../code/reads.js';
import type { Symbols } from '../code/symbols.js';
import { isWritten, nameOf, unwrapped } from '../code/syntax.js';
import type { Draft, Edit } from './draft.js';
import { replacement } from './expression-edits.js';
import { isPrimitive } from './known.js';
import { insertion, itemDeletion, statementLedBy } from './layout.js';
import { effectsOf } from './purity.js';

/** What could be done with a read. */
export interface Replaced {
  readonly edits: readonly Edit[];
  /** Why some of it stays, if so. */
  readonly stays?: string;
}

/** Replaces the reads of one file. Their nodes are the project's, and have the same positions as the draft's. */
export class ReadReplacer {
  readonly #draft: Draft;
  readonly #symbols: Symbols;
  readonly #value: unknown;

  constructor(draft: Draft, symbols: Symbols, value: unknown) {
    this.#draft = draft;
    this.#symbols = symbols;
    this.#value = value;
  }

  replace({ node, shape }: Read): Replaced {
    const call = node as ts.CallExpression;
    const draft = this.#draft;
    const callee = unwrapped(call.expression);
    if (ts.isOptionalChain(call)) return { edits: [], stays: 'it is not read where the client is unset' };
    const parts = [...(ts.isPropertyAccessExpression(callee) ? [callee.expression] : []), ...call.arguments];
    const effects = parts.flatMap((part) => effectsOf(part, draft.facts.isInert));
    const carrier = widened({ node: call, shape: shape! });
    // The read of details stays for as long as anything uses the other fields, and its arguments with it.
    if (carrier.shape.isDetails) return { edits: this.#follow(carrier) };

    if (effects.some((one) => ts.isPropertyAccessExpression(one) || ts.isElementAccessExpression(one)))
      return { edits: [], stays: 'reading its arguments may throw, or have effects' };
    const statement = statementLedBy(carrier.node);
    if (effects.length && (!statement || effects.some(ts.isSpreadElement)))
      return { edits: [], stays: 'its arguments may have effects, which cannot be moved out here' };
    const type = call.typeArguments?.[0]?.getText();
    const edits = carrier.shape.isPromise
      ? this.#replacePromise(carrier, type)
      : [this.#marker(carrier.node, type)];
    return { edits: effects.length ? [insertion(draft, statement!, effects), ...edits] : edits };
  }

  #marker(node: ts.Node, type?: string): Edit {
    // A cast around it stays, unless it is of a boolean.
    const inner = typeof this.#value === 'boolean' ? node : unwrapped(node);
    return replacement(this.#draft, inner, this.#markerText(type));
  }

  /** A structure keeps the type that the read gave it. */
  #markerText(type: string | undefined): string {
    const marker = this.#draft.mark({ value: this.#value });
    return type && !isPrimitive(this.#value) ? `${marker} as ${type}` : marker;
  }

  #replacePromise(carrier: Carrier, type: string | undefined): Edit[] {
    const { node } = carrier;
    const callback = this.#callbackOf(node);
    const parameter = callback?.parameters[0];
    const followed = isPrimitive(this.#value) ? this.#follow(carrier) : [];
    const isTaken =
      parameter &&
      callback.parameters.length === 1 &&
      isPrimitive(this.#value) &&
      bindingOf(parameter, BARE_VALUE, this.#symbols);
    if (!isTaken)
      return [replacement(this.#draft, node, `Promise.resolve(${this.#markerText(type)})`), ...followed];
    // The callback still runs later, as it did.
    const hasParentheses = callback.getChildren().some(({ kind }) => kind === ts.SyntaxKind.OpenParenToken);
    const parameters = hasParentheses
      ? itemDeletion(this.#draft, parameter, callback.parameters)
      : { start: parameter.getStart(), end: parameter.end, text: '()' };
    return [replacement(this.#draft, node, 'Promise.resolve()'), parameters, ...followed];
  }

  #callbackOf({ parent }: ts.Node): ts.ArrowFunction | undefined {
    const isThen =
      ts.isPropertyAccessExpression(parent) &&
      parent.name.text === 'then' &&
      ts.isCallExpression(parent.parent);
    const [callback] = isThen ? parent.parent.arguments : [];
    return callback && ts.isArrowFunction(callback) && !callback.parameters[0]?.dotDotDotToken
      ? callback
      : undefined;
  }

  /** Replaces the value wherever it is taken out of a promise or of details. */
  #follow({ node, shape }: Carrier): Edit[] {
    const { parent } = node;
    const parameter = shape.isPromise ? this.#callbackOf(node)?.parameters[0] : undefined;
    const holder =
      parameter ?? (ts.isVariableDeclaration(parent) && parent.initializer === node ? parent : undefined);
    const binding =
      holder && bindingOf(holder, { ...shape, isPromise: shape.isPromise && !parameter }, this.#symbols);
    if (!binding) return [];
    const draft = this.#draft;
    const element = binding.declaration;
    const isOnlyValue =
      !parameter &&
      ts.isBindingElement(element) &&
      element.parent.elements.length === 1 &&
      nameOf(element) === 'value' &&
      !holder.type;
    if (isOnlyValue && draft.isPure(node))
      return [
        { start: holder.name.getStart(), end: holder.name.end, text: element.name.getText() },
        this.#marker(node),
      ];
    // Each use would get a structure of its own.
    if (!isPrimitive(this.#value)) return [];

    const uses = this.#symbols
      .referencesTo(element)
      .filter((use) => !ts.isExportSpecifier(use.parent) && !ts.isTypeQueryNode(use.parent));
    const carriers = uses.map((use) => widened({ node: use, shape: binding.shape }));
    if (carriers.some((one) => isWritten(one.node))) return [];
    return carriers.flatMap((one) =>
      one.shape.isDetails || one.shape.isPromise ? this.#follow(one) : this.#marker(one.node),
    );
  }
}
