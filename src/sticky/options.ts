import type { EvaluationDetails, FlagValue } from '../core/flag-types.js';
import type { StickyStore } from '../stores/sticky-store.js';
import {
  aCount,
  aFunction,
  aString,
  checkOptions,
  isRecord,
  listOf,
  withMethods,
} from '../telemetry/check-options.js';

/** The options of `StickyProvider`. */
export interface StickyOptions {
  /** `memoryStickyStore()`, or `redisStickyStore()` for more than one instance. */
  store: StickyStore;
  /** The name under which each flag's variants are kept. A new name starts afresh. */
  flags?: Readonly<Record<string, string>>;
  /** The provider gets those of these segments that the subject is in as `context.segments`. */
  segments?: readonly string[];
  /** How long an evaluation waits for a read, or for a write. The default is 50. */
  timeoutMs?: number;
  /** Picks the results that are passed on and not stored. By default those that failed, or are disabled or static. */
  bypass?: (details: EvaluationDetails<FlagValue>) => boolean;
  /** How long a subject is served from this process before it is read again. The default is 10,000. */
  cacheMs?: number;
  /** The default is 50,000. */
  maxCachedSubjects?: number;
}

export function checkStickyOptions(provider: unknown, options: StickyOptions): void {
  const { metadata, runsOn } = (provider ?? {}) as { metadata?: unknown; runsOn?: unknown };
  if (!metadata || runsOn === 'client')
    throw new TypeError('StickyProvider: the first argument must be a server provider');
  checkOptions(
    'StickyProvider',
    options,
    {
      store: withMethods('read', 'write'),
      flags: [
        (value) =>
          isRecord(value) &&
          !(Symbol.iterator in value) &&
          Object.values(value).every((name) => typeof name === 'string' && name),
        "an object that gives each flag's key a name",
      ],
      segments: listOf(aString),
      timeoutMs: aCount,
      bypass: aFunction,
      cacheMs: aCount,
      maxCachedSubjects: aCount,
    },
    ['store'],
  );
  const names = Object.values(options.flags ?? {});
  const repeated = names.find((name, i) => names.indexOf(name) !== i);
  if (repeated)
    throw new TypeError(
      `StickyProvider: option "flags" gives two flags the name ${JSON.stringify(repeated)}`,
    );
}
