"""What can go wrong in the store, other than an outage."""

from covey.errors import CoveyError
from covey.model.fleet import FORMAT_VERSION


class NoAllocator(CoveyError):
    """No verdict came in time. The message was withdrawn, and will never take effect."""


class UnknownFormat(CoveyError):
    """A later version of Covey wrote this fleet."""


class Damaged(CoveyError):
    """A fleet's keys were changed or removed by something other than Covey."""


class Conflict(CoveyError):
    """The store isn't as the allocator last left it. Nothing was written: load the fleet again."""


class Superseded(CoveyError):
    """The fleet has been claimed with a later fencing token, `fence`."""

    def __init__(self, fence: int) -> None:
        self.fence = fence
        super().__init__(f"the fleet was claimed with the later token {fence}")


def check_format(fleet: str, stored: bytes | None) -> None:
    if stored is not None and not (stored.isdigit() and int(stored) <= FORMAT_VERSION):
        raise UnknownFormat(
            f"fleet {fleet} is stored in format {stored.decode(errors='replace')[:20]}, but this "
            f"version of Covey reads only up to format {FORMAT_VERSION}: upgrade Covey"
        )
