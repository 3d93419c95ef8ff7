import type { AssignmentStore } from '../../src/telemetry/assignment-store.js';
import {
  aCount,
  aFunction,
  aString,
  either,
  listOf,
  withMethods,
  type Rule,
} from '../../src/telemetry/check-options.js';

/** Names, or a test of a name. */
export type Selection = readonly string[] | ((name: string) => boolean);

/** The `attribution` option of `TelemetryHook`. */
export interface AttributionOptions {
  /** The flags that take part. The default is all. */
  flags?: Selection;
  /** The tracked events that take part. The default is all. */
  events?: Selection;
  /** Shares assignments between instances. Without one they are kept in memory. */
  store?: AssignmentStore;
  /** Milliseconds between batches to the store. The default is 100. */
  batchMs?: number;
  /** Milliseconds that an event waits for other instances' exposures to reach the store. The default is ten batches. */
  settleMs?: number;
}

const aSelection = either(listOf(aString), aFunction);

export const attributionOptionRules: Record<keyof AttributionOptions, Rule> = {
  flags: aSelection,
  events: aSelection,
  store: withMethods('expose', 'credit'),
  batchMs: aCount,
  settleMs: aCount,
};
