-- Store a participant's token and count it against the join key, in one step.
-- Returns the stored token, 0 if the join key is gone, or -1 if it is used up.
-- KEYS: the table of keys.  ARGV: the join key's field, the token's field, the token.
local raw = redis.call('HGET', KEYS[1], ARGV[1])
if not raw then return 0 end
local key, token = cjson.decode(raw), redis.call('HGET', KEYS[1], ARGV[2])
if not token then
  if key.max_uses ~= cjson.null and key.uses >= key.max_uses then return -1 end
  key.uses, token = key.uses + 1, ARGV[3]
end
-- Also for a repeated request, so that waiting for replicas covers the first one's write.
redis.call('HSET', KEYS[1], ARGV[1], cjson.encode(key), ARGV[2], token)
return token
