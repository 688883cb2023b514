-- Extend a lease, also one that lapsed while nobody else claimed the squadron.
-- KEYS: squadron, lease.  ARGV: holder, lease in ms, then fields and values to store.
if redis.call('EXISTS', KEYS[1]) == 0 then return 'land' end
local holder, recalled = unpack(redis.call('HMGET', KEYS[1], 'holder', 'recalled'))
if holder ~= ARGV[1] then return 'lost' end
redis.call('SET', KEYS[2], ARGV[1], 'PX', ARGV[2])
for i = 3, #ARGV, 2 do redis.call('HSET', KEYS[1], ARGV[i], ARGV[i + 1]) end
return recalled and 'land' or 'fly'
