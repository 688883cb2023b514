"""What the tests that explore the dispatcher's states share."""

import os

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    run_state_machine_as_test,
)

# For a longer search by hand.
SCALE = int(os.environ.get("COVEY_TEST_SCALE", 1))
seeds = st.integers(0, 10**6)


def assignments_while_grounded(journal):
    """By the journal alone, so that it doesn't rest on the records that it checks."""
    grounded, known, recalled, found = set(), set(), False, []
    for entry in journal:
        match entry.type:
            case "fleet_recalled" | "fleet_released":
                recalled = entry.type == "fleet_recalled"
            case "device_grounded" | "device_recalled":
                grounded.add(entry.device)
            case "device_released":
                grounded.discard(entry.device)
            case "device_arrived" if entry.device not in known:
                known.add(entry.device)
                grounded |= {entry.device} if recalled else set()
            case "task_assigned" if entry.device in grounded:
                found.append(entry)
    return found


def explore(machine, policy, examples, steps):
    run_state_machine_as_test(
        type("World", (machine,), {"policy": policy}),
        settings=settings(
            max_examples=examples * SCALE,
            stateful_step_count=steps,
            derandomize=True,
            database=None,
            deadline=None,
            suppress_health_check=list(HealthCheck),
        ),
    )
