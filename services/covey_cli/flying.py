"""Flying a whole scenario on a platform's Celery workers."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count

from covey import limits
from covey.client.requester import Client
from covey.errors import BadInput, CoveyError, Impossible
from covey.model import PolicyName, Scenario
from covey.model.fleet import scenario_mission_id
from covey.model.results import Result
from covey.rules.bounds import lower_bound
from covey.simulation.actual import Actual
from covey.simulation.noise import Noise
from covey.status.views import MissionStatus
from covey_cli.connection import Platform
from covey_cli.endings import NotCompleted
from covey_cli.scenarios import dropout_times, timeout_for
from covey_cli.stack.processes import Service
from covey_cli.stack.stack import Stack
from covey_cli.terminal import console, note
from covey_cli.watching import follow
from covey_uav.launch import launch

_ARRIVAL_PATIENCE = 120.0
# The optimizer compiles its search the first time that it is used on a machine.
_COMPILE_PATIENCE = 300.0
_SUBMIT_PATIENCE = 30.0


@dataclass(frozen=True)
class Trial:
    """A scenario, and how it is to be flown."""

    scenario: Scenario
    policy: PolicyName
    speedup: float
    send_ahead: bool
    budget: float
    noise: Noise | None
    # On a platform that was already running.
    attached: bool
    actual: Actual | None


@contextmanager
def fly_trial(
    trial: Trial, platform: Platform, fleet: str, broker_url: str, stack: Stack
) -> Iterator[tuple[MissionStatus, Result]]:
    """Yields the outcome. The devices stay in the fleet until the block ends.

    `stack` is watched for services that die. For an attached trial it was never started.
    """
    scenario, check = trial.scenario, stack.check
    with platform.client(fleet) as client, _blaming_the_platform(check):
        # The clock stands until all is ready, so the mission and the devices share one zero.
        client.configure(
            policy=trial.policy,
            speedup=trial.speedup,
            send_ahead=trial.send_ahead,
            clock_stopped=True,
            **timeout_for(trial.noise, trial.speedup),
        )
        client.set_world(scenario.world)
        with launch(
            broker_url,
            scenario.devices,
            fleet=fleet,
            speedup=trial.speedup,
            noise=trial.noise,
            dropouts=dropout_times(scenario, trial.noise),
            actual=trial.actual,
        ) as flight:

            def check_all() -> None:
                check()
                flight.check()

            _await_devices(client, len(scenario.devices), check_all)
            mission = _submit(platform, fleet, scenario)
            try:
                if trial.policy == "search":
                    _await_advice(client, trial.budget, check_all, stack.services.get("optimizer"))
                client.configure(clock_stopped=False)
                status = follow(client, mission, check_all, closed_fleet=True)
            except BaseException:
                # On a platform that stays, nobody would ever finish it.
                if trial.attached:
                    with suppress(CoveyError), platform.client(fleet, patience=0.5) as hasty:
                        hasty.cancel(mission)
                raise
            # Unlike the platform, we know where the devices set out, which tightens the bound.
            bound = {"lower_bound": lower_bound((trial.actual or Actual()).scenario(scenario))}
            yield status, client.result(mission).model_copy(update=bound)


def unused_fleet(platform: Platform, name: str) -> str:
    """`name`, or else `name-2` and so on: a trial changes its fleet's clock."""
    for number in count(1):
        fleet = name if number == 1 else f"{name}-{number}"
        with platform.client(fleet, _SUBMIT_PATIENCE) as client:
            view = client.settings()
        missions = view["missions"]
        if not (
            missions.get("running") or missions.get("paused") or view["devices"].get("present")
        ):
            break
    return fleet


@contextmanager
def _blaming_the_platform(check: Callable[[], None]) -> Iterator[None]:
    """The input has been checked, so what goes wrong now is status 1, at best with its cause."""
    try:
        yield
    except (BadInput, Impossible, NotCompleted):
        raise
    except CoveyError as error:
        check()
        raise NotCompleted(str(error)) from None


def _submit(platform: Platform, fleet: str, scenario: Scenario) -> str:
    # Under its name where possible, since that is how devices' `interests` refer to it.
    id = scenario_mission_id(scenario)
    body = scenario.model_dump(mode="json", exclude_unset=True, exclude={"devices", "world"})
    with platform.client(fleet, _SUBMIT_PATIENCE) as client:
        usable = len(id) <= limits.MAX_ID_CHARS and id.isprintable()
        usable = usable and all(earlier["id"] != id for earlier in client.missions())
        # Nobody is there to close it, and the simulator doesn't wait for that either.
        answer = client.submit(body | {"open": not scenario.tasks}, id=id if usable else None)
        if not scenario.tasks:
            client.close_mission(answer["id"])
    return str(answer["id"])


def _await_devices(client: Client, wanted: int, check: Callable[[], None]) -> None:
    deadline = time.monotonic() + _ARRIVAL_PATIENCE
    with console(stderr=True).status("Waiting for the devices"):
        while (present := client.settings()["devices"].get("present", 0)) < wanted:
            check()
            if time.monotonic() > deadline:
                raise NotCompleted(
                    f"only {present} of {wanted} devices arrived; is a `covey serve uav` running?"
                )
            time.sleep(0.05)


def _await_advice(
    client: Client, budget: float, check: Callable[[], None], optimizer: Service | None
) -> None:
    deadline = time.monotonic() + _COMPILE_PATIENCE + budget
    with console(stderr=True).status("Searching for a schedule before take-off"):
        while not client.settings()["advised"]:
            check()
            if time.monotonic() > deadline or (optimizer and optimizer.died):
                note("The optimizer gave no schedule; taking off without one.")
                return
            time.sleep(0.1)
