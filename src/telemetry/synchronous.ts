import { readProperty } from './text.js';

/** Refuses a promise from what must be synchronous, and keeps it from becoming an unhandled rejection. */
export function synchronous<T>(result: T): T {
  if (
    result === undefined ||
    typeof result === 'string' ||
    typeof readProperty(result, 'then') !== 'function'
  )
    return result;
  Promise.resolve(result).catch(() => {});
  throw new TypeError('it returned a promise, and must be synchronous');
}
