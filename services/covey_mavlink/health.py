"""`python -m covey_mavlink.health`: exit status 0 if the bridge runs and its links are open.

It prints the state of each vehicle. One that is switched off or grounded is no fault of the bridge.
"""

import json
import sys
import time

from covey.errors import BadInput
from covey_mavlink.settings import STATUS_FILE, BridgeSettings

_STALE_AFTER = 15.0


def main() -> None:
    try:
        path = BridgeSettings.load().state_folder / STATUS_FILE
        age, status = time.time() - path.stat().st_mtime, json.loads(path.read_text())
    except BadInput as error:
        sys.exit(str(error))
    except (OSError, ValueError):
        sys.exit("the bridge isn't running")
    if age > _STALE_AFTER:
        sys.exit(f"the bridge last showed life {age:.0f} s ago")
    for id, state in status["vehicles"].items():
        print(f"{id}: {state}")
    if down := [f"{link} is down: {why}" for link, why in status["links"].items() if why]:
        sys.exit("\n".join(down))


if __name__ == "__main__":
    main()
