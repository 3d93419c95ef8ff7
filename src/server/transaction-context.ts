import { AsyncLocalStorage } from 'node:async_hooks';
import type { EvaluationContext } from '../core/flag-types.js';

export type TransactionContext = EvaluationContext;

/** Carries a context through one request, so that code deep inside need not pass it on. */
export interface TransactionContextPropagator {
  getTransactionContext(): TransactionContext;
  /** Runs `callback`, and all that it starts, with the context. */
  setTransactionContext<Args extends unknown[], R>(
    context: TransactionContext,
    callback: (...args: Args) => R,
    ...args: Args
  ): void;
}

export interface ManageTransactionContextPropagator<T> extends TransactionContextPropagator {
  setTransactionContextPropagator(propagator: TransactionContextPropagator): T;
}

/** The default: it runs the callback and carries nothing. */
export const NOOP_TRANSACTION_CONTEXT_PROPAGATOR: TransactionContextPropagator = {
  getTransactionContext: () => ({}),
  setTransactionContext: (_context, callback, ...args) => callback(...args),
};

const STORAGE = Symbol();

/** Carries the context across `await` and callbacks. A nested context replaces the outer one. */
export class AsyncLocalStorageTransactionContextPropagator implements TransactionContextPropagator {
  private readonly [STORAGE] = new AsyncLocalStorage<TransactionContext>();

  getTransactionContext(): TransactionContext {
    return this[STORAGE].getStore() ?? {};
  }

  setTransactionContext<Args extends unknown[], R>(
    context: TransactionContext,
    callback: (...args: Args) => R,
    ...args: Args
  ): R {
    return this[STORAGE].run(context, callback, ...args);
  }
}
