"""One platform and one Chromium for each file of these tests, and a fleet and a tab for each."""

from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect, sync_playwright

from covey import Client
from tests.dashboard.driving import Tab
from tests.support.stack import Stack
from tests.support.tools import require

expect.set_options(timeout=60_000)
# Whatever a bug makes the page do, it never reaches the public tile server.
_OFFLINE = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"


# Not for the session: while Playwright runs, its event loop keeps async tests from starting theirs.
@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=require("chromium"), args=[_OFFLINE])
        yield browser
        browser.close()


@pytest.fixture(scope="module")
def stack():
    with Stack(optimizer=False) as stack:
        yield stack


@pytest.fixture
def client(stack, fleet):
    with Client(stack.url, stack.api_key, fleet) as client:
        client.configure(policy="priority", device_timeout=3600)
        yield client


@pytest.fixture
def tab(browser):
    """Fails the test if the page logs an error or asks another host for anything."""
    with browser.new_context(viewport={"width": 1280, "height": 860}, locale="en-GB") as context:
        tab = Tab(context.new_page())
        yield tab
        assert tab.complaints() == []


@pytest.fixture
def visit(tab, stack, fleet):
    """Opens the link that `covey up` prints."""

    def visit(key=stack.api_key, url=stack.url):
        return tab.open(f"{url}/#{urlencode({'key': key, 'fleet': fleet})}")

    return visit
