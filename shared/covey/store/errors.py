"""What can go wrong in the store, other than an outage."""

from covey.errors import CoveyError
from covey.records import FORMAT_VERSION


class NoAllocator(CoveyError):
    """No verdict came in time. The message was withdrawn, and will never take effect."""


class UnknownFormat(CoveyError):
    """A later version of Covey wrote this fleet."""


class Damaged(CoveyError):
    """A fleet's keys were changed or removed by something other than Covey."""


def check_format(fleet: str, stored: bytes | None) -> None:
    if stored is not None and not (stored.isdigit() and int(stored) <= FORMAT_VERSION):
        raise UnknownFormat(
            f"fleet {fleet} is stored in format {stored.decode(errors='replace')[:20]}, but this "
            f"version of Covey reads only up to format {FORMAT_VERSION}: upgrade Covey"
        )
