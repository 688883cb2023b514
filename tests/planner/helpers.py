"""A planner process, and a thin client for one fleet on it."""

from urllib.parse import quote

import httpx

from tests.support.servers import Allocator
from tests.support.tools import wait_for

KEY = "the first operator's key"


class Planner(Allocator):
    def __init__(self, redis_url, log, **settings):
        settings = {"port": 0, "api_key": KEY} | settings
        super().__init__(redis_url, log, "covey_planner", **settings)

    def start(self):
        earlier = len(self.logged("listening")) if self.log.exists() else 0
        super().start()

        def listening():
            assert self.process.poll() is None, self.log.read_text()
            return self.logged("listening")[earlier:]

        self.url = wait_for(listening, "the planner to listen")[0]["url"]
        return self

    def client(self, path="", key=KEY):
        headers = bearer(key) if key else {}
        return Api(base_url=self.url + path, headers=headers, timeout=100, verify=False)


class Api(httpx.Client):
    """With a fleet's URL as its base."""

    def json(self, path, **params):
        return ok(self.get(path, params=params))

    def configure(self, **settings):
        return ok(self.patch(str(self.base_url).rstrip("/"), json=settings))

    def submit(self, *tasks, **fields):
        """Returns the mission's path."""
        answer = self.post("missions", json={"tasks": list(tasks), **fields})
        return f"missions/{ok(answer, 201)['id']}"

    def until(self, path, condition):
        def met():
            found = self.json(path)
            return condition(found) and found

        return wait_for(met, f"a change of {path}")

    def arrive(self, id, **fields):
        return Device(self, id, **fields)


class Device:
    """A device on the HTTP gateway, moved by hand."""

    def __init__(self, api, id, **fields):
        self.api, self.id, self.path = api, id, f"devices/{segment(id)}"
        self.cursor = api.json(f"{self.path}/commands", after="now")["next"]
        arrival = {"type": "device_arrived", "device": {"id": id, **fields}}
        ok(api.post("events", json=arrival), 202)
        wait_for(lambda: api.get(self.path).status_code == 200, f"{id} to arrive")

    def command(self):
        command = self.api.json(f"{self.path}/commands", after=self.cursor, wait=60)["items"][0]
        self.cursor = command["cursor"]
        return command

    def report(self, type, command, **fields):
        event = {"type": type, "device": self.id, "assignment": command["assignment"], **fields}
        ok(self.api.post("events", json=event), 202)

    def do_next(self, **fields):
        command = self.command()
        self.report("task_completed", command, **fields)
        return command


def task(id, duration=10, **fields):
    return {"id": id, "duration": duration, **fields}


def segment(id):
    return quote(id, safe="").replace(".", "%2E")


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


def ok(response, status=200):
    assert response.status_code == status, response.text
    return response.json()


def problem(response, status):
    assert response.headers["content-type"] == "application/problem+json", response.text
    document = ok(response, status)
    assert document["status"] == status and document["title"] and document["detail"]
    return document
