"""These stop things, so they have servers of their own."""

from concurrent.futures import ThreadPoolExecutor

from tests.planner.helpers import Planner, ok, problem, task
from tests.support.servers import Allocator, Server
from tests.support.tools import free_port, wait_for

MISSION = {"json": {"tasks": [task("a")]}, "headers": {"Idempotency-Key": "once"}}
ARRIVAL = {"type": "device_arrived", "device": {"id": "uav"}}


def assert_unavailable(answer, cause):
    assert cause in problem(answer, 503)["detail"]
    assert answer.headers["retry-after"].isdigit()


def test_it_answers_503_through_outages_and_forgets_nothing(tmp_path):
    with (
        Server(tmp_path, durable=True, password="sesame") as server,
        Planner(server.url, tmp_path / "planner.log") as planner,
        planner.client() as root,
        planner.client("/v1/fleets/default") as api,
        ThreadPoolExecutor(1) as pool,
    ):
        assert_unavailable(root.get("/readyz"), "no allocator")
        assert_unavailable(api.post("missions", **MISSION), "Nothing was changed")

        with Allocator(server.url, tmp_path / "allocator.log"):
            wait_for(lambda: root.get("/readyz").is_success, "readiness")
            assert api.json("missions")["items"] == []
            id = ok(api.post("missions", **MISSION), 201)["id"]
            poll = pool.submit(api.json, "devices/uav/commands", wait=100)
            wait_for(lambda: "covey_http_long_polls 1.0" in root.get("/metrics").text)

            server.kill()
            ok(root.get("/healthz"))
            for answer in (
                root.get("/readyz"),
                api.get("journal"),
                api.post("missions", **MISSION),
            ):
                assert_unavailable(answer, "Redis is unavailable")

            server.start()
            wait_for(lambda: api.get(f"missions/{id}").is_success, "the planner to reconnect")
            arrival = {"type": "device_arrived", "device": {"id": "uav"}}
            ok(api.post("events", json=arrival), 202)
            assert poll.result()["items"][0]["mission"] == id

            with api.stream("GET", "journal") as journal:
                poll = pool.submit(api.json, "devices/other/commands", wait=100)
                wait_for(lambda: "covey_http_long_polls 1.0" in root.get("/metrics").text)
                assert planner.stop() == 0
                # Both end in good order, rather than being cut off.
                assert poll.result()["items"] == []
                assert b"task_assigned" in journal.read()

            with planner.start().client("/v1/fleets/default") as again:
                assert ok(again.post("missions", **MISSION), 201)["id"] == id
                assert len(again.json("missions")["items"]) == 1
    log = planner.log.read_text()
    assert "sesame" not in log and '"error"' not in log


def test_a_redis_that_refuses_writes_is_named_as_the_cause(tmp_path):
    with (
        Server(tmp_path / "server") as server,
        Planner(server.url, tmp_path / "planner.log") as planner,
        planner.client() as root,
    ):
        wait_for(lambda: server.call("EXISTS", "covey:auth:keys"), "the first key")

        def assert_cause(cause):
            # No allocator is heard, as when Redis refuses their heartbeats.
            assert_unavailable(root.get("/readyz"), cause)
            assert_unavailable(root.post("/v1/fleets/default/missions", **MISSION), cause)
            assert_unavailable(root.post("/v1/fleets/default/events", json=ARRIVAL), cause)
            ok(root.get("/v1/fleets/default/missions"))

        for setting, cause in (
            ("maxmemory", "out of memory"),
            ("min-replicas-to-write", "fewer replicas"),
        ):
            server.call("CONFIG", "SET", setting, 1)
            assert_cause(cause)
            server.call("CONFIG", "SET", setting, 0)
        server.call("REPLICAOF", "127.0.0.1", free_port())
        assert_cause("read-only replica")
        server.call("REPLICAOF", "NO", "ONE")

        (tmp_path / "server" / "dump.rdb").mkdir()
        server.call("CONFIG", "SET", "save", "3600 1")
        server.call("BGSAVE")
        wait_for(lambda: server.call("INFO")["rdb_last_bgsave_status"] == "err", "a failed save")
        assert_cause("can't write to its disk")


def test_the_probes_answer_head(root):
    assert [root.head(path).status_code for path in ("/healthz", "/readyz")] == [200, 200]


async def test_a_fleet_in_a_later_format_is_refused_clearly(root, redis, keys):
    await redis.hset(keys.meta, "format", 99)
    assert "upgrade Covey" in problem(root.get(f"/v1/fleets/{keys.fleet}"), 409)["detail"]
