-- The whole content of many small hashes and lists, and false for each that must be read in parts.
-- KEYS: any number.  ARGV: the most rows of a small hash. A small list has one item.
local contents = {}
for i, key in ipairs(KEYS) do
  if redis.call('TYPE', key).ok == 'list' then
    contents[i] = redis.call('LLEN', key) == 1 and redis.call('LRANGE', key, 0, 0)
  else
    contents[i] = redis.call('HLEN', key) <= tonumber(ARGV[1]) and redis.call('HGETALL', key)
  end
end
return contents
