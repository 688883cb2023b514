"""The ways in which a command ends other than by being done."""

import signal
from types import FrameType

from covey.errors import CoveyError

NOT_COMPLETED = 1
BAD_INPUT = 2


class NotCompleted(CoveyError):
    """The mission, or the platform under it, ended badly through no fault of the input."""


class Interrupted(BaseException):
    def __init__(self, number: int) -> None:
        super().__init__(number)
        self.number = number


def unwind_on_signals() -> None:
    """Make Ctrl-C, SIGTERM and a closed terminal raise `Interrupted`, so that cleaning up runs."""
    numbers: list[int] = [signal.SIGINT, signal.SIGTERM]
    # Under `nohup`, SIGHUP is ignored on purpose.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:
        numbers.append(signal.SIGHUP)

    def interrupt(number: int, _: FrameType | None) -> None:
        # A second Ctrl-C must not cut the cleaning up short.
        for each in numbers:
            signal.signal(each, lambda *_: None)
        raise Interrupted(number)

    for number in numbers:
        signal.signal(number, interrupt)
