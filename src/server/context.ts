import type { EvaluationContext } from '../core/flag-types.js';

type Level = EvaluationContext | undefined;

/** Makes plain objects. Their shapes stand apart from all others in the process, so they are found sooner. */
const MergedContext = function () {} as unknown as new () => EvaluationContext;
MergedContext.prototype = Object.prototype;

/** Merges into a new object. Later levels win. */
export function mergeContexts(api: Level, transaction: Level, client: Level, call: Level): EvaluationContext {
  const merged = new MergedContext();
  if (transaction || client) Object.assign(merged, api, transaction, client, call);
  else Object.assign(merged, api, call);
  // With a field read first, the engine knows the shape and needs no call for the prototype.
  void merged.targetingKey;
  // `assign` is the faster copy, but it takes a field named `__proto__` for the prototype.
  return Object.getPrototypeOf(merged) === Object.prototype
    ? merged
    : { ...api, ...transaction, ...client, ...call };
}

/** Adds fields in place, because hooks and providers rely on the identity of the context. */
export function extendContext(context: EvaluationContext, fields: unknown): void {
  if (!fields || fields === context || typeof fields !== 'object') return;
  Object.defineProperties(context, Object.getOwnPropertyDescriptors({ ...fields }));
}
