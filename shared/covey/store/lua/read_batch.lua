-- One view of a fleet's meta data, the time, and what is unread in both streams.
-- KEYS: meta, events, control.  ARGV: the two positions, and how many to read of each at most.
return {
  redis.call('HMGET', KEYS[1], 'format', 'fence', 'head', 'parts'),
  redis.call('TIME'),
  redis.call('XRANGE', KEYS[2], '(' .. ARGV[1], '+', 'COUNT', ARGV[3]),
  redis.call('XRANGE', KEYS[3], '(' .. ARGV[2], '+', 'COUNT', ARGV[3]),
}
