import type { EvaluationContext } from './flag-types.js';

export interface ManageContext<T> {
  getContext(): EvaluationContext;
  setContext(context: EvaluationContext): T;
}

type Level = EvaluationContext | undefined;

/** Makes plain objects. With `{}` and one `assign` of all levels, an evaluation with no hook takes 11% longer. */
const MergedContext = function () {} as unknown as new () => EvaluationContext;
MergedContext.prototype = Object.prototype;

/** Merges into a new object. Later levels win. With a spread, an evaluation with no hook takes four times as long. */
export function mergeContexts(api: Level, transaction: Level, client: Level, call: Level): EvaluationContext {
  const merged = new MergedContext();
  if (transaction || client) Object.assign(merged, api, transaction, client, call);
  else Object.assign(merged, api, call);
  // After a field has been read, the prototype is known without a call.
  void merged.targetingKey;
  // `assign` takes a field named `__proto__` for the prototype.
  return Object.getPrototypeOf(merged) === Object.prototype
    ? merged
    : { ...api, ...transaction, ...client, ...call };
}

/** Adds fields in place, because hooks and providers rely on the identity of the context. */
export function extendContext(context: EvaluationContext, fields: unknown): void {
  if (!fields || fields === context || typeof fields !== 'object') return;
  Object.defineProperties(context, Object.getOwnPropertyDescriptors({ ...fields }));
}
