-- Trim command streams. A device that has reported on an assignment has read all that came before.
-- KEYS: meta, then the streams.  ARGV: the fence, from when to keep (ms), then an assignment each.
if redis.call('HGET', KEYS[1], 'fence') ~= ARGV[1] then
  return
end
for i = 2, #KEYS do
  local first
  -- Newest first; the reply to a key of the wrong type has no entries.
  for _, entry in ipairs(redis.pcall('XREVRANGE', KEYS[i], '+', '-', 'COUNT', 20)) do
    local text = entry[2][2]
    if string.find(text, ARGV[i + 1], 1, true) then
      local readable, command = pcall(cjson.decode, text)
      -- A cancel proves nothing: it also answers a device that names an assignment of its own.
      if readable and command.assignment == ARGV[i + 1] and command.type ~= 'cancel' then
        first = entry[1]
      end
    end
  end
  if first then
    local old = tonumber(string.match(first, '%d+')) < tonumber(ARGV[2])
    redis.call('XTRIM', KEYS[i], 'MINID', old and first or ARGV[2])
  end
end
