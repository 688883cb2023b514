"""What can go wrong between a client and the platform."""

from covey.errors import CoveyError


class Unreachable(CoveyError, ConnectionError):
    """The platform doesn't answer, or can't serve just now. A later try may succeed."""


class Denied(CoveyError):
    """The key, token or password is missing, wrong, or too weak for this."""
