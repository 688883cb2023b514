-- Commit all that a batch led to, and move past it. See commits.py for what the arguments hold.
-- Returns 'done', the commit's id and the command streams that took no command; or 'conflict', why.
-- include writes
local meta, events, control, changes, journal, recipients, set_aside = unpack(KEYS, 1, 7)
local fence, head, events_to, control_to, wall, packed_tables, packed_rest, packed_terms = unpack(ARGV)

local function holds(stream, id)
  return #redis.call('XRANGE', stream, id, id) == 1
end

local function is_a(kind, key)
  local found = redis.call('TYPE', key).ok
  return found == kind or found == 'none'
end

-- An error doesn't undo a script's earlier writes, so everything is checked before the first.
local stored = redis.call('HMGET', meta, 'fence', 'head', 'events', 'parts')
if stored[1] ~= fence then
  return {'conflict', 'the fence has moved'}
end
if stored[2] ~= head then
  return {'conflict', 'the last commit is not the expected one'}
end
if stored[4] then
  return {'conflict', 'parts of the last commit are yet to be written'}
end
if events_to ~= (stored[3] or '0-0') and not holds(events, events_to) then
  return {'conflict', 'a failover has lost events of this batch'}
end
local terms = cmsgpack.unpack(packed_terms)
for _, id in ipairs(terms.answered) do
  if not holds(control, id) then
    return {'conflict', 'a control message was withdrawn'}
  end
end
for _, upload in ipairs(terms.adopted) do
  if redis.call('EXISTS', KEYS[upload]) == 0 then
    return {'conflict', 'an upload has expired'}
  end
end
if terms.staged > 0 and redis.call('LLEN', KEYS[terms.parts_key]) ~= terms.staged then
  return {'conflict', 'a failover has lost parts of this commit'}
end
for _, index in ipairs(terms.hashes) do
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
local id
if terms.staged > 0 then
  id = redis.call('XADD', changes, '*', 'previous', head, 'parts', terms.parts)
  redis.call('PERSIST', KEYS[terms.parts_key])
else
  id = redis.call('XADD', changes, '*', 'previous', head, 'tables', packed_tables)
end
redis.call('HSET', meta, 'head', id, 'events', events_to, 'control', control_to, 'wall', wall)
if ARGV[9] then
  redis.call('RPUSH', KEYS[terms.parts_key], ARGV[9])
end
if terms.parts then
  redis.call('HSET', meta, 'parts', terms.parts, 'parts_written', 0)
end
for _, upload in ipairs(terms.adopted) do
  redis.call('PERSIST', KEYS[upload])
end
return write(cmsgpack.unpack(packed_tables), cmsgpack.unpack(packed_rest), '*', {'done', id})
