-- The number of unread messages, the time in ms, and the id of each stream's oldest unread one.
-- KEYS: meta, events, control.  ARGV: where to stop counting.
local positions = redis.call('HMGET', KEYS[1], 'events', 'control')
local time = redis.call('TIME')
local reply, most = {0, time[1] * 1000 + math.floor(time[2] / 1000)}, tonumber(ARGV[1])
for i = 1, 2 do
  local unread = redis.call('XRANGE', KEYS[i + 1], '(' .. (positions[i] or '0-0'), '+', 'COUNT', most)
  reply[1] = math.min(most, reply[1] + #unread)
  reply[#reply + 1] = unread[1] and unread[1][1]
end
return reply
