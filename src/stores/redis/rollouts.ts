// Format v1. `<prefix>:v1:rollout:<name>` holds a rollout's state as JSON. It has no expiry, since a rollback is final.
import type { RolloutStore, StoredRollout } from '../rollout-store.js';
import { Connection, type RedisOptions } from './connection.js';
import { RestoreWindow } from './restore-window.js';
import { Script } from './script.js';

const READ = /* @__PURE__ */ new Script(`return redis.call('GET', KEYS[1]) or ''`);

/** The arguments are a state and its rank. A stored value that cannot be decoded is overwritten, so that a rollback is always saved. */
const WRITE = /* @__PURE__ */ new Script(`
local stored = redis.call('GET', KEYS[1])
local isDecoded, storedWins = pcall(function() return cjson.decode(stored).rank >= tonumber(ARGV[2]) end)
if isDecoded and storedWins then return stored end
redis.call('SET', KEYS[1], ARGV[1])
return ARGV[1]`);

/** How often a running instance looks for a restart or a failover, so that one that starts later need not wait. */
const RESTART_CHECK_MS = 10_000;

const NO_INFO =
  'Redis does not answer INFO in a script, so a restart from older data cannot be seen. To be safe, each instance serves "from" for its first 8 seconds. Give the Redis user the permission +info';

/** A store in Redis for `GuardedProvider`: one state for a whole fleet, and across restarts. */
export function redisRolloutStore(options: RedisOptions): RolloutStore {
  const redis = new Connection('redisRolloutStore', options, Infinity);
  const restore = new RestoreWindow(redis);
  const checkedAt = new Map<string, number>();
  const keyOf = (name: string): string => `${redis.prefix}:rollout:${name}`;
  // Lua's decoder refuses a lone surrogate, and WRITE would then overwrite a stored rollback.
  const encode = (state: StoredRollout): string =>
    JSON.stringify(state, (_, value: unknown) =>
      typeof value === 'string' ? Buffer.from(value).toString() : value,
    );

  function isRestoring(name: string): Promise<boolean> {
    checkedAt.set(name, performance.now());
    return restore.isOpen(keyOf(name));
  }

  return {
    isRestoring,
    async check() {
      const consequence = 'A rollback that it forgets may be undone when every instance restarts';
      const warning = redis.check(consequence);
      return restore.lacksInfo ? ((await warning.catch(() => undefined)) ?? NO_INFO) : warning;
    },
    async read(name) {
      const text = await redis.run(READ, [keyOf(name)], []).catch((error: unknown) => {
        restore.noteOutage();
        throw error;
      });
      if (performance.now() - (checkedAt.get(name) ?? Infinity) >= RESTART_CHECK_MS)
        isRestoring(name).catch(() => {});
      return text ? (JSON.parse(text) as StoredRollout) : undefined;
    },
    write: async (name, state) =>
      JSON.parse(await redis.run(WRITE, [keyOf(name)], [encode(state), `${state.rank}`])) as StoredRollout,
  };
}
