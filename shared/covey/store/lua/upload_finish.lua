-- Give a whole draft its final name.
-- KEYS: the draft, the upload.  ARGV: the number of chunks, and seconds to live.
if redis.call('LLEN', KEYS[1]) ~= tonumber(ARGV[1]) then
  return redis.error_reply('TRYAGAIN the server lost part of an upload')
end
if redis.call('RENAMENX', KEYS[1], KEYS[2]) == 0 then
  -- A repeat. XX leaves the first copy alone if a mission has adopted it.
  redis.call('UNLINK', KEYS[1])
  redis.call('EXPIRE', KEYS[2], ARGV[2], 'XX')
end
