-- An allocator's heartbeat, in which it also takes its share of the fleets. See leases.py.
-- `allocators` holds when each one's leases run out. `leases` maps a fleet to "TOKEN ALLOCATOR".
local allocators, leases, fleets, epoch = unpack(KEYS, 1, 4)
local me, life, known_epoch = ARGV[1], tonumber(ARGV[2]), ARGV[3]
local wishes = cjson.decode(ARGV[4])
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local gateways = redis.call('MGET', unpack(KEYS, 5))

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
if not changed and current_epoch() == known_epoch then
  return {now, gateways, known_epoch, false, 0}
end

local held, members = {}, redis.call('ZRANGE', allocators, 0, -1)
for _, allocator in ipairs(members) do
  held[allocator] = {}
end
local mine, unowned = held[me], {}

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
    table.insert(unowned, {fleet, token})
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
    choice = not wishes.declined[lease[1]] and i or choice
  end
  if not choice then
    break
  end
  take(unpack(table.remove(most, choice)))
end

if changed then
  redis.call('SET', epoch, table.concat(time, '.'))
end
return {now, gateways, current_epoch(), mine, #unowned}
