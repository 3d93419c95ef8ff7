import type { HookHints } from '../core/hook-types.js';

/** Whether the hints mark an evaluation as one whose result the user does not see yet. */
export function isPrefetch(hints: HookHints | undefined): boolean {
  return hints?.['flagscope.exposure'] === false;
}
