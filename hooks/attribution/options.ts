import type { EvaluationContext } from '../../src/core/flag-types.js';
import type { AssignmentStore } from '../../src/stores/assignment-store.js';
import { batchOptionRules, type BatchOptions } from '../../src/stores/store-writer.js';
import { aFunction, withMethods, type Rule } from '../../src/telemetry/check-options.js';
import { aSelection, type Selection } from '../../src/telemetry/selection.js';

/** The `attribution` option of `TelemetryHook`. */
export interface AttributionOptions extends BatchOptions {
  /** The flags that take part. The default is all. */
  flags?: Selection;
  /** The tracked events that take part. The default is all. */
  events?: Selection;
  /** Who is exposed and converts, in place of the targeting key: a device, an organisation, a tenant and user. */
  subject?: (context: Readonly<EvaluationContext>, domain: string | undefined) => string | undefined;
  /** Shares assignments between instances. Without one they are kept in memory. */
  store?: AssignmentStore;
}

export const attributionOptionRules: Record<keyof AttributionOptions, Rule> = {
  flags: aSelection,
  events: aSelection,
  subject: aFunction,
  store: withMethods('expose', 'credit'),
  ...batchOptionRules,
};
