import { processWide } from '../core/global-state.js';
import type { Paradigm } from '../core/metadata.js';
import type { AnyProvider } from '../core/provider-types.js';

/** The paradigm's provider that answers everything with `resolve`. The API knows it by its identity, in either module format. */
export function noopProvider<P extends AnyProvider>(
  paradigm: Paradigm,
  resolve: (flagKey: string, value: never) => unknown,
): P {
  const methods = {
    resolveBooleanEvaluation: resolve,
    resolveStringEvaluation: resolve,
    resolveNumberEvaluation: resolve,
    resolveObjectEvaluation: resolve,
  };
  // On the prototype, from which the official React SDK copies them, and on the object, so that it can be spread.
  const provider = { __proto__: methods, ...methods, metadata: { name: 'No-op Provider' } };
  return processWide(`${paradigm}-noop`, () => provider as unknown as P);
}
