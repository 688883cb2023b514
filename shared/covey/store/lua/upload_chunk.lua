-- Add a chunk to a draft, which is never without an expiry.
-- KEYS: the draft.  ARGV: the chunk, and seconds to live.
redis.call('RPUSH', KEYS[1], ARGV[1])
redis.call('EXPIRE', KEYS[1], ARGV[2])
