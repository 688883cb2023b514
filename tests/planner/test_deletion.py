from tests.planner.helpers import bearer, ok, problem, task
from tests.support.leases import fleet_owners


async def test_a_deleted_fleet_leaves_nothing_and_its_name_starts_afresh(api, root, redis, keys):
    path, neighbour = f"/v1/fleets/{keys.fleet}", f"/v1/fleets/{keys.fleet}.2"
    ok(root.patch(neighbour, json={"speedup": 7}))
    token = ok(root.post("/v1/keys", json={"role": "reader", "fleet": keys.fleet}), 201)["key"]
    ok(api.post("missions?id=m", json={"tasks": [task("a"), task("b")]}), 201)
    device = api.arrive("uav")
    device.do_next()
    assert "missions that haven't ended: m" in problem(root.delete(path), 409)["detail"]
    device.do_next()
    api.until("missions/m", lambda status: status["state"] == "completed")
    assert "devices that are present: uav" in problem(root.delete(path), 409)["detail"]

    assert root.delete(path, params={"force": True}).status_code == 204
    assert await redis.keys(f"{keys.prefix}*") == [keys.meta.encode()]
    assert await redis.ttl(keys.meta) > 0 and keys.fleet not in await fleet_owners(redis)
    assert {"name": keys.fleet} not in root.json("/v1/fleets", limit=1000)["items"]
    assert api.json("missions")["items"] == [] and root.json(neighbour)["speedup"] == 7
    problem(root.get(path, headers=bearer(token)), 401)
    problem(root.delete(path), 404)

    ok(api.post("missions?id=m", json={"tasks": [task("a")]}), 201)
    assert api.arrive("uav").command()["task"]["id"] == "a"
    assert await redis.ttl(keys.meta) == -1
