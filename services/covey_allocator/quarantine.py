"""After a batch has triggered a bug: how to try again, until the culprit is found."""

import time
from math import inf

from covey.store.batches import BATCH_SIZE, Batch, Message

_PLAIN_POLICY_SECONDS = 60.0
_UNDECIDED_SECONDS = 10.0
_AFTER_AN_EDIT = 0.5


class Bug(Exception):
    """Dispatching raised something unexpected, which is this exception's cause."""

    def __init__(self, batch: Batch, in_policy: bool) -> None:
        self.batch = batch
        # It may be the fault of a policy for which `priority` can stand in.
        self.in_policy = in_policy


class Quarantine:
    """Each failure is answered with the next of these remedies, the least harmful first.

    1. If a policy failed, `priority` stands in for a while.
    2. The batch is replayed one message at a time.
    3. A message that fails alone is set aside, provided that the same batch works without it.
    4. If it doesn't, the fault is in the fleet's state. Messages are applied with no decisions for
       a while, so that results are kept and an operator can cancel what is in the way.
    """

    def __init__(self) -> None:
        self._singly = 0
        self._suspect: tuple[str, str] | None = None
        self._reason = ""
        self._plain_until = self._undecided_until = -inf

    @property
    def batch_size(self) -> int:
        return 1 if self._singly or self._suspect else BATCH_SIZE

    @property
    def plain_policy(self) -> bool:
        return time.monotonic() < self._plain_until

    @property
    def undecided_for(self) -> float:
        return max(0.0, self._undecided_until - time.monotonic())

    def charge(self, message: Message) -> str | None:
        """Why the message is to be set aside, if it is."""
        return self._reason if self._suspect == (message.stream, message.id) else None

    def failed(self, bug: Bug) -> str | None:
        """Choose the next remedy and name it. There may be none left."""
        messages = bug.batch.messages
        if bug.in_policy:
            self._plain_until = time.monotonic() + _PLAIN_POLICY_SECONDS
            return "use the priority policy"
        if len(messages) > 1:
            self._singly = len(messages)
            return "replay one message at a time"
        if messages and not self.charge(messages[0]):
            self._suspect = messages[0].stream, messages[0].id
            self._reason = f"it triggered a bug in Covey: {bug.__cause__!r}"
            return "set the message aside"
        self._suspect, self._singly = None, 0
        if self.undecided_for:
            return None
        self._undecided_until = time.monotonic() + _UNDECIDED_SECONDS
        return "stop deciding"

    def passed(self, batch: Batch) -> None:
        self._singly, self._suspect = max(0, self._singly - 1), None
        if self.undecided_for and any(m.stream == "control" for m in batch.messages):
            # An operator may have removed the cause.
            self._undecided_until = min(self._undecided_until, time.monotonic() + _AFTER_AN_EDIT)
