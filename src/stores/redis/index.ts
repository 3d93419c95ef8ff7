import { createHmac } from 'node:crypto';
import type { AssignmentStore } from '../assignment-store.js';
import { aCount, aString, checkOptions, withMethods } from '../../telemetry/check-options.js';
import { CREDIT, EXPOSE } from './assignment-scripts.js';

/** What we use of a client from `createClient()` of the `redis` package. */
export interface RedisClient {
  readonly isReady: boolean;
  sendCommand(args: string[]): Promise<unknown>;
}

/** The options of {@link redisAssignments}. */
export interface RedisOptions {
  /** You connect it, handle its `error` events, and close it after the hook has shut down. */
  client: RedisClient;
  /** Keys start with `<prefix>:v1:`. The default is `flagscope`. */
  prefix?: string;
  /** How long a subject is kept after it was last seen. The default is 30 days. */
  ttlSeconds?: number;
  /** Keys the hash of subjects. Without one, whoever can read Redis can test a guess at a targeting key. */
  secret?: string;
}

/** An assignment store in Redis, for `attribution: { store }`. Each batch is one atomic script. */
export function redisAssignments(options: RedisOptions): AssignmentStore {
  const rules = { client: withMethods('sendCommand'), prefix: aString, ttlSeconds: aCount, secret: aString };
  checkOptions('redisAssignments', options, rules, ['client']);
  const { client, prefix = 'flagscope', ttlSeconds = 30 * 24 * 3600, secret = '' } = options;
  const retentionMs = ttlSeconds * 1000;

  async function run<Item extends { subject: string; time: number }>(
    script: string,
    items: readonly Item[],
    batchId: string,
    namesOf: (item: Item) => string[],
  ): Promise<unknown> {
    // The client would queue the command until it reconnects, and nobody would hear of the outage.
    if (!client.isReady) throw new Error('the Redis client is not connected');
    const digests = items.map(({ subject }) =>
      createHmac('sha256', secret).update(subject).digest('hex').slice(0, 32),
    );
    const keys = [
      `${prefix}:v1:batch:${batchId}`,
      ...digests.map((digest) => `${prefix}:v1:subject:${digest}`),
    ];
    const args = items.flatMap((item) => [
      ...namesOf(item).map((name) => JSON.stringify(name)),
      item.time.toFixed(3),
    ]);
    return JSON.parse(
      String(
        await client.sendCommand(['EVAL', script, `${keys.length}`, ...keys, `${retentionMs}`, ...args]),
      ),
    );
  }

  return {
    retentionMs,

    async expose(exposures, batchId) {
      const answers = await run(EXPOSE, exposures, batchId, ({ flag, variant }) => [flag, variant]);
      return (answers as [boolean, string | null][]).map(([first, previous]) => ({
        first,
        previous: previous ?? undefined,
      }));
    },

    async credit(events, batchId) {
      const answers = await run(CREDIT, events, batchId, ({ name }) => [name]);
      return (answers as [string, string, boolean][][]).map((credits) =>
        credits.map(([flag, variant, first]) => ({ flag, variant, first })),
      );
    },
  };
}
