"""Prepares small bodies on the spot, and big ones in a process of their own."""

import asyncio
import logging
import pickle
import sys
from asyncio.subprocess import PIPE
from contextlib import suppress

from covey.errors import BadInput
from covey_planner.preparing import Prepared, Submission, prepare
from covey_planner.problems import unavailable

log = logging.getLogger(__name__)

_INLINE_BYTES = 256 * 1024
_PROCESSES = 2
_PIECE = 1024 * 1024
# -P: the working directory has no say in what is imported.
_WORKER = (sys.executable, "-P", "-c", "from covey_planner.preparing import work; work()")


class Intake:
    def __init__(self, most_tasks: int) -> None:
        self._most_tasks = most_tasks
        self._processes = asyncio.Semaphore(_PROCESSES)

    async def prepare(self, submission: Submission, body: bytearray) -> Prepared:
        if len(body) <= _INLINE_BYTES:
            return prepare(submission, bytes(body), self._most_tasks)
        if submission.existing is not None:
            submission = submission._replace(existing=set(submission.existing))
        async with self._processes:
            outcome = await self._in_a_process(submission, body)
        if isinstance(outcome, BadInput):
            raise outcome
        return outcome

    async def _in_a_process(self, submission: Submission, body: bytearray) -> Prepared | BadInput:
        process = await asyncio.create_subprocess_exec(*_WORKER, stdin=PIPE, stdout=PIPE)
        assert process.stdin and process.stdout
        try:
            # If it dies meanwhile, its exit status tells. uvloop raises the RuntimeError.
            with suppress(ConnectionError, RuntimeError):
                process.stdin.write(pickle.dumps((submission, self._most_tasks)))
                for first in range(0, len(body), _PIECE):
                    process.stdin.write(body[first : first + _PIECE])
                    await process.stdin.drain()
            process.stdin.close()
            output = await process.stdout.read()
            status = await process.wait()
        finally:
            if process.returncode is None:
                process.kill()
        if status:
            log.error("intake_died", extra={"status": status, "bytes": len(body)})
            raise unavailable("the process that reads big bodies died, perhaps for lack of memory")
        outcome: Prepared | BadInput = pickle.loads(output)
        return outcome
