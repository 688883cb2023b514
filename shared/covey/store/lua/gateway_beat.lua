-- Keep a gateway's key alive. It holds the time since which the gateway has been listening.
-- KEYS: the gateway.  ARGV: the key's life in ms, and 1 if there was no break since the last beat.
if ARGV[2] ~= '1' or redis.call('PEXPIRE', KEYS[1], ARGV[1]) == 0 then
  local time = redis.call('TIME')
  redis.call('SET', KEYS[1], string.format('%d.%06d', time[1], time[2]), 'PX', ARGV[1])
end
