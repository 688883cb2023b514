"""The ways in which Redis can't serve for now, and each one's cause in words."""

from redis import exceptions
from redis.asyncio.sentinel import MasterNotFoundError

# The server can't be reached, or can't serve for now. A write that raised one of these may or may
# not have happened. A wrong password is among them too, as `AuthenticationError`.
UNAVAILABLE: tuple[type[Exception], ...] = (
    exceptions.ConnectionError,
    exceptions.TimeoutError,
    exceptions.ReadOnlyError,
    exceptions.OutOfMemoryError,
    exceptions.ClusterError,
    exceptions.TryAgainError,
    exceptions.RedisClusterException,
)


class NotReplicated(exceptions.ConnectionError):
    """The master has the write, but too few replicas have confirmed it."""


# Replies that mean "not now", and for which redis-py has no class.
_CAUSE_BY_REPLY = {
    "BUSY ": "Redis is busy with a script that doesn't end",
    "MISCONF ": "Redis can't write to its disk, which may be full",
    "NOREPLICAS ": "Redis has fewer replicas than its min-replicas-to-write",
    "UNBLOCKED ": "Redis is failing over",
}
_CAUSE_BY_CLASS: dict[type[Exception], str] = {
    exceptions.OutOfMemoryError: "Redis is out of memory",
    exceptions.ReadOnlyError: "Redis is a read-only replica",
    exceptions.MasterDownError: "Redis is a replica that has lost its master",
    exceptions.ClusterDownError: "the Redis cluster is down",
    exceptions.BusyLoadingError: "Redis is loading its data",
    exceptions.AuthenticationError: "Redis refused the password",
    MasterNotFoundError: "Redis is unavailable: no sentinel names a master",
    NotReplicated: "too few replicas of Redis confirm writes",
}


def as_outage(error: Exception) -> Exception:
    """The error as one of `UNAVAILABLE`, if that is what it means."""
    not_now = str(error).startswith(tuple(_CAUSE_BY_REPLY))
    return exceptions.ConnectionError(str(error)) if not_now else error


def cause_of(error: BaseException) -> str:
    """Unlike the error's own text, this names no address, so anyone may read it."""
    for kind, cause in _CAUSE_BY_CLASS.items():
        if isinstance(error, kind):
            return cause
    for reply, cause in _CAUSE_BY_REPLY.items():
        if str(error).startswith(reply):
            return cause
    if "max number of clients" in str(error):
        return "Redis has reached its maxclients"
    return "Redis is unavailable"
