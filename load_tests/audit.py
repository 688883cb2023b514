"""Sets three accounts against each other: the requester's, the devices' and the platform's."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import inf
from typing import Any, Literal, NamedTuple

from covey import Client
from load_tests.work_logs import Work

Json = dict[str, Any]
# A mission's id and a task's.
Key = tuple[str, str]
Kind = Literal["lost", "counted twice", "begun early", "two tasks", "unwanted"]


class Finding(NamedTuple):
    kind: Kind
    detail: str


@dataclass
class Order:
    """A mission as its requester knows it, from the requests that were acknowledged."""

    tasks: list[Json] = field(default_factory=list)
    # Tasks that were called off before they could begin, each with the state that it must be in.
    called_off: dict[str, str] = field(default_factory=dict)


@dataclass
class Account:
    """A mission as the platform tells it, in each of the places where it counts completions."""

    status: Json
    tasks: dict[str, Json]
    # The task and the device of each of the result's assignments.
    visits: list[tuple[str, str]]
    # A task for each `task_completed` of the journal.
    journal: list[str]


def fetch_accounts(client: Client, journal: Sequence[Json] = ()) -> dict[str, Account]:
    """Of every mission of the client's fleet. Without `journal`, the journal isn't audited."""
    completions = defaultdict(list)
    for entry in journal:
        if entry["type"] == "task_completed":
            completions[entry["mission"]].append(entry["task"])
    return {
        status["id"]: Account(
            status,
            {task["id"]: task for task in client.tasks(status["id"])},
            [(visit.task, visit.device) for visit in client.result(status["id"]).assignments],
            completions[status["id"]],
        )
        for status in client.missions()
    }


def audit(
    orders: Mapping[str, Order], accounts: Mapping[str, Account], work: Sequence[Work]
) -> list[Finding]:
    """Everything that is wrong with a run that has ended. `work` is in the order that it began."""
    ends = _counted_ends(accounts, work)
    return [
        *_lost(orders, accounts, ends),
        *_counted_twice(accounts, work),
        *_begun_early(orders, work, ends),
        *_two_tasks(work),
        *_unwanted(orders, accounts, work),
    ]


def repeated_work(work: Sequence[Work]) -> int:
    """How often a task was done again, which is allowed: a device can die before it reports."""
    done = [(stretch.mission, stretch.task) for stretch in work if stretch.done]
    return len(done) - len(set(done))


def _counted_ends(accounts: Mapping[str, Account], work: Sequence[Work]) -> dict[Key, float]:
    """When each task ended, by the log of the very attempt that the platform counts."""
    counted = {
        (attempt["device"], attempt["assignment"], mission, id)
        for mission, account in accounts.items()
        for id, task in account.tasks.items()
        for attempt in _completions(task)
    }
    ends: dict[Key, float] = {}
    for stretch in work:
        if stretch.done and stretch[:4] in counted:
            ends.setdefault((stretch.mission, stretch.task), stretch.until)
    return ends


def _lost(
    orders: Mapping[str, Order], accounts: Mapping[str, Account], ends: Mapping[Key, float]
) -> Iterator[Finding]:
    for mission, order in orders.items():
        if (account := accounts.get(mission)) is None:
            yield Finding("lost", f"mission {mission} was acknowledged, and is gone")
            continue
        if account.status["state"] != "completed":
            yield Finding("lost", f"mission {mission} is {account.status['state']}")
        visits = set(account.visits)
        for spec in order.tasks:
            id, name = spec["id"], f"{mission}/{spec['id']}"
            task, due = account.tasks.get(id), order.called_off.get(id, "completed")
            if task is None:
                yield Finding("lost", f"{name} was acknowledged, and is gone")
            elif any(task["task"].get(part) != value for part, value in spec.items()):
                yield Finding("lost", f"{name} is not as it was submitted")
            elif task["state"] != due:
                yield Finding("lost", f"{name} is {task['state']}, and should be {due}")
            elif due == "completed" and (mission, id) not in ends:
                yield Finding("lost", f"{name} counts an attempt that no device's log has ended")
            elif due == "completed" and (id, task["device"]) not in visits:
                yield Finding("lost", f"the result lacks {name} on {task['device']}")


def _counted_twice(accounts: Mapping[str, Account], work: Sequence[Work]) -> Iterator[Finding]:
    for mission, account in accounts.items():
        tallies = {
            "its attempts": {id: len(_completions(task)) for id, task in account.tasks.items()},
            "the result": Counter(task for task, _ in account.visits),
            "the journal": Counter(account.journal),
        }
        for place, tally in tallies.items():
            for id, times in tally.items():
                if times > 1:
                    yield Finding("counted twice", f"{mission}/{id}: {times} times in {place}")
        counter = account.status["counts"]["completed"]
        completed = sum(task["state"] == "completed" for task in account.tasks.values())
        if counter != completed:
            kind: Kind = "counted twice" if counter > completed else "lost"
            yield Finding(kind, f"mission {mission} counts {counter} completed, of {completed}")
    uses = Counter(assignment for _, assignment, *_ in {stretch[:4] for stretch in work})
    for assignment, times in uses.items():
        if times > 1:
            yield Finding("counted twice", f"assignment id {assignment} names {times} attempts")


def _begun_early(
    orders: Mapping[str, Order], work: Sequence[Work], ends: Mapping[Key, float]
) -> Iterator[Finding]:
    """Every beginning is checked, also that of an attempt which came to nothing."""
    after = {
        (mission, spec["id"]): spec.get("after", ())
        for mission, order in orders.items()
        for spec in order.tasks
    }
    for stretch in work:
        for before in after.get((stretch.mission, stretch.task), ()):
            if (early := ends.get((stretch.mission, before), inf) - stretch.began) > 0:
                name = f"{stretch.mission}/{stretch.task}"
                when = f"{early:.3f} s before" if early < inf else "though no log says that"
                yield Finding("begun early", f"{stretch.device} began {name} {when} {before} ended")


def _two_tasks(work: Sequence[Work]) -> Iterator[Finding]:
    longest: dict[str, Work] = {}
    for stretch in work:
        earlier = longest.get(stretch.device)
        if earlier and stretch.began < earlier.until:
            first, second = (f"{each.mission}/{each.task}" for each in (earlier, stretch))
            yield Finding("two tasks", f"{stretch.device} began {second} while it did {first}")
        if earlier is None or stretch.until > earlier.until:
            longest[stretch.device] = stretch


def _unwanted(
    orders: Mapping[str, Order], accounts: Mapping[str, Account], work: Sequence[Work]
) -> Iterator[Finding]:
    """Such as the second copy of a request that was sent again."""
    asked = {(mission, spec["id"]) for mission, order in orders.items() for spec in order.tasks}
    for mission, account in accounts.items():
        if extra := sum((mission, id) not in asked for id in account.tasks):
            yield Finding("unwanted", f"mission {mission} has {extra} tasks that nobody asked for")
    for stretch in work:
        mission, id = stretch.mission, stretch.task
        if (mission, id) not in asked or id in orders[mission].called_off:
            yield Finding("unwanted", f"{stretch.device} worked on {mission}/{id}")


def _completions(task: Json) -> list[Json]:
    return [attempt for attempt in task["attempts"] if attempt["outcome"] == "completed"]
