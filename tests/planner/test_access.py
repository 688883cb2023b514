import re
import subprocess
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

import pytest
from fastapi.routing import iter_route_contexts

from covey.errors import Refused
from covey.store.connection import connect
from covey_planner.app import create_app
from covey_planner.keyring import Keyring
from covey_planner.link import Link
from covey_planner.settings import PlannerSettings
from covey_planner.state import Planner as PlannerState
from tests.planner.helpers import KEY, Planner, bearer, ok, problem, task
from tests.support.servers import Server
from tests.support.tools import wait_for

# The probes and the static pages. Every other route must ask for a key.
OPEN = {"/healthz", "/readyz", "/openapi.json", "/docs", "/docs/oauth2-redirect", "/docs/static"}
OPEN |= {"/", "/dashboard/icon.svg", "/dashboard/licences.txt"}
OPEN |= {"/dashboard/dashboard.js", "/dashboard/dashboard.css", "/dashboard/tile-file.js"}
OPEN |= {"/join", "/join-worker.js", "/dashboard/join.js", "/dashboard/join.css"}
FOR_DEVICES = {
    ("POST", "/v1/fleets/{fleet}/events"),
    ("GET", "/v1/fleets/{fleet}/tasks"),
    ("GET", "/v1/fleets/{fleet}/world"),
    ("GET", "/v1/fleets/{fleet}/devices/{device}"),
    ("GET", "/v1/fleets/{fleet}/devices/{device}/commands"),
    ("GET", "/dashboard/fleets/{fleet}/map.pmtiles"),
    ("GET", "/dashboard/fleets/{fleet}/participant"),
}
OF_NO_FLEET = {("GET", "/v1/fleets"), ("POST", "/v1/plans"), ("GET", "/dashboard/session")}
OF_NO_FLEET |= {("GET", "/v1/schema")}
OF_NO_FLEET |= {("GET", "/v1/keys"), ("POST", "/v1/keys"), ("DELETE", "/v1/keys/{id}")}


@pytest.fixture(scope="module")
def routes():
    app = create_app(PlannerState(PlannerSettings()))
    found = {
        (method, re.sub(r":\w+}", "}", route.path))
        for route in iter_route_contexts(app.routes)
        if route.path not in OPEN
        for method in route.methods or ["GET"]
    }
    assert found > FOR_DEVICES
    return found


def make_key(root, **fields):
    return ok(root.post("/v1/keys", json=fields), 201)


def let_in(planner, key, routes, fleet, refusal):
    """The routes that don't refuse this key."""
    admitted = set()
    with planner.client(key=key) as client:
        for method, path in sorted(routes):
            names = defaultdict(lambda: "x", fleet=fleet, device="uav")
            url = path.format_map(names)
            answer = client.request(method, url, params={"follow": "false"})
            if answer.status_code in (401, 403):
                problem(answer, refusal)
                assert refusal == 403 or answer.headers["www-authenticate"].startswith("Bearer")
            else:
                admitted.add((method, path))
    return admitted


def test_every_route_refuses_a_missing_wrong_or_revoked_key(planner, root, routes, fleet):
    key = make_key(root, role="operator")
    assert let_in(planner, key["key"], routes, fleet, 401) == routes
    assert root.delete(f"/v1/keys/{key['id']}").status_code == 204
    for wrong in (None, "covey_k_wrong", KEY[:-1], key["key"]):
        assert let_in(planner, wrong, routes, fleet, 401) == set()


def test_a_read_only_key_changes_nothing_and_sees_no_keys(planner, root, routes, fleet):
    reading = {(method, path) for method, path in routes if method == "GET" and "keys" not in path}
    storing_nothing = {("POST", "/v1/plans"), ("POST", "/dashboard/fleets/{fleet}/preview")}
    key = make_key(root, role="reader")["key"]
    assert let_in(planner, key, routes, fleet, 403) == reading | storing_nothing


def test_a_token_opens_only_its_own_devices_routes(planner, root, routes, fleet):
    def opened(**scope):
        return let_in(planner, make_key(root, role="device", **scope)["key"], routes, fleet, 403)

    assert opened(fleet=fleet, device="uav") == FOR_DEVICES
    assert opened(fleet=fleet, device="other") == {r for r in FOR_DEVICES if "{device}" not in r[1]}
    assert opened(fleet="other", device="uav") == set()


def test_a_join_key_opens_only_the_way_into_its_fleet(planner, root, routes, fleet):
    own, other = (make_key(root, role="join", fleet=name)["key"] for name in (fleet, "other"))
    assert let_in(planner, own, routes, fleet, 403) == {("POST", "/v1/fleets/{fleet}/join")}
    assert let_in(planner, other, routes, fleet, 403) == set()


@pytest.mark.parametrize("role", ["operator", "reader"])
def test_a_key_for_one_fleet_opens_nothing_of_another(planner, root, routes, fleet, role):
    def opened(**limits):
        return let_in(planner, make_key(root, role=role, **limits)["key"], routes, fleet, 403)

    usual = opened()
    of_all_fleets = {("GET", "/metrics"), ("DELETE", "/v1/fleets/{fleet}")}
    assert opened(expires_in=3600) == usual
    assert opened(fleet=fleet) == usual - of_all_fleets
    assert opened(fleet="other") == usual & OF_NO_FLEET


def test_an_expired_key_opens_nothing(planner, root, routes, fleet):
    roles = [{"role": role} for role in ("operator", "reader", "join")]
    for fields in (*roles, {"role": "device", "device": "uav"}):
        key = make_key(root, fleet=fleet, expires_in=0.001, **fields)["key"]
        assert let_in(planner, key, routes, fleet, 401) == set()
    assert "expired at" in problem(root.get("/v1/fleets", headers=bearer(key)), 401)["detail"]


def test_a_key_for_one_fleet_sees_and_makes_nothing_beyond_its_limits(planner, api, root, fleet):
    own = make_key(root, role="operator", fleet=fleet, expires_in=3600)
    foreign = make_key(root, role="reader", fleet=f"{fleet}-other")
    ok(root.patch(f"/v1/fleets/{fleet}-other", json={}))
    with planner.client(key=own["key"]) as limited:
        assert limited.json("/v1/fleets")["items"] == [{"name": fleet}]
        assert limited.json(f"/dashboard/fleets/{fleet}/snapshot")["fleets"] == [fleet]
        made = [
            make_key(limited, role="operator"),
            make_key(limited, role="device", device="uav", expires_in=7200),
        ]
        assert {(key["fleet"], key["expires_at"]) for key in made} == {(fleet, own["expires_at"])}
        problem(limited.post("/v1/keys", json={"role": "reader", "fleet": "other"}), 403)
        listed = [key["id"] for key in limited.json("/v1/keys")["items"]]
        assert listed == [key["id"] for key in (own, *made)]
        for id in (foreign["id"], "first"):
            problem(limited.delete(f"/v1/keys/{id}"), 404)
        assert limited.delete(f"/v1/keys/{made[0]['id']}").status_code == 204


def test_a_token_speaks_only_as_its_device(api, root, fleet):
    token = bearer(make_key(root, role="device", fleet=fleet, device="uav")["key"])
    own, other = ({"type": "device_arrived", "device": {"id": id}} for id in ("uav", "other"))
    for events in (other, [own, other], {"type": "device_left", "device": "other"}):
        problem(api.post("events", json=events, headers=token), 403)
    ok(api.post("events", json=own, headers=token), 202)
    devices = api.until("devices", lambda page: page["items"])["items"]
    assert [device["id"] for device in devices] == ["uav"]
    api.submit(task("a", requires=["sonar"]))
    (seen,) = ok(api.get("tasks", headers=token))["items"]
    assert (seen["task"]["requires"], seen["why"]) == (["sonar"], None)


def test_a_token_that_is_revoked_while_it_waits_gets_no_command(api, root, fleet):
    device = api.arrive("uav")
    token = make_key(root, role="device", fleet=fleet, device="uav")
    with ThreadPoolExecutor(1) as pool:
        poll = pool.submit(api.get, f"{device.path}/commands?wait=60", headers=bearer(token["key"]))
        wait_for(lambda: "covey_http_long_polls 1.0" in root.get("/metrics").text)
        root.delete(f"/v1/keys/{token['id']}")
        api.submit(task("a"))
        problem(poll.result(), 401)


async def test_keys_are_never_stored_listed_or_logged(planner, root, redis):
    key = make_key(root, role="reader", name="wall screen")
    listed = root.get("/v1/keys").text
    stored = str(await redis.hgetall("covey:auth:keys"))
    assert all(key["id"] in text for text in (listed, stored, planner.log.read_text()))
    for secret in (key["key"].removeprefix("covey_k_"), KEY):
        assert secret not in listed + stored + planner.log.read_text()


def test_a_request_for_a_key_must_make_sense(root):
    for fields in (
        {"role": "admin"},
        {"role": "device"},
        {"role": "reader", "device": "uav"},
        {"role": "reader", "fleet": "no name"},
        {"role": "reader", "max_uses": 1},
        {"role": "join", "device": "uav"},
        *({"role": "join", "max_uses": uses} for uses in (0, 1.5, "2", True, 10**30)),
        *({"role": "reader", "expires_in": life} for life in (0, -1, 1e300, "soon")),
    ):
        problem(root.post("/v1/keys", json=fields), 422)
    assert make_key(root, role="device", device="uav")["fleet"] == "default"
    problem(root.delete("/v1/keys/nope"), 404)
    problem(root.delete("/v1/keys/first"), 409)


async def test_it_needs_a_first_key_and_a_new_one_replaces_the_old(tmp_path):
    with Server(tmp_path) as server:
        keyless = Planner(server.url, tmp_path / "log", api_key="")
        refused = subprocess.run(
            keyless.command, env=keyless.env, capture_output=True, text=True, timeout=100
        )
        assert refused.returncode == 2 and "COVEY_API_KEY: is not set" in refused.stderr

        async with connect(server.url) as redis:
            for key in ("old", "new"):
                await Keyring(Link(redis), key).register_first()
            stored = Keyring(Link(redis), None)
            assert await stored.find(b"old") is None
            assert (await stored.find(b"new")).role == "operator"
            await stored.create("operator", None, "one", None, None)
            with pytest.raises(Refused, match="last operator key"):
                await stored.revoke("first")
