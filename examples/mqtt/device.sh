#!/bin/sh
# A device made of mosquitto_pub, mosquitto_sub and jq. Ctrl-C ends it.
# Its arguments go to both clients, for example: -h 127.0.0.1 -u mqtt1 -P PASSWORD
set -eu
topic="covey/${COVEY_FLEET:-default}/mqtt1"

# Where a command leads, in order: its turning points, and then a place or a task's path.
way='(.via // [])[], (.location // .task.location // empty),
  (if .reversed then .task.path | reverse else .task.path // [] end)[]'

# The topic says who speaks, so events may leave out the device's id.
answers='
  if .hold then empty
  elif .type == "assign" or .type == "start"
    then {type: "task_completed", assignment, result: {cracks: 0}}
  elif .type == "cancel" then {type: "task_cancelled", assignment}
  else empty end'

{
  # Arrive once the subscription stands. Were it late, `doing` would have the command repeated.
  sleep 0.5
  echo '{"type": "device_arrived", "device": {"skills": ["rgb"]}}'
  while sleep 5; do echo '{"type": "heartbeat", "doing": ""}'; done
} | mosquitto_pub "$@" -q 1 -t "$topic/events" -l &
trap 'kill $! 2>/dev/null' EXIT INT TERM

mosquitto_sub "$@" -q 1 -t "$topic/commands" \
  --will-topic "$topic/events" --will-qos 1 --will-payload '{"type": "device_lost"}' |
  while read -r command; do
    printf %s "$command" | jq -c "$way" | while read -r place; do echo "going to $place"; done
    event=$(printf %s "$command" | jq -c "$answers")
    [ -n "$event" ] || continue
    echo "$event"
    mosquitto_pub "$@" -q 1 -t "$topic/events" -m "$event"
  done
