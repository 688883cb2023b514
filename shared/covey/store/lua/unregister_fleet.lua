-- Take a fleet from its allocator, and off the list.
-- KEYS: fleets, leases, standbys, epoch.  ARGV: its name.
redis.call('SREM', KEYS[1], ARGV[1])
redis.call('HDEL', KEYS[2], ARGV[1])
redis.call('HDEL', KEYS[3], ARGV[1])
redis.call('SET', KEYS[4], table.concat(redis.call('TIME'), '.'))
