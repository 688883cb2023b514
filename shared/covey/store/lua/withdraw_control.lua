-- Take back a control message that no commit covers. A commit that includes it will then fail.
-- KEYS: meta, control.  ARGV: its id.  Returns 1, or 0 if it is too late.
local position = redis.call('HGET', KEYS[1], 'control') or '0-0'
local read_ms, read_serial = string.match(position, '(%d+)-(%d+)')
local ms, serial = string.match(ARGV[1], '(%d+)-(%d+)')
if tonumber(ms) < tonumber(read_ms) or (ms == read_ms and tonumber(serial) <= tonumber(read_serial)) then
  return 0
end
redis.call('XDEL', KEYS[2], ARGV[1])
return 1
