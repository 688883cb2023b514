-- Add a chunk to an upload, which is never without an expiry. Returns the number of chunks.
-- KEYS: the upload.  ARGV: the chunk, and seconds to live.
local chunks = redis.call('RPUSH', KEYS[1], ARGV[1])
redis.call('EXPIRE', KEYS[1], ARGV[2])
return chunks
