import { aFunction, aString, either, listOf } from './check-options.js';
import { synchronous } from './synchronous.js';
import { messageOf } from './text.js';

/** Names, or a test of a name. */
export type Selection = readonly string[] | ((name: string) => boolean);

export const aSelection = either(listOf(aString), aFunction);

/** A selection as a test that never throws. With no selection, every name passes. */
export function selector(
  selection: Selection | undefined,
  onFailure: (message: string) => void,
): (name: string) => boolean {
  if (typeof selection !== 'function') return (name) => selection?.includes(name) ?? true;
  return (name) => {
    try {
      return !!synchronous(selection(name));
    } catch (error) {
      onFailure(messageOf(error));
      return false;
    }
  };
}
