"""The longest time for which an edit of a very large mission blocks Redis, by its SLOWLOG."""

import argparse
import sys
import time
from collections.abc import Callable
from statistics import median

import redis

from covey import Client
from covey_cli.stack.stack import Stack

_MOST_MILLISECONDS = 100.0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tasks", type=int, default=200_000)
    count = parser.parse_args().tasks
    tasks: list[dict[str, object]] = [{"id": "root", "duration": 1}]
    tasks += ({"id": f"t{n}", "duration": 1, "after": ["root"]} for n in range(count - 1))
    with (
        Stack(appendfsync="always", optimizer=False) as stack,
        Client(stack.url, stack.api_key) as client,
        redis.from_url(stack.redis_url) as server,
    ):
        server.config_set("slowlog-log-slower-than", 1000)
        server.config_set("slowlog-max-len", 10_000)

        def forget() -> None:
            client.configure(retention=1)
            while any(client.missions()) or server.xlen("covey:{default}:journal") > count / 2:
                time.sleep(0.2)

        steps: dict[str, Callable[[], object]] = {
            "submit": lambda: client.submit({"tasks": tasks, "open": True}, id="m"),
            "skip": lambda: client.cancel("m", "root"),
            "revive": lambda: client.retry("m", "root"),
            "cancel": lambda: client.cancel("m"),
            "forget": forget,
            "delete the fleet": client.delete_fleet,
        }
        worst = 0.0
        for name, step in steps.items():
            server.slowlog_reset()
            began = time.perf_counter()
            step()
            seconds = time.perf_counter() - began
            entries = server.slowlog_get(10_000)
            times = sorted(entry["duration"] / 1000 for entry in entries) or [0.0]
            longest = times[-1]
            slow = f"{len(entries)} commands of over 1 ms"
            figures = f"median {median(times):.0f} ms, longest {longest:.0f} ms"
            print(f"{name}: {seconds:.1f} s in all; {slow}, {figures}", flush=True)
            worst = max(worst, longest)
    return int(worst > _MOST_MILLISECONDS)


if __name__ == "__main__":
    sys.exit(main())
