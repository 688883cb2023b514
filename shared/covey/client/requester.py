"""The client for those who submit missions and run a fleet."""

import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Self

from covey.backoff import Backoff
from covey.client.bodies import mission_body
from covey.client.http import fleet_path, segment
from covey.client.retrying import Json, Patience, Requests, given
from covey.errors import Refused, Unreachable

if TYPE_CHECKING:
    from covey.model import Mission, Task, World
    from covey.model.results import Result

_ENDED = ("completed", "failed", "cancelled")
_DEAD = ("failed", "skipped", "cancelled")


class Client:
    """Speaks to one fleet through the HTTP API, and returns its JSON.

    While the platform is away, a call is repeated for `patience` seconds, and then raises
    `Unreachable`. A repeated submission takes effect once. Other errors are `BadInput`,
    `Refused` and `Denied`.
    """

    def __init__(
        self, url: str, key: str | None = None, fleet: str = "default", *, patience: float = 30.0
    ) -> None:
        self.fleet, self.patience = fleet, patience
        self._fleet = fleet_path(fleet)
        self._requests = Requests(url, key)

    def close(self) -> None:
        self._requests.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def submit(
        self,
        mission: "Mission | Mapping[str, Any]",
        *,
        id: str | None = None,
        idempotency_key: str | None = None,
    ) -> Json:
        """Start a mission, and return its `id` and `plan`.

        A scenario's devices are left out, and the fleet must have its world.
        """
        body = mission_body(mission)
        if world := dict(mission).get("world"):
            from covey.client import worlds

            remedy = "`set_world`, or `covey fleet --world FILE`"
            worlds.require(worlds.as_world(world), worlds.outline_of(self), remedy)
        return self._post_once(f"{self._fleet}/missions", body, idempotency_key, {"id": id})

    def plan(self, mission: "Mission | Mapping[str, Any]") -> Json:
        """The plan of a mission, which is not stored."""
        return self._object("POST", "/v1/plans", json=mission_body(mission))

    def missions(self, state: str | None = None) -> Iterator[Json]:
        return self._pages(f"{self._fleet}/missions", {"state": state})

    def status(self, mission: str) -> Json:
        return self._object("GET", self._path(mission))

    def wait(
        self,
        mission: str,
        timeout: float | None = None,
        on_status: Callable[[Json], object] | None = None,
    ) -> Json:
        """The mission's status once it has completed, failed or been cancelled."""
        deadline = float("inf") if timeout is None else time.monotonic() + timeout
        backoff = Backoff(0.02, 0.5)
        while True:
            status = self.status(mission)
            if on_status:
                on_status(status)
            if status["state"] in _ENDED:
                return status
            if (left := deadline - time.monotonic()) <= 0:
                state = status["state"]
                raise TimeoutError(f"mission {mission!r} is still {state} after {timeout:g} s")
            time.sleep(min(backoff.next_delay(), left))

    def result(self, mission: str) -> "Result":
        from covey.model.results import Result

        body = self.request("GET", f"{self._path(mission)}/result")
        # A later platform may add fields.
        return Result.model_validate(body, extra="ignore")

    def export_results(self, mission: str, format: str = "csv") -> bytes:
        """The completed tasks' results as "csv", "geojson", or "zip" for both with the photos."""
        path, patience = f"{self._path(mission)}/task-results", Patience(self.patience)
        content: bytes = self._requests.send(
            patience, "GET", path, params={"format": format}, raw=True
        )
        return content

    def tasks(self, mission: str, state: str | Iterable[str] = ()) -> Iterator[Json]:
        states = [state] if isinstance(state, str) else list(state)
        return self._pages(f"{self._path(mission)}/tasks", {"state": states})

    def task(self, mission: str, task: str) -> Json:
        return self._object("GET", self._path(mission, task))

    def open_tasks(self) -> Iterator[Json]:
        """The fleet's unassigned tasks, for devices to choose their interests from."""
        return self._pages(f"{self._fleet}/tasks")

    def add_tasks(
        self,
        mission: str,
        tasks: "Iterable[Task | Mapping[str, Any]]",
        *,
        idempotency_key: str | None = None,
    ) -> Json:
        body = {"tasks": list(tasks)}
        return self._post_once(f"{self._path(mission)}/tasks", body, idempotency_key)

    def cancel(self, mission: str, task: str | None = None) -> Json:
        """Cancel a mission, or only one of its tasks."""
        return self._object("POST", f"{self._path(mission, task)}/cancel")

    def retry(self, mission: str, task: str) -> Json:
        patience = Patience(self.patience)
        try:
            retried: Json = self._requests.send(
                patience, "POST", f"{self._path(mission, task)}/retry"
            )
        except Refused:
            # A try that got no answer may be the reason why there is nothing left to retry.
            if not patience.tried or (retried := self.task(mission, task))["state"] in _DEAD:
                raise
        return retried

    def complete(self, mission: str, task: str, result: Any = None) -> Json:
        """Mark a task as done by other means."""
        path = f"{self._path(mission, task)}/complete"
        return self._object("POST", path, json={"result": result})

    def reassign(self, mission: str, task: str) -> Json:
        """Take a task from its device, for another."""
        held = _assignments(self.task(mission, task), None)
        path, patience = f"{self._path(mission, task)}/reassign", Patience(self.patience)
        while True:
            try:
                view: Json = self._requests.send(Patience(0), "POST", path)
                return view
            except Unreachable as error:
                patience.pause_or_raise(error)
            # If that try took effect, another would take the task from its next device.
            view = self.task(mission, task)
            if held - _assignments(view, None, "completed"):
                return view

    def edit_task(self, mission: str, task: str, /, **changes: Any) -> Json:
        """Change fields of a task whose work hasn't begun. `None` clears one."""
        return self._object("PATCH", self._path(mission, task), json=changes)

    def edit_mission(self, mission: str, /, **changes: Any) -> Json:
        """Change a mission's `priority` or `name`."""
        return self._object("PATCH", self._path(mission), json=changes)

    def pause(self, mission: str) -> Json:
        return self._object("POST", f"{self._path(mission)}/pause")

    def resume(self, mission: str) -> Json:
        return self._object("POST", f"{self._path(mission)}/resume")

    def close_mission(self, mission: str) -> Json:
        """Let an open mission end with its last task."""
        return self._object("POST", f"{self._path(mission)}/close")

    def settings(self) -> Json:
        return self._object("GET", self._fleet)

    def configure(self, **settings: Any) -> Json:
        return self._object("PATCH", self._fleet, json=settings)

    def world(self, networks: bool = True) -> Json:
        """The fleet's zones, wind and docks, and its networks, which may be large."""
        return self._object("GET", f"{self._fleet}/world", params={"networks": networks})

    def set_world(self, world: "World | Mapping[str, Any]") -> Json:
        """Replace the whole world, also in flight. Returns it without its networks."""
        from covey.client.worlds import world_body

        return self._object("PUT", f"{self._fleet}/world", json=world_body(world))

    def change_world(self, **keys: Any) -> Json:
        """Replace `zones`, `wind`, `docks` or `networks`, and keep the rest. `None` empties one."""
        from covey.client.worlds import world_body

        return self._object("PATCH", f"{self._fleet}/world", json=world_body(keys))

    def devices(self) -> Iterator[Json]:
        return self._pages(f"{self._fleet}/devices")

    def ground(self, device: str) -> Json:
        """Give a device no new work after its present task."""
        return self._object("POST", f"{self._fleet}/devices/{segment(device)}/ground")

    def recall(self, device: str | None = None) -> Json:
        """Have a device, or the whole fleet, break off, go home and stay grounded."""
        return self._object("POST", f"{self._device_or_fleet(device)}/recall")

    def release(self, device: str | None = None) -> Json:
        """Put a grounded or rested device, or the whole fleet, back to work."""
        return self._object("POST", f"{self._device_or_fleet(device)}/release")

    def alerts(self) -> Iterator[Json]:
        """What needs a person now, most pressing first."""
        return self._pages(f"{self._fleet}/alerts")

    def learned(self) -> Iterator[Json]:
        """Where real times have differed from the estimates, which the fleet now corrects."""
        return self._pages(f"{self._fleet}/learned")

    def reset_learning(self) -> None:
        """Forget all that was learned, and go by the estimates again."""
        self.request("DELETE", f"{self._fleet}/learned")

    def journal(
        self, after: str | None = None, *, mission: str | None = None, follow: bool = True
    ) -> Iterator[Json]:
        """What happened, from the oldest entry that is kept, a `cursor` of one, or "now".

        It resumes after a break. An entry of type "trimmed" stands for ones that are gone.
        """
        if after == "now":
            # Pinned at once: iteration may begin later, and so may a second try.
            after = self.settings()["journal"]
        params = {"mission": mission, "follow": follow}
        return self._requests.journal(f"{self._fleet}/journal", after, params, self.patience)

    def create_key(
        self,
        role: str,
        *,
        name: str | None = None,
        device: str | None = None,
        limit_to_fleet: bool = False,
        expires_in: float | None = None,
        max_uses: int | None = None,
    ) -> Json:
        """An "operator", "reader" or "join" key, or a "device" token. `key` is shown only here."""
        body = {"role": role, "name": name, "device": device, "expires_in": expires_in}
        body["fleet"] = self.fleet if device or limit_to_fleet or role == "join" else None
        return self._object("POST", "/v1/keys", json=given(body | {"max_uses": max_uses}))

    def join(self, name: str | None = None) -> Json:
        """With a join key: a new `device` id, and its token in `key`."""
        body = {"name": name, "nonce": uuid.uuid4().hex}
        return self._object("POST", f"{self._fleet}/join", json=given(body))

    def keys(self) -> Iterator[Json]:
        return self._pages("/v1/keys")

    def revoke_key(self, id: str, *, tokens: bool = False) -> None:
        """With `tokens`, also those that a join key gave out."""
        self._delete(f"/v1/keys/{segment(id)}", {"tokens": tokens or None})

    def delete_fleet(self, *, force: bool = False) -> None:
        """With its results and its keys. Without `force`, a fleet that is in use is refused."""
        self._delete(self._fleet, {"force": force})

    def _delete(self, path: str, params: Json | None = None) -> None:
        patience = Patience(self.patience)
        try:
            self._requests.send(patience, "DELETE", path, params=params)
        except Refused as refusal:
            # A try that got no answer may be the reason why it is gone.
            if not patience.tried or refusal.kind != "not_found":
                raise

    def request(
        self,
        method: str,
        path: str,
        json: Any = None,
        params: Mapping[str, Any] | None = None,
        headers: Mapping[str, str] | None = None,
    ) -> Any:
        """Any route of the API, with the same retries and errors."""
        return self._requests.send(Patience(self.patience), method, path, json, params, headers)

    def _object(self, method: str, path: str, **options: Any) -> Json:
        body: Json = self.request(method, path, **options)
        return body

    def _post_once(self, path: str, body: Any, key: str | None, params: Json | None = None) -> Json:
        # Quoted, since a header can't carry all text.
        headers = {"Idempotency-Key": segment(key) if key else str(uuid.uuid4())}
        return self._object("POST", path, json=body, params=params, headers=headers)

    def _pages(self, path: str, params: Json | None = None) -> Iterator[Json]:
        cursor = None
        while True:
            page = self.request("GET", path, params={**(params or {}), "after": cursor})
            yield from page["items"]
            if (cursor := page["next"]) is None:
                return

    def _path(self, mission: str, task: str | None = None) -> str:
        path = f"{self._fleet}/missions/{segment(mission)}"
        return path if task is None else f"{path}/tasks/{segment(task)}"

    def _device_or_fleet(self, device: str | None) -> str:
        return self._fleet if device is None else f"{self._fleet}/devices/{segment(device)}"


def _assignments(task: Json, *outcomes: str | None) -> set[str]:
    return {leg["assignment"] for leg in task["attempts"] if leg["outcome"] in outcomes}
