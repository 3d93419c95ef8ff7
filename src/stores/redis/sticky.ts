import { randomUUID } from 'node:crypto';
import { isResharding } from '../shared-store.js';
import { segmentBatches, type SegmentStore } from '../sticky-store.js';
import { afterResharding, Connection, type RedisOptions } from './connection.js';
import { positionsBy } from './positions.js';
import type { Script } from './script.js';
import { ADD_MEMBERS, ARE_MEMBERS, IS_LARGE, OTHER_SECRET, READ, REPLACE, WRITE } from './sticky-scripts.js';

/** A load that was abandoned expires this long after its last batch. */
const LOAD_EXPIRY_MS = 3_600_000;
/** A segment's slot has few keys, so it moves quickly. */
const SLOT_WAIT_MS = 10_000;

/** A store in Redis for `StickyProvider`: one variant for a subject in a whole fleet, and across restarts. */
export function redisStickyStore(options: RedisOptions): SegmentStore {
  const redis = new Connection('redisStickyStore', options, 90);
  const retention = `${redis.retentionMs}`;
  const segmentKey = (name: string): string => `${redis.prefix}:segment:{${encodeURIComponent(name)}}`;
  const secretCheck = redis.digest('').slice(0, 8);
  const ofOtherSecret = new Set<string>();
  let revision = 0;

  /** One call, or in a cluster one for each key, since a moving slot accepts only single keys. Gives the answers in the order of the items. */
  async function run(
    script: Script,
    items: readonly { digest: string; name: string; args?: string[] }[],
  ): Promise<(string | undefined)[]> {
    const answers = new Array<string | undefined>(items.length);
    const send = async (positions: number[]): Promise<void> => {
      const group = positions.map((i) => items[i]!);
      const reply = await redis.run(
        script,
        group.map(({ digest, name }) => `${redis.prefix}:sticky:{${digest[0]}}:${name}:${digest}`),
        [retention, ...group.flatMap(({ args }) => args ?? [])],
      );
      for (const [i, answer] of (JSON.parse(reply) as (string | false)[]).entries())
        answers[positions[i]!] = answer || undefined;
    };
    await redis.inSlots((isSharded) => {
      const groups = positionsBy(items, ({ digest, name }) => (isSharded ? digest + name : ''));
      return Promise.all(Array.from(groups.values(), send));
    });
    return answers;
  }

  /** A digit for each digest, or nothing if the segment cannot be read. */
  async function areMembers(name: string, digests: readonly string[]): Promise<string> {
    const digits = await redis.run(ARE_MEMBERS, [segmentKey(name)], [retention, secretCheck, ...digests]);
    if (digits === OTHER_SECRET) ofOtherSecret.add(name);
    else ofOtherSecret.delete(name);
    return digits === OTHER_SECRET ? '' : digits;
  }

  /** Replaces the segment with the loaded set. Gives `false`, and changes nothing, if that set is incomplete. */
  async function replace(name: string, loadKey: string, size: number): Promise<boolean> {
    const withKeys = (...more: string[]): Promise<string> =>
      afterResharding(SLOT_WAIT_MS, () =>
        redis.run(REPLACE, [segmentKey(name), loadKey, ...more], [retention, `${size}`]),
      );
    try {
      const reply = await withKeys();
      return (reply === IS_LARGE ? await withKeys(`${loadKey}:absent`) : reply) === '1';
    } catch (error) {
      if (!isResharding(error)) throw error;
      throw new Error(
        `setSegment: Redis is moving the slot of ${JSON.stringify(name)} to another master, so the old segment stays. Try again when that has ended`,
        { cause: error },
      );
    }
  }

  return {
    retentionMs: redis.retentionMs,
    get revision() {
      return revision;
    },

    connecting: () => redis.connecting(),
    check: () => redis.check('Subjects that it forgets may change variant'),
    whyUnreadable: (segment) =>
      ofOtherSecret.has(segment) ? 'was loaded with a "secret" other than this store\'s' : undefined,

    async read(subjects, names, segments) {
      const digests = subjects.map((subject) => redis.digest(subject));
      const [assignments, ...members] = await Promise.all([
        run(
          READ,
          digests.flatMap((digest) => names.map((name) => ({ digest, name }))),
        ),
        ...segments.map((name) => areMembers(name, digests)),
      ]);
      return digests.map((_, i) => ({
        assignments: assignments.slice(i * names.length, (i + 1) * names.length),
        segments: members.map((digits) => (digits ? digits[i] === '1' : undefined)),
      }));
    },

    write: (writes) =>
      run(
        WRITE,
        writes.map(({ subject, name, assignment, replaces = '' }) => ({
          digest: redis.digest(subject),
          name,
          args: [assignment, replaces],
        })),
      ) as Promise<string[]>,

    async setSegment(name, subjects) {
      const loadKey = `${segmentKey(name)}:load:${randomUUID()}`;
      let size = 0;
      for await (const batch of segmentBatches(name, subjects)) {
        const digests = batch.map((subject) => redis.digest(subject));
        size += Number(
          await redis.run(ADD_MEMBERS, [loadKey], [`${LOAD_EXPIRY_MS}`, secretCheck, ...digests]),
        );
      }
      if (!(await replace(name, loadKey, size)))
        throw new Error(
          `setSegment: Redis lost part of ${JSON.stringify(name)} as it was loaded, so the old segment stays`,
        );
      revision++;
    },
  };
}
