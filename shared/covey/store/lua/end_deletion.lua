-- Let the name be used again. The fence stays a while, for an allocator that hasn't yet noticed.
-- KEYS: meta.  ARGV: for how many seconds.
if redis.call('HDEL', KEYS[1], 'deleting') == 1 then
  redis.call('EXPIRE', KEYS[1], ARGV[1])
end
