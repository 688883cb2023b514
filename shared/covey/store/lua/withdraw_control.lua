-- Take back a control message that has no verdict. A commit that includes it will then fail.
-- KEYS: control, the message's verdict.  ARGV: its id.
if redis.call('EXISTS', KEYS[2]) == 0 then
  redis.call('XDEL', KEYS[1], ARGV[1])
end
