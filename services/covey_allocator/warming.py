"""Import a policy before it is needed: some load numpy and scipy, which takes about a second."""

import asyncio
from functools import cache
from typing import Any

from covey.model import PolicyName
from covey.policies import import_policy


@cache
def warm_up(policy: PolicyName) -> asyncio.Future[Any]:
    """If this fails, it fails again in a decision, where failures are dealt with."""
    return asyncio.gather(asyncio.to_thread(import_policy, policy), return_exceptions=True)
