import type { EvaluationContext } from './flag-types.js';

export interface ManageContext<T> {
  getContext(): EvaluationContext;
  setContext(context: EvaluationContext): T;
}

/** Adds to a context what a `before` hook gave. Only the server's paradigm has one. */
export type DynamicContext = (context: EvaluationContext, fields: unknown) => void;

/** On Node 20, an object that begins as a spread of another is slow to extend and to freeze. */
export function copyContext(context: EvaluationContext): EvaluationContext {
  return { ...(undefined as EvaluationContext | undefined), ...context };
}
