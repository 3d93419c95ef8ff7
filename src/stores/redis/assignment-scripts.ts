// Format v1. A subject is one hash, `<prefix>:v1:subject:<digest>`, with these fields:
//   seen:<pair>               the time of first sight, where <pair> is the JSON `"flag","variant"`
//   current:<flag>            `<time> <variant>`, flag and variant as JSON
//   converted:<event>,<pair>  1, the event's name as JSON
// Names arrive as JSON, so the scripts only join them and need no encoder.

/** KEYS[1] keeps the answer for a repeat of the batch. The other keys are subjects, and ARGV[1] is their expiry. */
function perSubject(argumentsEach: number, body: string): string {
  return `
local repeated = redis.call('GET', KEYS[1])
if repeated then return repeated end
local answers = {}
for i = 2, #KEYS do
  local key, at = KEYS[i], (i - 2) * ${argumentsEach} + 1
  ${body.trim()}
  redis.call('PEXPIRE', key, ARGV[1])
end
local answer = '[' .. table.concat(answers, ',') .. ']'
redis.call('SET', KEYS[1], answer, 'EX', 120)
return answer`;
}

/** Answers `[first, previous variant]` for each `flag, variant, time`. */
export const EXPOSE = perSubject(
  3,
  `
  local flag, variant, time = ARGV[at + 1], ARGV[at + 2], ARGV[at + 3]
  local seenField, currentField = 'seen:' .. flag .. ',' .. variant, 'current:' .. flag
  local seen, current = unpack(redis.call('HMGET', key, seenField, currentField))
  if not seen or tonumber(time) < tonumber(seen) then redis.call('HSET', key, seenField, time) end
  local since, previous = string.match(current or '', '^(%S+) (.*)$')
  -- Instances report out of order. A late report is a switch only if it brings a new variant.
  local late = since and tonumber(time) < tonumber(since)
  if not late then redis.call('HSET', key, currentField, time .. ' ' .. variant) end
  if previous == variant or (late and seen) then previous = nil end
  answers[i - 1] = '[' .. tostring(not seen) .. ',' .. (previous or 'null') .. ']'
  `,
);

/** Answers a list of `[flag, variant, first]` for each `event, time`. */
export const CREDIT = perSubject(
  2,
  `
  local event, time = ARGV[at + 1], tonumber(ARGV[at + 2])
  local fields, credits = redis.call('HGETALL', key), {}
  for f = 1, #fields, 2 do
    local pair = string.match(fields[f], '^seen:(.*)$')
    if pair and tonumber(fields[f + 1]) <= time then
      local first = redis.call('HSETNX', key, 'converted:' .. event .. ',' .. pair, 1) == 1
      credits[#credits + 1] = '[' .. pair .. ',' .. tostring(first) .. ']'
    end
  end
  answers[i - 1] = '[' .. table.concat(credits, ',') .. ']'
  `,
);
