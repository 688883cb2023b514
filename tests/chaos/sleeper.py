"""The allocator on a machine that can be suspended, in which time its monotonic clock stands."""

import os
import time
from pathlib import Path

from covey_allocator.main import main

if __name__ == "__main__":
    slept, monotonic = Path(os.environ["COVEY_SLEPT"]), time.monotonic
    time.monotonic = lambda: monotonic() - float(slept.read_text())
    main()
