import type { Logger } from './logger.js';

export type MaybePromise<T> = T | Promise<T>;

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === 'function';
}

/** Runs a user's callback. What it throws or rejects with is logged and goes no further. */
export function runGuarded(callback: () => unknown, logger: Logger, what: string): void {
  const report = (error: unknown): void => logger.error(`${what} failed:`, error);
  try {
    const result = callback();
    if (isThenable(result)) result.then(undefined, report);
  } catch (error) {
    report(error);
  }
}
