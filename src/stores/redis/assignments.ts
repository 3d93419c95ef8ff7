import type {
  AssignmentStore,
  Credit,
  ExposureResult,
  StoredEvent,
  StoredExposure,
} from '../assignment-store.js';
import { CREDIT, EXPOSE, PROBE } from './assignment-scripts.js';
import { BatchSender } from './batch-sender.js';
import { Connection, type RedisOptions } from './connection.js';
import { positionsBy } from './positions.js';
import type { Script } from './script.js';

const FIRST: ExposureResult = { first: true };

/** An assignment store in Redis, for `attribution: { store }`. */
export function redisAssignments(options: RedisOptions): AssignmentStore {
  const redis = new Connection('redisAssignments', options, 30);
  const { prefix, retentionMs } = redis;
  const batches = new BatchSender(redis, PROBE, `${prefix}:batch:probe`);

  /** Sends each subject's items together. Gives what the script answers for each item, or `undefined` for a subject that was new. */
  async function run<Item extends { subject: string; time: number }, Answer>(
    script: Script,
    items: readonly Item[],
    batchId: string,
    namesOf: (item: Item) => string,
  ): Promise<(Answer | undefined)[]> {
    if (!items.length) return batches.probe().then(() => []);
    const bySubject = positionsBy(items, ({ subject }) => subject);
    const subjects = Array.from(bySubject, ([subject, positions]) => ({
      key: `${prefix}:subject:${redis.digest(subject)}`,
      lines: positions.map((i) => `${namesOf(items[i]!)}\n${items[i]!.time.toFixed(3)}\n`).join(''),
      positions,
    }));

    const answers = new Array<Answer | undefined>(items.length).fill(undefined);
    await redis.inSlots(async (isSharded) => {
      const clientPrefix = isSharded ? await redis.clientPrefix() : '';
      const groups = isSharded ? subjects.map((one) => [one]) : [subjects];
      const parts = groups.map((group) => {
        // Each subject has a slot of its own, and the hash tag puts the batch's saved reply in the same slot.
        const key = `${prefix}:batch:${isSharded ? `{${clientPrefix}${group[0]!.key}}:` : ''}${batchId}`;
        const keys = [key, ...group.map((one) => one.key)];
        const args = [`${retentionMs}`, ...group.map(({ lines }) => lines)];
        return { key, send: () => redis.run(script, keys, args) };
      });
      const replies = await batches.send(items[0]!, batchId, parts);
      for (const [i, ofSubject] of replies
        .flatMap((reply) => JSON.parse(reply) as (Answer[] | null)[])
        .entries())
        ofSubject?.forEach((answer, j) => (answers[subjects[i]!.positions[j]!] = answer));
    });
    return answers;
  }

  return {
    retentionMs,
    check: () => redis.check(),

    async expose(exposures, batchId) {
      const answers = await run<StoredExposure, [boolean, string | null]>(
        EXPOSE,
        exposures,
        batchId,
        ({ flag, variant }) => `${JSON.stringify(flag)}\n${JSON.stringify(variant)}`,
      );
      return answers.map((answer) =>
        answer ? { first: answer[0], previous: answer[1] ?? undefined } : FIRST,
      );
    },

    async credit(events, batchId) {
      const answers = await run<StoredEvent, [string, string, boolean][]>(
        CREDIT,
        events,
        batchId,
        ({ name }) => JSON.stringify(name),
      );
      return answers.map((credits = []) =>
        credits.map(([flag, variant, first]): Credit => ({ flag, variant, first })),
      );
    },
  };
}
