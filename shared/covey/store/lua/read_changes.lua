-- The commits after a given one, with the format, the latest commit and the time.
-- KEYS: meta, changes.  ARGV: the last commit known, and how many to return at most.
local meta = redis.call('HMGET', KEYS[1], 'format', 'head')
local time = redis.call('TIME')
local commits = redis.call('XRANGE', KEYS[2], '(' .. ARGV[1], '+', 'COUNT', ARGV[2])
return {meta[1], meta[2] or '0-0', time[1], time[2], commits}
