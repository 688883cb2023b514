"""Bounds on input, set well above what real missions need."""

MAX_TASKS = 1_000_000
MAX_EDGES = 10_000_000
MAX_ID_CHARS = 200
MAX_TEXT_CHARS = 10_000
MAX_PAYLOAD_BYTES = 256 * 1024
MAX_NESTING = 32
MAX_EVENT_BYTES = 4 * 1024 * 1024
MAX_BREAKS = 1_000
# Seconds, metres and speeds stay below this, so that no sum of them overflows.
MAX_NUMBER = 1e12
MIN_SPEED = 1e-6
