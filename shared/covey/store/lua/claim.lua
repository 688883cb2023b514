-- Raise a fleet's fence to the given token. Returns the format, the fence, the position, and
-- whether the fleet is being deleted.
-- KEYS: meta.  ARGV: the token, our format.
local meta = redis.call('HMGET', KEYS[1], 'format', 'fence', 'head', 'events', 'control', 'wall', 'deleting')
local known = not meta[1] or (tonumber(meta[1]) or math.huge) <= tonumber(ARGV[2])
if known and not meta[7] and tonumber(meta[2] or 0) < tonumber(ARGV[1]) then
  meta[2], meta[3] = ARGV[1], meta[3] or '0-0'
  redis.call('HSET', KEYS[1], 'format', ARGV[2], 'fence', meta[2], 'head', meta[3])
  -- What a deleted fleet leaves behind would expire.
  redis.call('PERSIST', KEYS[1])
end
return {meta[1], meta[2], meta[3], meta[4] or '0-0', meta[5] or '0-0', meta[6] or '0', meta[7]}
