-- Add several events at once.
-- KEYS: events.  ARGV: the gateway or "", then the events.
local via, ids = ARGV[1], {}
for i = 2, #ARGV do
  if via == '' then
    ids[i - 1] = redis.call('XADD', KEYS[1], '*', 'event', ARGV[i])
  else
    ids[i - 1] = redis.call('XADD', KEYS[1], '*', 'event', ARGV[i], 'via', via)
  end
end
return ids
