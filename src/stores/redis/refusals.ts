import { messageOf } from '../../telemetry/text.js';
import { RESHARDING } from '../shared-store.js';

/** The errors with which Redis refuses commands, and what each means to a user. */
const CAUSES: readonly [RegExp, string][] = [
  [/\bOOM\b/, 'Redis is full, and refuses writes. Raise maxmemory'],
  [/\bREADONLY\b/, 'Redis is a read-only replica. Unless a failover is under way, connect to the master'],
  [/\bLOADING\b/, 'Redis is loading its data'],
  [/\bNOREPLICAS\b/, 'Redis has fewer replicas than min-replicas-to-write, and refuses writes'],
  [/\bMISCONF\b/, 'Redis cannot save to its disk, and refuses writes'],
  [
    /\bNOPERM\b|ACL failure|user executing the script/,
    "the Redis user lacks a permission. The manual's page on Redis lists them",
  ],
  [
    /\bMOVED \d/,
    'Redis is a cluster. Set "client" to a cluster client, from createCluster() or new Cluster()',
  ],
];

/** The error with its cause in plain words first, if we know it. */
export function explained(error: unknown): unknown {
  const message = messageOf(error);
  // The two masters of a moving slot may send a client to each other until it gives up.
  if (/\bTRYAGAIN\b|\bASK \d|Too many Cluster redirections($|.*\bMOVED \d)/.test(message))
    return Object.assign(new Error('Redis is moving a slot to another master', { cause: error }), {
      code: RESHARDING,
    });
  const cause = CAUSES.find(([pattern]) => pattern.test(message))?.[1];
  if (!cause) return error;
  return new Error(`${cause} (${message.replace(/\.? script: [\da-f]{40}.*/, '')})`, { cause: error });
}
