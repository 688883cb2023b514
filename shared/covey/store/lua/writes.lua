-- Carries out a `Writes` of writes.py, whose key indexes are into KEYS.
-- `stamp` begins the ids of commands. Adds to `reply` the command streams that took no command.
local function write(tables, rest, stamp, reply)
  local journal, recipients, set_aside = unpack(KEYS, 5, 7)

  -- unpack() takes a few thousand values at most.
  local function call_in_slices(command, key, values)
    for first = 1, #values, 2000 do
      redis.call(command, key, unpack(values, first, math.min(first + 1999, #values)))
    end
  end

  local function add_command(command, id)
    return type(redis.pcall('XADD', KEYS[command[1]], id, 'command', command[2])) ~= 'table'
  end

  for i, change in ipairs(tables) do
    call_in_slices('HSET', KEYS[rest.tables[i]], change[2])
    call_in_slices('HDEL', KEYS[rest.tables[i]], change[3])
  end
  for _, command in ipairs(rest.commands) do
    -- One device's spoilt key must not stop the fleet.
    if not (add_command(command, stamp) or add_command(command, '*')) then
      reply[#reply + 1] = KEYS[command[1]]
    end
  end
  if #rest.commands > 0 then
    redis.call('XADD', recipients, '*', 'devices', rest.recipients)
  end
  for _, entry in ipairs(rest.journal) do
    redis.call('XADD', journal, '*', 'entry', entry)
  end
  for _, it in ipairs(rest.set_aside) do
    redis.call('XADD', set_aside, '*', 'stream', it[1], 'entry', it[2], 'message', it[3], 'reason', it[4])
  end
  for _, verdict in ipairs(rest.verdicts) do
    redis.call('XADD', KEYS[verdict[1]], '*', 'kind', verdict[2], 'reason', verdict[3])
    redis.call('EXPIRE', KEYS[verdict[1]], rest.verdict_seconds)
  end
  for _, index in ipairs(rest.dropped) do
    redis.call('UNLINK', KEYS[index])
  end
  return reply
end
