"""`python -m covey_uav.health`: exit status 0 if a worker on this host reaches its broker."""

import socket
import sys

from redis import RedisError

from covey.errors import BadInput
from covey.service import redact
from covey_uav.broker import connect_broker
from covey_uav.roster import workers_on_duty
from covey_uav.settings import WorkerSettings


def main() -> None:
    try:
        workers = workers_on_duty(connect_broker(WorkerSettings.load().broker))
    except (RedisError, BadInput) as error:
        sys.exit(redact(f"can't ask the broker: {error}"))
    if not any(name.partition("@")[2] == socket.gethostname() for name in workers):
        sys.exit("no worker on this host has reported to the broker lately")


if __name__ == "__main__":
    main()
