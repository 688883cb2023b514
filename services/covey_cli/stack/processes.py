"""Child processes that can be killed, paused and restarted, and never outlive their parent."""

import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

_LARGEST_LOG = 20 * 1024 * 1024
_TAIL_BYTES = 4000
# The child announces itself before it becomes the service, so there is no moment at which the
# parent's death would leave it unknown to the reaper.
_ANNOUNCE_THEN_RUN = ("/bin/sh", "-c", 'echo "+$$" >&0 && exec "$@" </dev/null', "covey")


class Reaper:
    """The parent's end of `reaper.py`."""

    def __init__(self, delete: Sequence[Path] = ()) -> None:
        script = Path(__file__).with_name("reaper.py")
        read, self.pipe = os.pipe()
        self._process = subprocess.Popen(
            [sys.executable, "-I", "-S", str(script), *map(str, delete)],
            stdin=read,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        # Kept open, so that writing to the pipe can't fail even if the reaper has been killed.
        self._read = read

    def forget(self, group: int) -> None:
        os.write(self.pipe, b"-%d\n" % group)

    def close(self) -> None:
        # Closing alone wouldn't do while a fork of this process holds the pipe too.
        os.write(self.pipe, b"\n")
        os.close(self.pipe)
        os.close(self._read)
        self._process.wait()


class Service:
    """One command in a process group of its own, with its output in `log`."""

    def __init__(
        self,
        name: str,
        command: Sequence[str],
        environment: Mapping[str, str],
        log: Path,
        reaper: Reaper,
        inherit: Sequence[int] = (),
    ) -> None:
        self.name, self.command, self.log = name, list(command), log
        self.environment = dict(environment)
        self.started_at = 0.0
        self._reaper, self._inherit = reaper, inherit
        self._process: subprocess.Popen[bytes] | None = None
        self._log_start = 0

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    @property
    def running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    @property
    def died(self) -> bool:
        """It has ended, and not through `kill` or `stop`."""
        return self._process is not None and self._process.poll() is not None

    def start(self) -> None:
        if self.running:
            return
        self.kill()
        with self.log.open("ab") as log:
            self._log_start, self.started_at = log.tell(), time.monotonic()
            self._process = subprocess.Popen(
                [*_ANNOUNCE_THEN_RUN, *self.command],
                env=self.environment,
                stdin=self._reaper.pipe,
                stdout=log,
                stderr=log,
                pass_fds=self._inherit,
                start_new_session=True,
            )

    def pause(self) -> None:
        self._signal_group(signal.SIGSTOP)

    def resume(self) -> None:
        self._signal_group(signal.SIGCONT)

    def kill(self) -> None:
        """`kill -9` it and whatever it started."""
        if process := self._process:
            self._signal_group(signal.SIGKILL)
            process.wait()
            self._reaper.forget(process.pid)
            self._process = None

    def ask_to_stop(self) -> None:
        if self._process:
            self._process.terminate()
            self.resume()

    def finish(self, deadline: float) -> None:
        """Let it end by itself until `deadline`, on the monotonic clock, and then kill it."""
        if self._process:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(max(0.0, deadline - time.monotonic()))
        self.kill()

    def stop(self, grace: float = 10.0) -> None:
        self.ask_to_stop()
        self.finish(time.monotonic() + grace)

    def restart(self) -> None:
        self.kill()
        self.start()

    def obituary(self) -> str:
        """How it ended, with its last words."""
        status = self._process.poll() if self._process else None
        how = f"was killed by signal {-status}" if status and status < 0 else "stopped"
        with self.log.open("rb") as log:
            log.seek(max(self._log_start, log.seek(0, os.SEEK_END) - _TAIL_BYTES))
            lines = log.read().decode(errors="replace").splitlines()[-5:]
        ending = "".join(f"\n  {line}" for line in lines)
        return f"the service {self.name} {how}" + (f". Its log ends:{ending}" if ending else "")

    def rotate_log(self) -> None:
        with suppress(OSError):
            if self.log.stat().st_size > _LARGEST_LOG:
                shutil.copyfile(self.log, self.log.with_suffix(".old.log"))
                os.truncate(self.log, 0)
                self._log_start = 0

    def _signal_group(self, number: int) -> None:
        if self._process:
            # macOS answers "not permitted" for a group that holds only zombies.
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, number)
