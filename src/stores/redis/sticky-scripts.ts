// Version 1 of the keys, each after `<prefix>:v1:`:
//   sticky:{<first digit of the digest>}:<name>:<digest of a subject>   its assignment
//   segment:{<name>}                                                    a set of digests, and the empty string so that it exists
// ARGV[1] is the expiry in milliseconds, which every use renews.
import { Script } from './connection.js';

/** Gives each key's assignment, or `false`, as JSON. */
export const READ = new Script(`
local found = {}
for i, key in ipairs(KEYS) do
  found[i] = redis.call('GET', key)
  if found[i] then redis.call('PEXPIRE', key, ARGV[1]) end
end
return cjson.encode(found)`);

/** The further arguments are the keys' assignments. Gives those that stand, as JSON. */
export const WRITE = new Script(`
local standing = {}
for i, key in ipairs(KEYS) do
  standing[i] = redis.call('GET', key) or ARGV[i + 1]
  redis.call('SET', key, standing[i], 'PX', ARGV[1])
end
return cjson.encode(standing)`);

/** The further arguments are digests. Gives a 1 or 0 for each, or nothing if there is no such segment. */
export const ARE_MEMBERS = new Script(`
if redis.call('PEXPIRE', KEYS[1], ARGV[1]) == 0 then return '' end
local found = {}
for i = 2, #ARGV do found[i - 1] = redis.call('SISMEMBER', KEYS[1], ARGV[i]) end
return table.concat(found)`);

/** The further arguments are members. Gives how many were new. */
export const ADD_MEMBERS = new Script(`
local added = redis.call('SADD', KEYS[1], '', unpack(ARGV, 2))
redis.call('PEXPIRE', KEYS[1], ARGV[1])
return added`);

/** Puts the second key in the place of the first, if it has ARGV[2] members. UNLINK frees the old one in the background. */
export const REPLACE = new Script(`
if redis.call('SCARD', KEYS[2]) ~= tonumber(ARGV[2]) then return 0 end
redis.call('UNLINK', KEYS[1])
redis.call('RENAME', KEYS[2], KEYS[1])
return redis.call('PEXPIRE', KEYS[1], ARGV[1])`);
