// Version 1 of the keys, each after `<prefix>:v1:`:
//   sticky:{<first digit of the digest>}:<name>:<digest of a subject>   its assignment
//   segment:{<name>}                                                    a set of digests, and the empty string so that it exists
// A segment may also hold `secret` and `secret:<check value>`, which tell what secret its digests were made with.
// ARGV[1] is the expiry in milliseconds, which every use renews.
import { EXPIRY, requireCommands, Script } from './script.js';

/** Gives each key's assignment, or `false`, as JSON. */
export const READ = new Script(`${EXPIRY}
local found = {}
for i, key in ipairs(KEYS) do
  found[i] = redis.call('GET', key)
  if found[i] then renew(key) end
end
return cjson.encode(found)`);

/**
 * Each key has two further arguments: its assignment, and the one that this may replace. Gives the winning
 * assignments, as JSON. READ ignores a refused PEXPIRE, so that missing permission is reported here.
 */
export const WRITE = new Script(`${requireCommands('SET', 'PEXPIRE')}${EXPIRY}
local winners = {}
for i, key in ipairs(KEYS) do
  winners[i] = redis.call('GET', key)
  if not winners[i] or winners[i] == ARGV[2 * i + 1] then
    local left = winners[i] and timeLeft(key) or 0
    winners[i] = ARGV[2 * i]
    redis.call('SET', key, winners[i], 'PX', string.format('%d', math.max(left, tonumber(ARGV[1]))))
  end
end
return cjson.encode(winners)`);

export const OTHER_SECRET = 'other secret';

/**
 * ARGV[2] is the check value of the reader's secret, and the rest are digests. Gives a 1 or 0 for each digest,
 * nothing if there is no such segment, or `OTHER_SECRET`.
 */
export const ARE_MEMBERS = new Script(`${EXPIRY}
if redis.call('SISMEMBER', KEYS[1], '') == 0 then return '' end
if redis.call('SISMEMBER', KEYS[1], 'secret:' .. ARGV[2]) == 0 and redis.call('SISMEMBER', KEYS[1], 'secret') == 1 then
  return '${OTHER_SECRET}'
end
renew(KEYS[1])
local found = {}
for i = 3, #ARGV do found[i - 2] = redis.call('SISMEMBER', KEYS[1], ARGV[i]) end
return table.concat(found)`);

/** ARGV[2] is the check value of the secret, and the rest are digests. Gives how many members were new. */
export const ADD_MEMBERS = new Script(`${requireCommands('SADD', 'PEXPIRE')}
local added = redis.call('SADD', KEYS[1], '', 'secret', 'secret:' .. ARGV[2], unpack(ARGV, 3))
redis.call('PEXPIRE', KEYS[1], ARGV[1])
return added`);

export const IS_LARGE = 'large';

/**
 * Puts the second key in the place of the first, if it has ARGV[2] members. RENAME would hold Redis up while it frees a
 * large set, so that is unlinked first. This is safe only if the slot is not moving, and a third key that does not exist
 * proves it. Without that key, the answer is `IS_LARGE`.
 */
export const REPLACE = new Script(`${requireCommands('UNLINK', 'RENAME', 'PEXPIRE')}${EXPIRY}
if redis.call('SCARD', KEYS[2]) ~= tonumber(ARGV[2]) then return 0 end
local expiry = math.max(timeLeft(KEYS[1]), tonumber(ARGV[1]))
if redis.call('SCARD', KEYS[1]) > 10000 then
  if not KEYS[3] then return '${IS_LARGE}' end
  redis.call('UNLINK', KEYS[1])
end
redis.call('RENAME', KEYS[2], KEYS[1])
return redis.call('PEXPIRE', KEYS[1], string.format('%d', expiry))`);
