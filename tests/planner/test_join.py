"""Join keys. `test_access.py` tries them on every other route."""

import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.planner.helpers import Planner, bearer, ok, problem, segment, task

NONCE = "n" * 32


@pytest.fixture
def invite(root, fleet):
    def invite(headers=None, **limits):
        wanted = {"role": "join", "fleet": fleet, **limits}
        return ok(root.post("/v1/keys", json=wanted, headers=headers), 201)

    return invite


def join(api, key, **body):
    return api.post("join", json=body or None, headers=bearer(key["key"]))


def listed(root, key):
    """The key, and the tokens that it gave out."""
    keys = root.json("/v1/keys", limit=10_000)["items"]
    return [each for each in keys if key["id"] in (each["id"], each["joined_with"])]


def arrive(api, joined, **fields):
    event = {"type": "device_arrived", "device": {"id": joined["device"], **fields}}
    return api.post("events", json=event, headers=bearer(joined["key"]))


def test_each_join_gets_a_new_id_and_a_token_for_it(planner, api, invite):
    key = invite()
    names = ["Zoë O'Neil", "Zoë O'Neil", "../<b>", "प्रिया", "😀", "x" * 200]
    people = [ok(join(api, key, name=name), 201) for name in names] + [ok(join(api, key), 201)]
    assert all(person.keys() == {"device", "key"} for person in people)
    assert len({person["device"] for person in people}) == len(people)
    stems = [re.fullmatch("(.*)-[0-9a-f]{8}", person["device"])[1] for person in people]
    assert stems == ["Zoë-O-Neil", "Zoë-O-Neil", "b", "प्रिया", "phone", "x" * 24, "phone"]
    for person in people:
        ok(arrive(api, person), 202)
    log = planner.log.read_text()
    assert not any(each["key"][8:] in log for each in (key, *people))


def test_max_uses_holds_when_many_join_at_once(redis_url, tmp_path, api, root, fleet, invite):
    key = invite(max_uses=7)
    with (
        Planner(redis_url, tmp_path / "log") as second,
        second.client(f"/v1/fleets/{fleet}") as other,
        ThreadPoolExecutor(40) as pool,
    ):
        answers = list(pool.map(lambda client: join(client, key), [api, other] * 20))
    assert sorted(answer.status_code for answer in answers) == [201] * 7 + [403] * 33
    assert "used up" in problem(join(api, key), 403)["detail"]
    stored, *tokens = listed(root, key)
    assert (stored["uses"], stored["max_uses"], len(tokens)) == (7, 7, 7)


def test_neither_a_repeated_nor_a_bad_request_costs_a_use(api, invite):
    key = invite(max_uses=1, name="a/b é")
    for body in ({"name": ""}, {"name": "a\nb"}, {"nonce": "short"}, {"device": "uav1"}):
        problem(join(api, key, **body), 422)
    first = ok(join(api, key, nonce=NONCE), 201)
    assert ok(join(api, key, nonce=NONCE), 201) == first
    problem(join(api, key, nonce=NONCE + "x"), 403)
    assert ok(join(api, invite(), nonce=NONCE), 201)["key"] != first["key"]


@pytest.mark.parametrize("tokens, status", [(False, 202), (True, 401)])
def test_revoking_shuts_out_those_who_joined_only_if_asked(api, root, invite, tokens, status):
    key = invite()
    person, bystander = (ok(join(api, each), 201) for each in (key, invite()))
    assert root.delete(f"/v1/keys/{key['id']}", params={"tokens": tokens}).status_code == 204
    problem(join(api, key), 401)
    ok(arrive(api, person), status)
    ok(arrive(api, bystander), 202)


def test_tokens_outlast_the_join_key_but_not_the_key_that_made_it(api, root, invite):
    maker = ok(root.post("/v1/keys", json={"role": "operator", "expires_in": 3600}), 201)
    for headers, end in ((None, None), (bearer(maker["key"]), maker["expires_at"])):
        key = invite(headers, expires_in=600)
        ok(join(api, key), 201)
        assert listed(root, key)[1]["expires_at"] == end


def test_a_participant_learns_nothing_of_another(planner, api, fleet, invite):
    key = invite()
    one, other = (ok(join(api, key, name=name), 201) for name in ("one", "other"))
    ok(arrive(api, other, location={"lat": 12.3456, "lon": 65.4321}, speed=1), 202)
    mission = api.submit(task("first"), task("second", after=["first"], requires=["s"]))
    path = f"devices/{segment(other['device'])}"
    assign = api.json(f"{path}/commands", wait=60)["items"][0]
    done = {"type": "task_completed", "device": other["device"], "assignment": assign["assignment"]}
    ok(api.post("events", json=done | {"result": 1}, headers=bearer(other["key"])), 202)
    api.until(f"{mission}/tasks/first", lambda found: found["state"] == "completed")

    token, own = bearer(one["key"]), f"devices/{one['device']}"
    overview = f"{planner.url}/dashboard/fleets/{fleet}/participant"
    seen = api.get("tasks", headers=token).text + api.get(overview, headers=token).text
    assert seen.count('"second"') >= 2
    ok(arrive(api, one, skills=["s"]), 202)
    seen += api.get(f"{own}/commands?wait=60", headers=token).text
    seen += api.get(own, headers=token).text
    assert '"inputs":{"first":1}' in seen
    assert not any(secret in seen for secret in ("12.3456", other["device"], other["key"]))
    for closed in ("devices", path, f"{path}/commands", "timeline", f"{mission}/task-results"):
        problem(api.get(closed, headers=token), 403)
    problem(api.post("events", json=done, headers=token), 403)
