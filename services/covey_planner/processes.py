"""Runs a parser in a process of its own: in a thread it would hold up every other request."""

import asyncio
import pickle
import sys
from asyncio.subprocess import PIPE
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from covey.errors import BadInput, CoveyError

Value = TypeVar("Value")

_PIECE = 1024 * 1024
# -P: the working directory has no say in what is imported.
_WORKER = (sys.executable, "-P", "-c", f"from {__name__} import work; work()")


class ProcessDied(CoveyError):
    pass


async def in_a_process(function: Callable[[bytes], Value], body: bytearray) -> Value:
    """`function` is pickled, so give it its other arguments with `partial`."""
    call = await asyncio.to_thread(pickle.dumps, function)
    process = await asyncio.create_subprocess_exec(*_WORKER, stdin=PIPE, stdout=PIPE)
    assert process.stdin and process.stdout
    try:
        # If it dies meanwhile, its exit status tells. uvloop raises the RuntimeError.
        with suppress(ConnectionError, RuntimeError):
            process.stdin.write(call)
            for first in range(0, len(body), _PIECE):
                process.stdin.write(body[first : first + _PIECE])
                await process.stdin.drain()
        process.stdin.close()
        output, status = await process.stdout.read(), await process.wait()
    finally:
        if process.returncode is None:
            process.kill()
    if status:
        raise ProcessDied("the process that reads big bodies died, perhaps for lack of memory")
    outcome: Value | BadInput = pickle.loads(output)
    if isinstance(outcome, BadInput):
        raise outcome
    return outcome


def work() -> None:
    try:
        outcome = pickle.load(sys.stdin.buffer)(sys.stdin.buffer.read())
    except BadInput as error:
        outcome = error
    pickle.dump(outcome, sys.stdout.buffer)
