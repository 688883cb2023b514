-- An allocator leaves, which frees its leases.
-- KEYS: allocators, epoch.  ARGV: its name.
redis.call('ZREM', KEYS[1], ARGV[1])
redis.call('SET', KEYS[2], table.concat(redis.call('TIME'), '.'))
