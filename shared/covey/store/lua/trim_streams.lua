-- Trim a fleet's streams. Times are in ms.
-- KEYS: meta, events, control, changes, recipients, journal, set_aside.
-- ARGV: the fence; from when to keep read messages, commits, and the journal; the two longest lengths.
local meta, events, control, changes, recipients, journal, set_aside = unpack(KEYS)
local fence, recent, changes_from, retained, longest_journal, most_set_aside = unpack(ARGV)

local stored = redis.call('HMGET', meta, 'fence', 'events', 'control')
if stored[1] ~= fence then
  return
end

for i, stream in ipairs({events, control}) do
  local position = stored[i + 1] or '0-0'
  local lags = tonumber(string.match(position, '%d+')) < tonumber(recent)
  redis.call('XTRIM', stream, 'MINID', lags and position or recent)
end
redis.call('XTRIM', changes, 'MINID', changes_from)
redis.call('XTRIM', recipients, 'MINID', recent)
redis.call('XTRIM', set_aside, 'MINID', retained)
redis.call('XTRIM', set_aside, 'MAXLEN', most_set_aside)

-- The id of the last entry to go is noted, by which a reader can tell whether it missed any.
-- XREVRANGE walks the whole stream if no entry is that old, so XRANGE is asked first.
local last = redis.call('XRANGE', journal, '-', retained .. '-0', 'COUNT', 1)[1]
if last then
  last = redis.call('XREVRANGE', journal, retained .. '-0', '-', 'COUNT', 1)[1]
  redis.call('XTRIM', journal, 'MINID', retained .. '-1')
end
if redis.call('XLEN', journal) > tonumber(longest_journal) then
  redis.call('XTRIM', journal, 'MAXLEN', longest_journal + 1)
  last = redis.call('XRANGE', journal, '-', '+', 'COUNT', 1)[1]
  redis.call('XTRIM', journal, 'MAXLEN', longest_journal)
end
if last then
  redis.call('HSET', meta, 'journal_trimmed', last[1])
end
