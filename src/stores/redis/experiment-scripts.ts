// Format v1. Subjects are spread over shards, whose hash tag keeps a subject in one slot with the totals that it is in.
// An experiment with aliases is all in one shard. Under `<prefix>:v1:experiment:{<shard>}:<name>:<digest of the plan>:` there are:
//   <digest of an id>  A hash. v, its variant's number, or `x` once excluded; t, the time of enrolment, or xt once excluded;
//                      <goal's number>, its total value; e, the digests of its event ids; w, its longest window that has closed.
//                      With aliases also: c, it had two variants; n, how many ids it has; g, its latest goals, a line each;
//                      or only p, the digest of the id that it was linked to.
//   totals             A hash. x, the excluded; <variant>, its subjects; <variant>:<goal>:c, :s and :q, the converted, sum and sum of
//                      squares, with the sums' rounding errors in :se and :qe; :n, the subjects whose window has closed.
//   notes              A hash. unmatched, refused, superseded, latest, end and imbalance. They are not in totals, since readers add up every field of that.
//   open               A sorted set of the subjects with an open window, by when the next one closes.
// `<prefix>:v1:experiment:plan:<name>` holds the digest of the first plan with that name.
import { ROUNDING_TOLERANCE, SUBJECT_LIMITS } from '../experiment-store.js';
import { EXPIRY, requireCommands, Script, writeProbe } from './script.js';

const COMMANDS = /* @__PURE__ */ requireCommands('GET', 'SET', 'HGETALL', 'HSET', 'HDEL', 'PEXPIRE');
const WINDOW_COMMANDS = /* @__PURE__ */ requireCommands('ZADD', 'ZREM');

export const PROBE = /* @__PURE__ */ writeProbe(COMMANDS);

/** Lua for hashes of numbers, which are read once and written by `saveSums`. */
const SUMS = `
local function text(number) return string.format('%.17g', number) end
local hashes = {}
local function hashAt(key)
  if hashes[key] then return hashes[key] end
  local list, fields = redis.call('HGETALL', key), {}
  for i = 1, #list, 2 do fields[list[i]] = list[i + 1] end
  hashes[key] = fields
  return fields
end

local opened = {}
local function sumsAt(key)
  opened[key] = opened[key] or { stored = hashAt(key), changed = {} }
  return opened[key]
end
local function get(sums, field) return sums.changed[field] or tonumber(sums.stored[field]) end
local function increment(sums, field, by) sums.changed[field] = (get(sums, field) or 0) + by end

-- Neumaier's compensated sum: adding a huge term and subtracting it again does not lose the small ones.
local function addCompensated(sums, field, term)
  local sum = get(sums, field) or 0
  local rounded = sum + term
  sums.changed[field] = rounded
  increment(sums, field .. 'e', math.abs(sum) >= math.abs(term) and sum - rounded + term or term - rounded + sum)
end

local function saveSums()
  for key, sums in pairs(opened) do
    for field, value in pairs(sums.changed) do redis.call('HSET', key, field, text(value)) end
    keep(key)
  end
end`;

/** Begins the reply of a script that needs more keys declared. It has changed nothing. */
export const NEEDS_KEYS = 'needs';

/**
 * Lua for keys that the client cannot know in advance: subjects that an id was linked to, or whose window is due. `need`
 * records one, as KEYS[i] with another digest. If any is undeclared, `missingKeys` gives `<i>:<digest>` for them all.
 */
const NEEDS = `
local needed, declared, isMissing = {}, nil, false
local function need(i, digest)
  if not declared then
    declared = {}
    for _, key in ipairs(KEYS) do declared[key] = true end
  end
  local prefix = string.match(KEYS[i], '^.*:')
  while digest do
    needed[#needed + 1] = i .. ':' .. digest
    isMissing = isMissing or not declared[prefix .. digest]
    digest = declared[prefix .. digest] and hashAt(prefix .. digest).p
  end
end
local function missingKeys() return isMissing and '${NEEDS_KEYS} ' .. table.concat(needed, ' ') end`;

/** Lua for one subject. `src/stores/memory/experiment-subject.ts` has the same rules. */
const SUBJECT = `
-- The state of one shard of one plan.
local shards = {}
local function shardOf(plan, totalsKey, notesKey)
  shards[totalsKey] = shards[totalsKey]
    or { plan = plan, prefix = string.sub(totalsKey, 1, -7), totals = sumsAt(totalsKey), notes = sumsAt(notesKey), closesAt = {} }
  return shards[totalsKey]
end

-- \`closesAt\` has the time at which a subject's next window closes, or false for none. Removals come last, since they may delete the set.
local function saveWindows()
  for _, shard in pairs(shards) do
    local key, closed, isAdded = shard.prefix .. 'open', {}, false
    for digest, time in pairs(shard.closesAt) do
      if time then redis.call('ZADD', key, text(time), digest) else closed[#closed + 1] = digest end
      isAdded = isAdded or time
    end
    if isAdded then keep(key) end
    for from = 1, #closed, 4000 do redis.call('ZREM', key, unpack(closed, from, math.min(from + 3999, #closed))) end
  end
end

local function load(shard, digest)
  local fields = hashAt(shard.prefix .. digest)
  while fields.p do
    keep(shard.prefix .. digest)
    digest = fields.p
    fields = hashAt(shard.prefix .. digest)
  end
  local subject = {
    digest = digest, variant = fields.v, enrolledAt = tonumber(fields.t or fields.xt),
    hasMultipleVariants = fields.v == 'x' or fields.c ~= nil, ids = tonumber(fields.n) or 1, closed = tonumber(fields.w) or 0,
    values = {}, eventIds = fields.e or '', unmatched = 0, recent = {},
  }
  if subject.variant and not subject.enrolledAt then subject.enrolledAt = 0 end
  for goal = 0, #shard.plan.rules - 1 do subject.values[goal] = tonumber(fields[tostring(goal)]) end
  for line in string.gmatch(fields.g or '', '[^\\n]+') do subject.recent[#subject.recent + 1] = line end
  return subject
end

local function replace(key, list)
  if #list == 0 then return end
  local before, fields = hashAt(key), {}
  for i = 1, #list, 2 do fields[tostring(list[i])] = tostring(list[i + 1]) end
  redis.call('HSET', key, unpack(list))
  for field in pairs(before) do
    if not fields[field] then redis.call('HDEL', key, field) end
  end
  if next(before) then keep(key) else redis.call('PEXPIRE', key, ARGV[1]) end
  hashes[key] = fields
end

local function save(shard, subject)
  local fields = {}
  local function put(field, value)
    if value and value ~= '' then fields[#fields + 1] = field; fields[#fields + 1] = value end
  end
  local enrolledAt = subject.enrolledAt and string.format('%.3f', subject.enrolledAt)
  if subject.hasMultipleVariants and not shard.plan.hasAliases then
    put('v', 'x'); put('xt', enrolledAt)
  else
    put('v', subject.variant); put('t', enrolledAt); put('e', subject.eventIds); put('g', table.concat(subject.recent, '\\n'))
    put('c', subject.hasMultipleVariants and '1'); put('n', subject.ids > 1 and subject.ids); put('w', subject.closed > 0 and text(subject.closed))
    for goal, value in pairs(subject.values) do put(goal, text(value)) end
  end
  replace(shard.prefix .. subject.digest, fields)

  if #shard.plan.windows == 0 or not subject.enrolledAt then return end
  for _, window in ipairs(shard.plan.windows) do
    if window > subject.closed then
      shard.closesAt[subject.digest] = subject.enrolledAt + window
      return
    end
  end
  shard.closesAt[subject.digest] = false
end

-- A goal is a line: its time, number, value, and the digest of its event id or a dash. A digest and its space are 13 characters.
local function addGoal(shard, subject, tally, line)
  local time, goal, value, id = string.match(line, '^(%S+) (%S+) (%S+) (%S+)$')
  time, goal, value = tonumber(time), tonumber(goal), tonumber(value)
  local rule = shard.plan.rules[goal + 1]
  if not subject.enrolledAt or time < subject.enrolledAt then
    if not rule.sharesEvent then tally.unmatched = tally.unmatched + 1 end
  elseif time <= subject.enrolledAt + (rule.windowMs or math.huge) and not string.find(tally.eventIds, id, 1, true) then
    if id ~= '-' then tally.eventIds = string.sub(tally.eventIds .. id .. ' ', -13 * ${SUBJECT_LIMITS.eventIds}) end
    local total = (tally.values[goal] or 0) + value
    tally.values[goal] = math.abs(total) < ${ROUNDING_TOLERANCE} * math.abs(value) and 0 or total
  end
end

local function addGoals(shard, subject, lines, maxRecent)
  for _, line in ipairs(lines) do subject.recent[#subject.recent + 1] = line end
  local function timeOf(line) return tonumber(string.match(line, '^%S+')) end
  table.sort(subject.recent, function(a, b) return timeOf(a) < timeOf(b) end)
  while #subject.recent > maxRecent do addGoal(shard, subject, subject, table.remove(subject.recent, 1)) end
end

-- A subject that changes is taken out of the totals, and put in again.
local function count(shard, subject, sign)
  local tally = { values = {}, eventIds = subject.eventIds, unmatched = subject.unmatched }
  for goal, value in pairs(subject.values) do tally.values[goal] = value end
  for _, line in ipairs(subject.recent) do addGoal(shard, subject, tally, line) end
  if tally.unmatched > 0 then increment(shard.notes, 'unmatched', sign * tally.unmatched) end
  if not subject.variant then return end
  if subject.hasMultipleVariants and subject.ids == 1 then return increment(shard.totals, 'x', sign) end
  increment(shard.totals, subject.variant, sign)
  for i, rule in ipairs(shard.plan.rules) do
    local value = tally.values[i - 1]
    if (value or rule.windowMs) and subject.closed >= (rule.windowMs or 0) then
      local prefix = subject.variant .. ':' .. (i - 1)
      if rule.windowMs then increment(shard.totals, prefix .. ':n', sign) end
      if value then
        value = math.min(value, rule.cap or value)
        increment(shard.totals, prefix .. ':c', sign)
        addCompensated(shard.totals, prefix .. ':s', sign * value)
        addCompensated(shard.totals, prefix .. ':q', sign * value * value)
      end
    end
  end
end

local function change(shard, subject, alter)
  count(shard, subject, -1)
  alter()
  count(shard, subject, 1)
  save(shard, subject)
end`;

/**
 * KEYS[1] has the number of the sender's last batch, so that a repeat changes nothing. ARGV[1] is the expiry, ARGV[2] this
 * batch's number and ARGV[3] the plans, as JSON. Each item has three keys: its subject, totals and notes. Its one argument
 * is its plan's position, its time and the rest. The keys of aliases and open windows follow. `body` may set `answers[i]` to 1.
 */
function perItem(body: string): Script {
  return new Script(`${COMMANDS}
local plans = cjson.decode(ARGV[3])
for _, plan in ipairs(plans) do
  if #plan.windows > 0 then ${WINDOW_COMMANDS} end
end
if tonumber(redis.call('GET', KEYS[1]) or -1) >= tonumber(ARGV[2]) then return '' end
${EXPIRY}${SUMS}${NEEDS}${SUBJECT}

for i = 2, #KEYS do
  local linkedTo = string.find(KEYS[i], '^:%x+$', -33) and hashAt(KEYS[i]).p
  if linkedTo then need(i, linkedTo) end
end
if missingKeys() then return missingKeys() end
redis.call('SET', KEYS[1], ARGV[2], 'PX', math.min(tonumber(ARGV[1]), 86400000))

local answers = {}
for i = 1, #ARGV - 3 do
  local position, time, rest = string.match(ARGV[i + 3], '^(%S+) (%S+) (.*)$')
  local shard = shardOf(plans[tonumber(position) + 1], KEYS[3 * i], KEYS[3 * i + 1])
  answers[i] = 0
  if tonumber(time) < (get(shard.notes, 'end') or math.huge) then
    shard.notes.changed.latest = math.max(get(shard.notes, 'latest') or 0, tonumber(time))
    local subject = load(shard, string.sub(KEYS[3 * i - 1], #shard.prefix + 1))
    ${body.trim()}
  end
end
saveSums()
saveWindows()
return table.concat(answers)`);
}

/**
 * An item's `rest` is a variant, or -1 for none, and the digests of aliases. Instances report out of order, and the result does not
 * depend on it. Answers 1 for a subject's first enrolment.
 */
export const ENROLL = /* @__PURE__ */ perItem(`
    local function isEarlier(enrolledAt, variant, than)
      return not than.enrolledAt or enrolledAt < than.enrolledAt or (enrolledAt == than.enrolledAt and variant < than.variant)
    end
    local variant, aliases = string.match(rest, '^(%S+)(.*)$')
    for alias in string.gmatch(aliases, '%S+') do
      local other = load(shard, alias)
      if other.digest ~= subject.digest and subject.ids + other.ids > ${SUBJECT_LIMITS.ids} then
        increment(shard.notes, 'refused', 1)
      elseif other.digest ~= subject.digest then
        if other.ids > subject.ids then subject, other = other, subject end
        if subject.variant and other.variant then increment(shard.notes, 'superseded', 1) end
        count(shard, other, -1)
        change(shard, subject, function()
          if other.enrolledAt and isEarlier(other.enrolledAt, other.variant, subject) then subject.variant, subject.enrolledAt = other.variant, other.enrolledAt end
          subject.ids, subject.closed = subject.ids + other.ids, math.max(subject.closed, other.closed)
          for goal, value in pairs(other.values) do subject.values[goal] = (subject.values[goal] or 0) + value end
          subject.eventIds = string.sub(subject.eventIds .. other.eventIds, -13 * ${SUBJECT_LIMITS.eventIds})
          addGoals(shard, subject, other.recent, ${SUBJECT_LIMITS.goals})
        end)
        replace(shard.prefix .. other.digest, { 'p', subject.digest })
        if #shard.plan.windows > 0 and other.enrolledAt then shard.closesAt[other.digest] = false end
      end
    end

    local isFirst = variant ~= '-1' and isEarlier(tonumber(time), variant, subject)
    local addsVariant = variant ~= '-1' and subject.variant and subject.variant ~= variant and not subject.hasMultipleVariants
    if isFirst or addsVariant then
      answers[i] = subject.variant and 0 or 1
      change(shard, subject, function()
        subject.hasMultipleVariants = subject.hasMultipleVariants or addsVariant
        if isFirst then subject.variant, subject.enrolledAt = variant, tonumber(time) end
      end)
    else
      keep(shard.prefix .. subject.digest)
    end
`);

/** An item's `rest` is a goal, a value, the digest of an event id or a dash, and how many of the subject's latest goals are kept as single events. */
export const CONVERT = /* @__PURE__ */ perItem(`
    local line, maxRecent = string.match(rest, '^(.*) (%d+)$')
    change(shard, subject, function() addGoals(shard, subject, { time .. ' ' .. line }, tonumber(maxRecent)) end)
`);

export const WINDOWS_A_CALL = 500;

/** The keys are one shard's totals, notes and open subjects, then those that are due. ARGV[2] is the time, and ARGV[3] the plan. Gives how many it closed. */
export const CLOSE_WINDOWS =
  /* @__PURE__ */ new Script(`${COMMANDS}${WINDOW_COMMANDS}${EXPIRY}${SUMS}${NEEDS}${SUBJECT}
local shard = shardOf(cjson.decode(ARGV[3]), KEYS[1], KEYS[2])
local now = math.min(tonumber(ARGV[2]), get(shard.notes, 'end') or math.huge)
local due = redis.call('ZRANGEBYSCORE', KEYS[3], '-inf', text(now), 'LIMIT', 0, ${WINDOWS_A_CALL})
for _, digest in ipairs(due) do need(3, digest) end
if missingKeys() then return missingKeys() end
for _, digest in ipairs(due) do
  shard.closesAt[digest] = false
  local subject = load(shard, digest)
  change(shard, subject, function()
    for _, window in ipairs(shard.plan.windows) do
      if subject.enrolledAt and subject.enrolledAt + window <= now then subject.closed = math.max(subject.closed, window) end
    end
  end)
end
if #due > 0 then saveSums() end
renew(KEYS[3])
saveWindows()
return #due`);

/** The keys are notes. ARGV[2] is the time. */
export const END = /* @__PURE__ */ new Script(`${COMMANDS}${EXPIRY}${SUMS}
for _, key in ipairs(KEYS) do
  local notes = sumsAt(key)
  notes.changed['end'] = math.min(get(notes, 'end') or math.huge, tonumber(ARGV[2]))
end
saveSums()
return 1`);

/** ARGV[2] is 1 if it is forced and otherwise 0, then the field's name in hex. */
export const NOTE_IMBALANCE = /* @__PURE__ */ new Script(`${COMMANDS}${EXPIRY}${SUMS}
if string.sub(hashAt(KEYS[1]).imbalance or '', 1, 1) ~= '1' then redis.call('HSET', KEYS[1], 'imbalance', ARGV[2]) end
keep(KEYS[1])
return 1`);

/** The fields and values of the hashes, joined by spaces. A read renews their expiry, so that a quiet shard does not expire before the others. */
export const READ_TOTALS = /* @__PURE__ */ new Script(`${EXPIRY}
local parts = {}
for i, key in ipairs(KEYS) do
  for _, part in ipairs(redis.call('HGETALL', key)) do parts[#parts + 1] = part end
  renew(key)
end
return table.concat(parts, ' ')`);
