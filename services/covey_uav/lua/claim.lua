-- Take a squadron that is wanted and that nobody flies, and return its hash.
-- KEYS: squadron, lease.  ARGV: holder, lease in ms.
local orders, state, recalled = unpack(redis.call('HMGET', KEYS[1], 'orders', 'state', 'recalled'))
if not orders or recalled or state == 'failed' then return {} end
if not redis.call('SET', KEYS[2], ARGV[1], 'NX', 'PX', ARGV[2]) then return {} end
redis.call('HSET', KEYS[1], 'holder', ARGV[1])
return redis.call('HGETALL', KEYS[1])
