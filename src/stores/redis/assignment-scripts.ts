// Format v1. A subject is one hash, `<prefix>:v1:subject:<digest>`, with these fields:
//   seen:<pair>               the time of the first exposure, where <pair> is the JSON `"flag","variant"`
//   current:<flag>            `<time> <variant>` of the latest exposure, flag and variant as JSON
//   converted:<event>,<pair>  1, the event's name as JSON
// Names arrive as JSON, a line each, so the scripts only join them and need no encoder.
import { EXPIRY, requireCommands, Script, writeProbe } from './script.js';

const COMMANDS = /* @__PURE__ */ requireCommands('GET', 'SET', 'HGETALL', 'HSET', 'HDEL', 'PEXPIRE');

export const PROBE = /* @__PURE__ */ writeProbe(COMMANDS);

/**
 * KEYS[1] keeps the answer for a repeat of the batch, and the other keys are subjects. ARGV[1] is their
 * expiry, and each further argument holds one subject's items, whose last line is a time.
 * `body` reads the subject's `fields`, changes them through `set`, and gives its answer.
 */
function perSubject(body: string): Script {
  return new Script(`${COMMANDS}${EXPIRY}
local repeated = redis.call('GET', KEYS[1])
if repeated then return repeated end
local retention = tonumber(ARGV[1])

-- Redis expires only whole hashes, so this also gives the stale fields to delete: those of flags not served within
-- the retention. It gives none if another client has set a longer expiry.
local function read(key, now)
  local list, fields, stale, expired = redis.call('HGETALL', key), {}, {}, nil
  for i = 1, #list, 2 do
    fields[list[i]] = list[i + 1]
    if string.sub(list[i], 1, 8) == 'current:' and tonumber(string.match(list[i + 1], '^%S+')) < now - retention then
      expired = expired or {}
      expired[cjson.decode(string.sub(list[i], 9))] = true
    end
  end
  for i = 1, expired and timeLeft(key) <= retention and #list or 0, 2 do
    local kind, names = string.match(list[i], '^(%a+):(.*)$')
    if expired[cjson.decode('[' .. names .. ']')[kind == 'converted' and 2 or 1]] then
      stale[#stale + 1] = list[i]
      fields[list[i]] = nil
    end
  end
  return fields, stale
end

local function answer(fields, lines, set)
  ${body.trim()}
end

local answers = {}
for i = 2, #KEYS do
  local key, lines, changes, count = KEYS[i], ARGV[i], {}, 0
  local fields, stale = read(key, tonumber(string.match(string.sub(lines, -32), '([^\\n]+)\\n$')))
  answers[i - 1] = answer(fields, lines, function(field, value)
    fields[field], changes[count + 1], changes[count + 2], count = value, field, value, count + 2
  end)
  for from = 1, count, 1000 do redis.call('HSET', key, unpack(changes, from, math.min(from + 999, count))) end
  keep(key)
  for _, field in ipairs(stale) do
    if not fields[field] then redis.call('HDEL', key, field) end
  end
end
local all = '[' .. table.concat(answers, ',') .. ']'
redis.call('SET', KEYS[1], all, 'EX', 120)
return all`);
}

/** Answers `[first, previous variant]` for each `flag, variant, time`, or `null` if all were first exposures to their flags. */
export const EXPOSE = /* @__PURE__ */ perSubject(`
  local results, allNew = {}, true
  for flag, variant, time in string.gmatch(lines, '([^\\n]+)\\n([^\\n]+)\\n([^\\n]+)\\n') do
    local seenField, currentField = 'seen:' .. flag .. ',' .. variant, 'current:' .. flag
    local seen, current, since, previous = fields[seenField], fields[currentField]
    if not seen or tonumber(time) < tonumber(seen) then set(seenField, time) end
    if current then since, previous = string.match(current, '^(%S+) (.*)$') end
    -- Instances report out of order. A late report is a switch only if it brings a new variant.
    local late = since and tonumber(time) < tonumber(since)
    if not late then set(currentField, time .. ' ' .. variant) end
    if previous == variant or (late and seen) then previous = nil end
    allNew = allNew and not seen and not previous
    results[#results + 1] = previous and '[' .. tostring(not seen) .. ',' .. previous .. ']' or seen and '[false,null]' or '[true,null]'
  end
  return allNew and 'null' or '[' .. table.concat(results, ',') .. ']'
`);

/** Answers a list of `[flag, variant, first]` for each `event, time`. */
export const CREDIT = /* @__PURE__ */ perSubject(`
  local exposed, results = {}, {}
  for field in pairs(fields) do exposed[#exposed + 1] = string.match(field, '^seen:(.*)$') end
  for event, time in string.gmatch(lines, '([^\\n]+)\\n([^\\n]+)\\n') do
    local credits = {}
    for _, pair in ipairs(exposed) do
      if tonumber(fields['seen:' .. pair]) <= tonumber(time) then
        local field = 'converted:' .. event .. ',' .. pair
        credits[#credits + 1] = '[' .. pair .. ',' .. tostring(not fields[field]) .. ']'
        if not fields[field] then set(field, '1') end
      end
    end
    results[#results + 1] = '[' .. table.concat(credits, ',') .. ']'
  end
  return '[' .. table.concat(results, ',') .. ']'
`);
