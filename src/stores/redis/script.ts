// While a cluster moves a slot, it starts a script only where all its declared keys are, or if it has just one. After
// that, the old master fails a command on a key that it lacks, and the new one takes such a key for empty. So a script
// declares every key, and does not use one that it has deleted.
import { createHash } from 'node:crypto';

/** A Lua script. */
export class Script {
  #sha: string | undefined;

  constructor(readonly source: string) {}

  get sha(): string {
    return (this.#sha ??= createHash('sha1').update(this.source).digest('hex'));
  }
}

/** The fewest arguments that each command takes, its key among them. */
const ARITY = {
  GET: 1,
  HDEL: 2,
  HGETALL: 1,
  HSET: 3,
  PEXPIRE: 2,
  RENAME: 2,
  SADD: 2,
  SET: 2,
  UNLINK: 1,
  XADD: 4,
  XLEN: 1,
  XRANGE: 3,
  XTRIM: 3,
  ZADD: 3,
  ZREM: 2,
} as const;

/**
 * Lua that stops a script at its start unless the user may run all these commands. Redis undoes nothing
 * when it refuses one halfway. Before version 7 Redis has no such check.
 */
export function requireCommands(...commands: (keyof typeof ARITY)[]): string {
  const calls = commands.map((command) => `{ '${command}'${', KEYS[1]'.repeat(ARITY[command])} }`);
  return `
for _, call in ipairs(redis.acl_check_cmd and { ${calls.join(', ')} } or {}) do
  if not redis.acl_check_cmd(unpack(call)) then return redis.error_reply('NOPERM this user may not run ' .. call[1]) end
end`;
}

/**
 * Lua for expiries, where ARGV[1] is this client's in milliseconds. None is ever shortened, since another
 * client may keep things longer. `keep` is for a key that was written, and `renew` for one that was read,
 * which must work where Redis refuses writes.
 */
export const EXPIRY = `
local function timeLeft(key) return tonumber(redis.pcall('PTTL', key)) or 0 end
local function keep(key)
  if timeLeft(key) < tonumber(ARGV[1]) then redis.call('PEXPIRE', key, ARGV[1]) end
end
local function renew(key)
  local left = timeLeft(key)
  if left >= 0 and left < tonumber(ARGV[1]) then redis.pcall('PEXPIRE', key, ARGV[1]) end
end`;

/** Sets the key to ARGV[2] unless it exists, and gives its value. If Redis refuses the write, it gives ARGV[2]. */
export const FIRST_VALUE = /* @__PURE__ */ new Script(`${EXPIRY}
local first = redis.call('GET', KEYS[1]) or ARGV[2]
redis.pcall('SET', KEYS[1], first, 'NX', 'PX', ARGV[1])
renew(KEYS[1])
return first`);

/** A script that is refused whenever a write is, and changes nothing. */
export function writeProbe(requirements: string): Script {
  return new Script(`${requirements}
redis.call('SET', KEYS[1], '', 'XX')
return 1`);
}
