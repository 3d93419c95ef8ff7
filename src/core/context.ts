import type { EvaluationContext } from './flag-types.js';

export interface ManageContext<T> {
  getContext(): EvaluationContext;
  setContext(context: EvaluationContext): T;
}

type Level = EvaluationContext | undefined;

/** Merges into a new object. Later levels win. */
export function mergeContexts(
  api: Level,
  transaction?: Level,
  client?: Level,
  call?: Level,
): EvaluationContext {
  return { ...api, ...transaction, ...client, ...call };
}

/** Adds fields in place, because hooks and providers rely on the identity of the context. */
export function extendContext(context: EvaluationContext, fields: unknown): void {
  if (!fields || fields === context || typeof fields !== 'object') return;
  Object.defineProperties(context, Object.getOwnPropertyDescriptors({ ...fields }));
}
