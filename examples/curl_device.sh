#!/bin/sh
# A device made of curl and jq. It needs COVEY_URL and COVEY_API_KEY. Ctrl-C ends it.
set -eu
fleet="$COVEY_URL/v1/fleets/${COVEY_FLEET:-default}"
me=curl1

call() { curl -fsS -H "Authorization: Bearer $COVEY_API_KEY" "$@"; }
send() { call -o /dev/null -H 'Content-Type: application/json' -d "$1" "$fleet/events"; }
answer() {
  send "$(printf %s "$command" | jq -c --arg me $me "{device: \$me, assignment} + $1")"
}

# Where a command leads, in order: its turning points, and then a place or a task's path.
way='(.via // [])[], (.location // .task.location // empty),
  (if .reversed then .task.path | reverse else .task.path // [] end)[]'

# Note the end of the command stream, and only then arrive.
cursor=$(call "$fleet/devices/$me/commands?after=now" | jq -r .next)
send '{"type": "device_arrived", "device": {"id": "'$me'", "skills": ["rgb"]}}'
trap 'send "{\"type\": \"device_left\", \"device\": \"$me\"}"; exit' INT TERM

while :; do
  page=$(call "$fleet/devices/$me/commands?after=$cursor&wait=20")
  cursor=$(printf %s "$page" | jq -r .next)
  printf %s "$page" | jq -c '.items[]' | while read -r command; do
    printf '%s\n' "$command"
    printf %s "$command" | jq -c "$way" | while read -r place; do echo "going to $place"; done
    case $(printf %s "$command" | jq -r 'if .hold then "hold" else .type end') in
      assign | start) answer '{type: "task_completed", result: {cracks: 0}}' ;;
      cancel) answer '{type: "task_cancelled"}' ;;
    esac
  done
  send '{"type": "heartbeat", "device": "'$me'"}'
done
