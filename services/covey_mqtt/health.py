"""`python -m covey_mqtt.health`: exit status 0 if a bridge reaches both its broker and Redis."""

import asyncio
import sys

from redis import RedisError

from covey.errors import BadInput
from covey.service import ServiceSettings, redact
from covey.store.connection import connect, run_at
from covey.store.keys import gateway_key


async def _alive() -> bool:
    redis, key = connect(ServiceSettings.load().redis_url.get_secret_value()), gateway_key("mqtt")
    try:
        return await run_at(redis, key, "GET", key) is not None
    finally:
        await redis.aclose()


def main() -> None:
    try:
        if not asyncio.run(_alive()):
            sys.exit("no bridge is connected to a broker")
    except (RedisError, BadInput) as error:
        sys.exit(redact(f"can't ask Redis: {error}"))


if __name__ == "__main__":
    main()
