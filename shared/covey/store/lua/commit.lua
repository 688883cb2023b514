-- Write all that a batch led to, and move past it. See commits.py for what the arguments hold.
-- Returns 'done', the commit's id and the command streams that took no command; or 'conflict', why.
local meta, events, control, changes, journal, recipients, set_aside = unpack(KEYS, 1, 7)
local fence, head, events_to, control_to, wall, packed_tables, packed_rest = unpack(ARGV)

local function holds(stream, id)
  return #redis.call('XRANGE', stream, id, id) == 1
end

local function is_a(kind, key)
  local found = redis.call('TYPE', key).ok
  return found == kind or found == 'none'
end

-- unpack() takes a few thousand values at most.
local function call_in_parts(command, key, values)
  for first = 1, #values, 2000 do
    redis.call(command, key, unpack(values, first, math.min(first + 1999, #values)))
  end
end

-- An error doesn't undo a script's earlier writes, so everything is checked before the first.
local stored = redis.call('HMGET', meta, 'fence', 'head', 'events')
if stored[1] ~= fence then
  return {'conflict', 'the fence has moved'}
end
if stored[2] ~= head then
  return {'conflict', 'the last commit is not the expected one'}
end
if events_to ~= (stored[3] or '0-0') and not holds(events, events_to) then
  return {'conflict', 'a failover has lost events of this batch'}
end
local tables, rest = cmsgpack.unpack(packed_tables), cmsgpack.unpack(packed_rest)
for _, verdict in ipairs(rest.verdicts) do
  if not holds(control, verdict[2]) then
    return {'conflict', 'a control message was withdrawn'}
  end
end
for _, upload in ipairs(rest.adopted) do
  if redis.call('EXISTS', KEYS[upload]) == 0 then
    return {'conflict', 'an upload has expired'}
  end
end
for _, index in ipairs(rest.tables) do
  if not is_a('hash', KEYS[index]) then
    return redis.error_reply('WRONGTYPE ' .. KEYS[index] .. ' must be a hash')
  end
end
for _, stream in ipairs({journal, recipients, set_aside}) do
  if not is_a('stream', stream) then
    return redis.error_reply('WRONGTYPE ' .. stream .. ' must be a stream')
  end
end

-- A server that is out of memory refuses a script's first write or none, if that write adds data.
local reply = {'done', redis.call('XADD', changes, '*', 'previous', head, 'tables', packed_tables)}
redis.call('HSET', meta, 'head', reply[2], 'events', events_to, 'control', control_to, 'wall', wall)
for i, change in ipairs(tables) do
  call_in_parts('HSET', KEYS[rest.tables[i]], change[2])
  call_in_parts('HDEL', KEYS[rest.tables[i]], change[3])
end
for _, command in ipairs(rest.commands) do
  -- One device's spoilt key must not stop the fleet.
  if type(redis.pcall('XADD', KEYS[command[1]], '*', 'command', command[2])) == 'table' then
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
  redis.call('XADD', KEYS[verdict[1]], '*', 'kind', verdict[3], 'reason', verdict[4])
  redis.call('EXPIRE', KEYS[verdict[1]], rest.verdict_seconds)
end
for _, upload in ipairs(rest.adopted) do
  redis.call('PERSIST', KEYS[upload])
end
for _, index in ipairs(rest.dropped) do
  redis.call('UNLINK', KEYS[index])
end
return reply
