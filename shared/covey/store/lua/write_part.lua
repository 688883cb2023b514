-- Write the next part of the last commit. Returns as commit.lua does.
-- KEYS: the part's own, then the list of parts.
-- ARGV: the fence, the parts' name, this one's index, and for how many seconds readers need them.
-- include writes
local meta, parts = KEYS[1], KEYS[#KEYS]
local fence, name, index, seconds = unpack(ARGV)
local stored = redis.call('HMGET', meta, 'fence', 'parts', 'parts_written', 'head')
if stored[1] ~= fence or stored[2] ~= name or stored[3] ~= index then
  return {'conflict', 'another writer or a failover has changed the fleet'}
end
local part = cmsgpack.unpack(redis.call('LINDEX', parts, index))

-- This comes first, so that a server that is out of memory refuses the whole part.
if redis.call('HINCRBY', meta, 'parts_written', 1) == redis.call('LLEN', parts) then
  redis.call('HDEL', meta, 'parts', 'parts_written')
  redis.call('EXPIRE', parts, seconds)
end
-- Written again after a failover, a command gets the same id, so no device reads it twice.
return write(part[2], part[3], string.match(stored[4], '%d+') .. '-*', {'done', stored[4]})
