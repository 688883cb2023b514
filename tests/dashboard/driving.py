"""A watched browser tab, and a device that does as a test says."""

import json
from urllib.parse import urlsplit

from playwright.sync_api import expect

from tests.support.tools import wait_for

MARKUP = '</script><img src="http://127.0.0.1:1/" onerror="console.error(1)"><b>bold</b> &amp;'


def xy(x, y):
    return {"x": x, "y": y}


def task(id, x=0, **fields):
    return {"id": id, "duration": 60, "location": {"x": x, "y": x % 7}, **fields}


CHAIN = {"name": "pier", "tasks": [task("overview", 10), task("deck", 30, after=["overview"])]}


class Tab:
    def __init__(self, page):
        self.page, self.hosts = page, set()
        # Chromium itself logs each request that fails. A test that provokes some names them here.
        self.expected_failures = []
        self._errors, self._asked = [], []
        page.set_default_timeout(60_000)
        page.on("console", lambda line: line.type == "error" and self._errors.append(line.text))
        page.on("pageerror", lambda error: self._errors.append(error.stack))
        page.on("request", lambda request: self._asked.append(request.url))

    def open(self, url):
        self.hosts.add(urlsplit(url).netloc)
        self.page.goto(url)
        return self.page

    def complaints(self):
        def expected(text):
            failed = text.startswith("Failed to load resource")
            return failed and any(cause in text for cause in self.expected_failures)

        elsewhere = [url for url in self._asked if urlsplit(url).netloc not in {"", *self.hosts}]
        return [text for text in self._errors if not expected(text)] + elsewhere


def button(scope, name):
    return scope.get_by_role("button", name=name, exact=True)


def region(page, name):
    return page.get_by_role("region", name=name, exact=True)


def confirm(page, name):
    button(page, name).click()
    button(page.get_by_role("dialog"), name).click()


def row(page, id, among="Tasks"):
    rows = page.get_by_role("list", name=among).get_by_role("button")
    return rows.filter(has=page.get_by_text(id, exact=True))


def expect_state(page, state):
    expect(page.get_by_label("Mission state")).to_have_text(state)


def picture(page, view):
    return region(page, view).evaluate(
        "view => [...view.querySelectorAll('canvas')].map(canvas => canvas.toDataURL()).join()"
    )


def drop(page, name, content):
    files = page.evaluate_handle(
        """([name, text]) => {
          const transfer = new DataTransfer();
          transfer.items.add(new File([text], name));
          return transfer;
        }""",
        [name, content if isinstance(content, str) else json.dumps(content)],
    )
    expect(page.get_by_label("Connection")).to_have_text("Live")
    page.dispatch_event("body", "drop", {"dataTransfer": files})


class Puppet:
    def __init__(self, client, fleet, id="uav", **fields):
        self._client, self._root, self.id = client, f"/v1/fleets/{fleet}", id
        self._done = set()
        spec = {"id": id, "location": {"x": 0, "y": 0}, "speed": 1e6, **fields}
        client.request(
            "POST", f"{self._root}/events", json={"type": "device_arrived", "device": spec}
        )
        wait_for(lambda: any(device["id"] == id for device in client.devices()), "its arrival")

    def commands(self):
        return self._client.request("GET", f"{self._root}/devices/{self.id}/commands")["items"]

    def report(self, type, **fields):
        """Ends its next assignment."""

        def assigned():
            given = (each["assignment"] for each in self.commands() if each["type"] == "assign")
            return next((each for each in given if each not in self._done), None)

        assignment = wait_for(assigned, "an assignment")
        self._done.add(assignment)
        self.send(type, assignment=assignment, **fields)

    def send(self, type, **fields):
        event = {"type": type, "device": self.id, **fields}
        self._client.request("POST", f"{self._root}/events", json=event)
