import type { ResolutionDetails } from '../core/flag-types.js';
import { isThenable } from '../core/promises.js';

/** With no one to tell why it failed, an evaluation needs only its default. A boolean has two, so these are made once. */
function booleanReader(defaultValue: boolean): Record<'read' | 'fallBack', (answer: unknown) => boolean> {
  return {
    read(answer) {
      try {
        const { value, errorCode } = answer as ResolutionDetails<unknown>;
        return typeof value === 'boolean' && !errorCode ? value : defaultValue;
      } catch {
        return defaultValue;
      }
    },
    fallBack: () => defaultValue,
  };
}

const OR_TRUE = booleanReader(true);
const OR_FALSE = booleanReader(false);

/** What the stages make of a provider's answer where there is no hook. */
export function booleanOf(answer: unknown, defaultValue: boolean): Promise<boolean> {
  const { read, fallBack } = defaultValue ? OR_TRUE : OR_FALSE;
  if (answer instanceof Promise) return answer.then(read, fallBack);
  return isThenable(answer) ? Promise.resolve(answer).then(read, fallBack) : Promise.resolve(read(answer));
}
