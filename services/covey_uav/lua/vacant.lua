-- The squadrons that should be flying, and have no lease.
-- KEYS: the set of squadrons.  ARGV: the prefixes of a squadron's key and of a lease's.
local vacant = {}
for _, name in ipairs(redis.call('SMEMBERS', KEYS[1])) do
  local orders, state, recalled =
    unpack(redis.call('HMGET', ARGV[1] .. name, 'orders', 'state', 'recalled'))
  if not orders or recalled or state == 'failed' then
    redis.call('SREM', KEYS[1], name)
  elseif redis.call('EXISTS', ARGV[2] .. name) == 0 then
    vacant[#vacant + 1] = name
  end
end
return vacant
