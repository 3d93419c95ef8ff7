// Format v1, which docs/redis.md describes. Each script has one key, so none is refused while a cluster moves its slot.
import * as crypto from 'node:crypto';
import { logSecret } from '../log-secret.js';
import { LEASE_MS, MAX_LOG_BYTES, READ_BYTES, type LeaseState, type RequestLog } from '../request-log.js';
import { Connection, type RedisOptions } from './connection.js';
import { EXPIRY, requireCommands, Script } from './script.js';

/** What Redis takes for an entry, beside its text. */
const ENTRY_BYTES = 32;
const CLAIM_MS = 3_600_000;

const NOW = `
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)`;

/** Each entry has the running total of bytes, so that the first and the last tell the stream's size. It is looked at after each 100 KB. */
const APPEND =
  /* @__PURE__ */ new Script(`${EXPIRY}${/* @__PURE__ */ requireCommands('XADD', 'XLEN', 'XRANGE', 'XTRIM', 'PEXPIRE')}
local function totalOf(entries) return entries[1] and tonumber(entries[1][2][2]) or 0 end
local before = totalOf(redis.call('XREVRANGE', KEYS[1], '+', '-', 'COUNT', 1))
local total = before + #ARGV[2] + ${ENTRY_BYTES}
redis.call('XADD', KEYS[1], '*', 'total', string.format('%.0f', total), 'batch', ARGV[2])
keep(KEYS[1])
if math.floor(total / 1e5) > math.floor(before / 1e5) then
  while math.abs(total - totalOf(redis.call('XRANGE', KEYS[1], '-', '+', 'COUNT', 1))) > ${MAX_LOG_BYTES} do
    redis.call('XTRIM', KEYS[1], 'MAXLEN', math.max(1, math.floor(0.95 * redis.call('XLEN', KEYS[1]))))
  end
end
return 1`);

/** ARGV[1] is the id of the last entry that was read. A stream that ends before it has been lost, and is read from its start. */
const READ = /* @__PURE__ */ new Script(`
local function parts(id) local time, number = id:match('(%d+)-(%d+)') return tonumber(time), tonumber(number) end
local after, found, bytes = ARGV[1], {}, 0
local last = redis.call('XREVRANGE', KEYS[1], '+', '-', 'COUNT', 1)[1]
if not last or last[1] == after then return '[]' end
if not parts(after) or parts(last[1]) < parts(after) then after = '0-0' end
repeat
  local time, number = parts(after)
  local entries = redis.call('XRANGE', KEYS[1], string.format('%.0f-%.0f', time, number + 1), '+', 'COUNT', 8)
  for _, entry in ipairs(entries) do
    local batch = entry[2][4] or ''
    after, bytes = entry[1], bytes + #batch + ${ENTRY_BYTES}
    found[#found + 1] = { after, batch }
  end
until #entries < 8 or bytes >= ${READ_BYTES}
return #found > 0 and cjson.encode(found) or '[]'`);

/** ARGV[2] is a token, or empty. The answer is the time, the lease and the findings, a line each. */
const POLL = /* @__PURE__ */ new Script(`${EXPIRY}${NOW}
local holder, heldUntil, findings = unpack(redis.call('HMGET', KEYS[1], 'holder', 'until', 'findings'))
local lease = ''
if ARGV[2] ~= '' and (holder == ARGV[2] or (tonumber(heldUntil) or 0) <= now) then${/* @__PURE__ */ requireCommands('HSET', 'HDEL', 'PEXPIRE')}
  redis.call('HSET', KEYS[1], 'holder', ARGV[2], 'until', string.format('%.0f', now + ${LEASE_MS}))
  keep(KEYS[1])
  lease = holder == ARGV[2] and 'kept' or 'taken'
end
return string.format('%.0f', now) .. '\\n' .. lease .. '\\n' .. (findings or '')`);

/** After the expiry come the token and the lease's length, and then fields and values. An empty value deletes. */
const WRITE =
  /* @__PURE__ */ new Script(`${EXPIRY}${NOW}${/* @__PURE__ */ requireCommands('HSET', 'HDEL', 'PEXPIRE')}
local holder, heldUntil = unpack(redis.call('HMGET', KEYS[1], 'holder', 'until'))
if holder ~= ARGV[2] or (tonumber(heldUntil) or 0) <= now then return 0 end
redis.call('HSET', KEYS[1], 'until', string.format('%.0f', now + ARGV[3]))
for i = 4, #ARGV, 2 do
  if ARGV[i + 1] == '' then redis.call('HDEL', KEYS[1], ARGV[i]) else redis.call('HSET', KEYS[1], ARGV[i], ARGV[i + 1]) end
end
keep(KEYS[1])
return 1`);

const GET = /* @__PURE__ */ new Script(`return redis.call('HMGET', KEYS[1], ARGV[1])[1] or ''`);

/** A token that asks again, after an answer was lost, gets the same answer. */
const CLAIM = /* @__PURE__ */ new Script(`
local first = redis.call('GET', KEYS[1])
if not first then redis.call('SET', KEYS[1], ARGV[1], 'PX', ${CLAIM_MS}) end
return (first or ARGV[1]) == ARGV[1] and 1 or 0`);

/** A request log in Redis Streams, through which the instances of a service are judged as one. */
export function redisRequestLog(options: RedisOptions & { secret: string }): RequestLog {
  const redis = new Connection('redisRequestLog', options, 7);
  if (!options.secret)
    throw new TypeError(
      'redisRequestLog: option "secret" is required, since subjects are hashed with it. Give every instance the same',
    );
  const expiry = `${redis.retentionMs}`;
  const keyOf = (service: string, kind: string): string[] => [
    `${redis.prefix}:requests:${encodeURIComponent(service)}:${kind}`,
  ];

  return {
    ...logSecret(crypto, options.secret),
    retentionMs: redis.retentionMs,
    check: () => redis.check('A fleet whose log it forgets is judged afresh'),
    append: async (service, batch) => void (await redis.run(APPEND, keyOf(service, 'log'), [expiry, batch])),
    read: async (service, after = '0-0') =>
      JSON.parse(await redis.run(READ, keyOf(service, 'log'), [after])) as [string, string][],

    async poll(service, token = '') {
      const [now, lease, findings] = (await redis.run(POLL, keyOf(service, 'judge'), [expiry, token])).split(
        '\n',
      );
      return {
        now: Number(now),
        lease: (lease || undefined) as LeaseState['lease'],
        findings: findings || undefined,
      };
    },

    async write(service, token, fields, release) {
      const values = Object.entries(fields).flatMap(([field, value]) => [field, value ?? '']);
      return (
        (await redis.run(WRITE, keyOf(service, 'judge'), [
          expiry,
          token,
          `${release ? 0 : LEASE_MS}`,
          ...values,
        ])) === '1'
      );
    },

    get: async (service, field) => (await redis.run(GET, keyOf(service, 'judge'), [field])) || undefined,
    claim: async (service, id, token) =>
      (await redis.run(CLAIM, keyOf(service, `claim:${id}`), [token])) === '1',
  };
}
