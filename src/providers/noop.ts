import type { AnyProvider } from '../core/provider-types.js';

/** A provider that answers every question with `resolve`. */
export function noopProvider<P extends AnyProvider>(resolve: (flagKey: string, value: never) => unknown): P {
  const methods = {
    resolveBooleanEvaluation: resolve,
    resolveStringEvaluation: resolve,
    resolveNumberEvaluation: resolve,
    resolveObjectEvaluation: resolve,
  };
  // On the prototype, from which the official React SDK copies them, and on the object, so that it can be spread.
  return { __proto__: methods, ...methods, metadata: { name: 'No-op Provider' } } as unknown as P;
}
