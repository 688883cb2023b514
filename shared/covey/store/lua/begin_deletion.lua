-- Empty a fleet for its readers, and shut every writer out until `deleting` is cleared.
-- KEYS: meta, then the keys that go at once.
local fence = tonumber(redis.call('HGET', KEYS[1], 'fence')) or 0
-- This comes first, so that a server that is out of memory takes the rest too.
redis.call('UNLINK', unpack(KEYS))
redis.call('HSET', KEYS[1], 'fence', string.format('%.0f', fence + 1), 'deleting', 1)
