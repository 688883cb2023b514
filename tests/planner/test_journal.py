import json
from itertools import takewhile

from tests.planner.helpers import bearer, ok, problem, task


def messages(lines):
    """Server-sent events that hold data, as dicts of their fields."""
    message = {}
    for line in lines:
        if line:
            name, _, value = line.partition(": ")
            message[name] = json.loads(value) if name == "data" else value
        else:
            yield from [message] if "data" in message else []
            message = {}


def so_far(api, headers=None, **params):
    answer = api.get("journal", params={"follow": "false", **params}, headers=headers)
    assert answer.headers["content-type"].startswith("text/event-stream")
    return list(messages(answer.text.split("\n")))


def test_a_stream_tells_what_happens_from_now_on(api):
    with api.stream("GET", "journal?after=now") as stream:
        api.submit(task("a"), name="two\n\nlines")
        api.arrive("uav").do_next()
        entries = []
        for message in messages(stream.iter_lines()):
            entries.append(message["data"])
            if entries[-1]["type"] == "mission_completed":
                break
    assert entries[0]["detail"] == "two\n\nlines"
    assert [entry["type"] for entry in entries[:4]] == [
        "mission_submitted",
        "device_arrived",
        "task_assigned",
        "task_completed",
    ]


def test_a_reader_that_reconnects_before_the_first_entry_misses_none(api):
    with api.stream("GET", "journal?after=now") as stream:
        opening = dict(line.split(": ") for line in takewhile(bool, stream.iter_lines()))
    api.submit(task("a"))
    missed = so_far(api, {"Last-Event-ID": opening["id"]}, after="now")
    assert [message["data"]["type"] for message in missed] == ["mission_submitted"]


def test_a_reader_resumes_where_it_stopped(api, root, fleet):
    api.submit(task("a"))
    cursor = root.json(f"/v1/fleets/{fleet}")["journal"]
    second, _ = api.submit(task("a")).removeprefix("missions/"), api.submit(task("a"))
    rest = so_far(api)[-2:]
    assert so_far(api, after=cursor) == rest
    assert so_far(api, {"Last-Event-ID": rest[0]["id"]}, after=cursor) == rest[1:]
    assert so_far(api, mission=second) == rest[:1]
    problem(api.get("journal?after=soon"), 422)


async def test_a_reader_learns_that_entries_were_trimmed(api, redis, keys):
    for _ in range(3):
        api.submit(task("a"))
    first, second, third = so_far(api)[-3:]
    # As retention does it.
    await redis.xtrim(keys.journal, minid=third["id"], approximate=False)
    await redis.hset(keys.meta, "journal_trimmed", second["id"])
    assert so_far(api, after=first["id"]) == [
        {"event": "trimmed", "data": {"type": "trimmed"}},
        third,
    ]
    assert so_far(api, after=second["id"]) == [third]


def test_a_stream_ends_when_its_key_is_revoked(api, root):
    key = ok(root.post("/v1/keys", json={"role": "reader"}), 201)
    with api.stream("GET", "journal?after=now", headers=bearer(key["key"])) as stream:
        root.delete(f"/v1/keys/{key['id']}")
        api.submit(task("a"))
        assert list(messages(stream.iter_lines())) == []
