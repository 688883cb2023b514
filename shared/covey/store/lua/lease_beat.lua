-- An allocator's heartbeat, in which it also takes its share of the fleets. See leases.py.
-- `allocators` holds when each one's leases run out. `leases` maps a fleet to "TOKEN ALLOCATOR".
-- `standbys` maps a large fleet to the allocator that keeps a copy of it, and takes it over.
local allocators, leases, fleets, epoch, standbys = unpack(KEYS, 1, 5)
local me, life, known_epoch = ARGV[1], tonumber(ARGV[2]), ARGV[3]
local wishes = cjson.decode(ARGV[4])
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local gateways = redis.call('MGET', unpack(KEYS, 6))

local function current_epoch()
  return (redis.call('GET', epoch) or '') .. ' ' .. redis.call('SCARD', fleets)
end

-- If nobody has been heard for a while, the server was away: give the others time to come back.
local latest = redis.call('ZRANGE', allocators, -1, -1, 'WITHSCORES')[2]
if latest and tonumber(latest) < now + life / 4 and redis.call('ZSCORE', allocators, me) then
  for _, allocator in ipairs(redis.call('ZRANGE', allocators, 0, -1)) do
    redis.call('ZADD', allocators, now + life, allocator)
  end
end

local joined = redis.call('ZADD', allocators, now + life, me)
local changed = joined + redis.call('ZREMRANGEBYSCORE', allocators, '-inf', now) > 0
local overdue = redis.call('ZRANGEBYSCORE', allocators, '-inf', now + life - tonumber(ARGV[5]))
if not changed and current_epoch() == known_epoch then
  return {now, gateways, known_epoch, false, 0, overdue, false}
end

local held, duties, members = {}, {}, redis.call('ZRANGE', allocators, 0, -1)
for _, allocator in ipairs(members) do
  held[allocator], duties[allocator] = {}, 0
end
local mine, unowned, left_to_standby = held[me], {}, 0

local standby_of, listed = {}, redis.call('HGETALL', standbys)
for i = 1, #listed, 2 do
  if duties[listed[i + 1]] then
    standby_of[listed[i]] = listed[i + 1]
    duties[listed[i + 1]] = duties[listed[i + 1]] + 1
  end
end

-- Tokens come from the clock, so that they still grow after a failover or a restored backup.
local function take(fleet, above)
  local token = string.format('%.0f', math.max(time[1] * 1e6 + time[2], tonumber(above) + 1))
  redis.call('HSET', leases, fleet, token .. ' ' .. me)
  table.insert(mine, {fleet, token})
  changed = true
end

local names = redis.call('SMEMBERS', fleets)
for _, fleet in ipairs(names) do
  local token, owner = string.match(redis.call('HGET', leases, fleet) or '0 ', '(%d+) (.*)')
  local rival = wishes.outbid[fleet]
  if owner == me and wishes.declined[fleet] then
    redis.call('HSET', leases, fleet, token .. ' ')
    changed = true
  elseif owner == me and rival and tonumber(rival) > tonumber(token) then
    take(fleet, rival)
  elseif held[owner] then
    table.insert(held[owner], {fleet, token})
  elseif not wishes.declined[fleet] then
    if standby_of[fleet] == me then
      take(fleet, token)
    elseif standby_of[fleet] and not wishes.greedy then
      left_to_standby = left_to_standby + 1
    else
      table.insert(unowned, {fleet, token})
    end
  end
end

while #unowned > 0 and (wishes.greedy or #mine < #names / #members) do
  take(unpack(table.remove(unowned)))
end

-- Then even out, taking from whoever has most. The fence makes that safe without asking.
while true do
  local most = mine
  for _, theirs in pairs(held) do
    most = #theirs > #most and theirs or most
  end
  local choice
  for i, lease in ipairs(#most > #mine + 1 and most or {}) do
    local has_copy = choice and standby_of[most[choice][1]] == me
    choice = not has_copy and not wishes.declined[lease[1]] and i or choice
  end
  if not choice then
    break
  end
  take(unpack(table.remove(most, choice)))
end

-- An owner gives each of its large fleets a standby: the other allocator that has the fewest.
for _, lease in ipairs(mine) do
  local fleet, choice = lease[1], nil
  if wishes.large[fleet] then
    choice = standby_of[fleet] ~= me and standby_of[fleet] or nil
    for _, other in ipairs(choice and {} or members) do
      choice = other ~= me and (not choice or duties[other] < duties[choice]) and other or choice
    end
  end
  if choice and choice ~= standby_of[fleet] then
    redis.call('HSET', standbys, fleet, choice)
    duties[choice], changed = duties[choice] + 1, true
  elseif not choice and redis.call('HDEL', standbys, fleet) == 1 then
    changed = true
  end
  standby_of[fleet] = choice
end
local watched = {}
for fleet, standby in pairs(standby_of) do
  if standby == me then
    table.insert(watched, {fleet, string.match(redis.call('HGET', leases, fleet) or ' ', ' (.*)')})
  end
end

if changed then
  redis.call('SET', epoch, table.concat(time, '.'))
end
return {now, gateways, current_epoch(), mine, #unowned + left_to_standby, overdue, watched}
