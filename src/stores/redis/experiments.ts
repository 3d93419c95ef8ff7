import { wallClock } from '../../telemetry/wall-clock.js';
import {
  emptyTotals,
  SUBJECT_LIMITS,
  type ExperimentStore,
  type ExperimentTotals,
  type StoredEnrollment,
  type StoredGoal,
  type StoredPlan,
} from '../experiment-store.js';
import { BatchSender } from './batch-sender.js';
import { afterResharding, Connection, type RedisOptions } from './connection.js';
import {
  CLOSE_WINDOWS,
  CONVERT,
  END,
  ENROLL,
  NEEDS_KEYS,
  NOTE_IMBALANCE,
  PROBE,
  READ_TOTALS,
  WINDOWS_A_CALL,
} from './experiment-scripts.js';
import { positionsBy } from './positions.js';
import { FIRST_VALUE, type Script } from './script.js';

/** One for each value of a subject's first hex digit. Part of the format. */
const SHARDS = 16;
/** How long a read of the totals waits to close windows in a slot that is moving. */
const SLOT_WAIT_MS = 1500;
const GOAL_FIELDS = {
  n: 'subjects',
  c: 'converted',
  s: 'sum',
  se: 'sum',
  q: 'sumOfSquares',
  qe: 'sumOfSquares',
} as const;

function windowsOf({ rules = [] }: StoredPlan): number[] {
  return rules.flatMap(({ windowMs }) => windowMs ?? []).sort((a, b) => a - b);
}

/** The plan in the form that the scripts take. */
function forLua(plan: StoredPlan): object {
  const rules = Array.from({ length: plan.goals }, (_, goal) => plan.rules?.[goal] ?? {});
  return { rules, windows: windowsOf(plan), hasAliases: !!plan.hasAliases };
}

/** @param fields The fields and values of every shard's totals and notes, joined by spaces. */
function totalsOf(plan: StoredPlan, fields: string): ExperimentTotals {
  const totals = emptyTotals(plan);
  for (const [, field, text] of fields.matchAll(/(\S+) (\S+)/g)) {
    const [name, goal, measure] = field!.split(':');
    const value = Number(text);
    if (name === 'x') totals.excluded += value;
    else if (name === 'unmatched') totals.unmatched! += value;
    else if (name === 'refused') totals.refusedLinks! += value;
    else if (name === 'superseded') totals.superseded! += value;
    else if (name === 'latest') totals.latestAt = Math.max(totals.latestAt ?? 0, value);
    else if (name === 'end') totals.endedAt = Math.min(totals.endedAt ?? value, value);
    else if (name === 'imbalance')
      totals.imbalance = { isForced: text![0] === '1', field: Buffer.from(text!.slice(1), 'hex').toString() };
    else if (!measure) totals.variants[Number(name)]!.subjects += value;
    else totals.variants[Number(name)]!.goals[Number(goal)]![GOAL_FIELDS[measure as 'c']] += value;
  }
  return totals;
}

/** A store in Redis for `experiments(list, { store })`: one set of totals for a fleet, and across restarts. */
export function redisExperiments(options: RedisOptions): ExperimentStore {
  const redis = new Connection('redisExperiments', options, 90);
  const retention = `${redis.retentionMs}`;
  const digests = new WeakMap<StoredPlan, string>();
  const shardKey = (shard: number): string => `${redis.prefix}:experiment:{${shard}}`;
  const batches = new BatchSender(redis, PROBE, `${shardKey(0)}:sender:probe`);

  /** It depends on the secret: under another secret all subjects are new, and must not be added to the same totals. */
  function digestOf(plan: StoredPlan): string {
    if (!digests.has(plan)) digests.set(plan, redis.digest(plan.fingerprint).slice(0, 8));
    return digests.get(plan)!;
  }

  /** A link joins two subjects in one step, so with aliases all share a shard. */
  const shardOf = (plan: StoredPlan, digest: string): number =>
    parseInt((plan.hasAliases ? digestOf(plan) : digest)[0]!, SHARDS);
  const prefixOf = (plan: StoredPlan, shard: number): string =>
    `${shardKey(shard)}:${plan.name}:${digestOf(plan)}`;
  const prefixesOf = (plan: StoredPlan): string[] =>
    (plan.hasAliases ? [shardOf(plan, '')] : [...Array(SHARDS).keys()]).map((shard) => prefixOf(plan, shard));

  /** Runs a script on those keys of every shard. A cluster gets one call for each key, since a moving slot accepts only single keys. */
  function onAllShards(script: Script, plan: StoredPlan, names: string[], args: string[]): Promise<string[]> {
    const keys = prefixesOf(plan).flatMap((prefix) => names.map((name) => `${prefix}:${name}`));
    return redis.inSlots((isSharded) =>
      Promise.all(
        (isSharded ? keys.map((key) => [key]) : [keys]).map((group) =>
          redis.run(script, group, [retention, ...args]),
        ),
      ),
    );
  }

  /** Runs a script, and again with the further keys that it asks for. */
  async function runWithKeys(script: Script, keys: string[], args: string[]): Promise<string> {
    for (let declared = keys; ;) {
      const reply = await redis.run(script, declared, args);
      if (!reply.startsWith(NEEDS_KEYS)) return reply;
      const needed = Array.from(reply.matchAll(/(\d+):(\S+)/g), ([, position, digest]) => {
        const sibling = declared[Number(position) - 1]!;
        return sibling.slice(0, sibling.lastIndexOf(':') + 1) + digest!;
      });
      declared = [...keys, ...new Set(needed)];
    }
  }

  /** Gives for each item whether the script answered 1. */
  async function write<Item extends StoredEnrollment | StoredGoal>(
    script: Script,
    items: readonly Item[],
    batchId: string,
    argsOf: (item: Item) => (string | number)[],
    aliasesOf?: (item: Item) => readonly string[] | undefined,
  ): Promise<boolean[]> {
    if (!items.length) return batches.probe().then(() => []);
    const [sender, sequence = '0'] = batchId.split('.');
    const plans = [...new Set(items.map(({ plan }) => plan))];
    const shared = [retention, sequence, JSON.stringify(plans.map(forLua))];
    const withWindows = new Set(plans.filter((plan) => windowsOf(plan).length));
    const entries = items.map((item) => {
      const digest = redis.digest(item.subject);
      const aliases = aliasesOf?.(item)?.map((alias) => redis.digest(alias)) ?? [];
      const shard = shardOf(item.plan, digest);
      const prefix = prefixOf(item.plan, shard);
      return {
        shard,
        line: [plans.indexOf(item.plan), item.time.toFixed(3), ...argsOf(item), ...aliases].join(' '),
        keys: [`${prefix}:${digest}`, `${prefix}:totals`, `${prefix}:notes`],
        moreKeys: (withWindows.has(item.plan) ? [...aliases, 'open'] : aliases).map(
          (name) => `${prefix}:${name}`,
        ),
      };
    });
    const answers = items.map(() => false);
    await redis.inSlots(async (isSharded) => {
      const bySlot = positionsBy(entries, ({ shard }) => shardKey(isSharded ? shard : 0));
      const parts = Array.from(bySlot, ([slot, positions]) => {
        const group = positions.map((i) => entries[i]!);
        const key = `${slot}:sender:${sender}`;
        const moreKeys = new Set(group.flatMap((entry) => entry.moreKeys));
        const keys = [key, ...group.flatMap((entry) => entry.keys), ...moreKeys];
        const args = [...shared, ...group.map(({ line }) => line)];
        return { key, positions, send: () => runWithKeys(script, keys, args) };
      });
      for (const [part, digits] of (await batches.send(items[0]!, batchId, parts)).entries())
        for (const [i, position] of parts[part]!.positions.entries()) answers[position] = digits[i] === '1';
    });
    return answers;
  }

  /** In short calls, so that Redis is never held up for long. */
  async function closeWindows(plan: StoredPlan): Promise<void> {
    const args = [
      retention,
      `${Math.min(wallClock(), plan.endsAt ?? Infinity)}`,
      JSON.stringify(forLua(plan)),
    ];
    async function close(prefix: string): Promise<void> {
      const keys = ['totals', 'notes', 'open'].map((name) => `${prefix}:${name}`);
      const closeSome = (): Promise<string> => runWithKeys(CLOSE_WINDOWS, keys, args);
      while (Number(await afterResharding(SLOT_WAIT_MS, closeSome)) === WINDOWS_A_CALL);
    }
    // Where Redis refuses writes, the windows that have closed so far are still a fair sample.
    await Promise.allSettled(prefixesOf(plan).map(close));
  }

  return {
    retentionMs: redis.retentionMs,
    check: () => redis.check(),

    enroll: (enrollments, batchId) =>
      write(
        ENROLL,
        enrollments,
        batchId,
        ({ variant }) => [variant],
        ({ aliases }) => aliases,
      ),

    async convert(goals, batchId) {
      await write(CONVERT, goals, batchId, ({ plan, subject, goal, value, eventId }) => [
        goal,
        value,
        eventId ? redis.digest(`${goal} ${eventId}`).slice(0, 12) : '-',
        plan.hasAliases && subject ? SUBJECT_LIMITS.goals : 0,
      ]);
    },

    async totals(plan) {
      if (windowsOf(plan).length) await closeWindows(plan);
      const [firstPlan, replies] = await Promise.all([
        redis.run(FIRST_VALUE, [`${redis.prefix}:experiment:plan:${plan.name}`], [retention, digestOf(plan)]),
        onAllShards(READ_TOTALS, plan, ['totals', 'notes'], []),
      ]);
      return { ...totalsOf(plan, replies.join(' ')), planChanged: firstPlan !== digestOf(plan) };
    },

    end: async (plan, time) => void (await onAllShards(END, plan, ['notes'], [time.toFixed(3)])),

    async noteImbalance(plan, { field, isForced }) {
      const note = Number(isForced) + Buffer.from(field).toString('hex');
      await redis.run(NOTE_IMBALANCE, [`${prefixesOf(plan)[0]}:notes`], [retention, note]);
    },
  };
}
