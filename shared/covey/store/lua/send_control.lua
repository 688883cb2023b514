-- Add a control message, unless the fleet's format is unknown. Returns the format and the id.
-- KEYS: meta, control.  ARGV: our format, the message, and for how many ms it is valid.
local format = redis.call('HGET', KEYS[1], 'format')
if format and (tonumber(format) or math.huge) > tonumber(ARGV[1]) then
  return {format, false}
end
return {format, redis.call('XADD', KEYS[2], '*', 'control', ARGV[2], 'valid_ms', ARGV[3])}
