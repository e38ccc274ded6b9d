"""The flight software as a process of its own, at the far end of a pty."""

import os
import select
import shlex
import signal
import subprocess
import sys
import sysconfig
import tty
from contextlib import ExitStack
from pathlib import Path

from ground.station.line import BoardError
from hil import guard

__all__ = ["FlightProcess", "flight_command"]

_SHELL_CAUSES = {126: "its program cannot be run", 127: "its program was not found"}


def flight_command(*options: str) -> str:
    """The command that starts homing-fsw, with {port} and {clock} still to fill in."""
    return f"exec homing-fsw --port {{port}} --clock {{clock}} {shlex.join(options)}".strip()


class FlightProcess:
    """A line to a shell command, which is given the pty's path for {port}.

    The pty outlives the process, so a flight can go on after `kill` and another `start`. The command's output
    goes to `log`, or else to standard error.
    """

    def __init__(self, command: str, log: Path | None = None) -> None:
        # The far end stays open here too: without that, a pty with no process on it fails every read.
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self.device = os.ttyname(self._far)
        self.command = command.replace("{port}", self.device)
        self._log = log
        self._watched = (self._near,)
        self._process: subprocess.Popen[bytes] | None = None
        self._guard: subprocess.Popen[bytes] | None = None

    @property
    def pids(self) -> list[int]:
        """The command's process and all that it has started."""
        return guard.members(self._process.pid) if self._process else []

    def start(self) -> None:
        self.stop()
        self._guard = subprocess.Popen(
            [sys.executable, "-I", "-S", guard.__file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,
        )
        # homing-fsw is found beside this program even if no virtual environment is activated.
        folders = (
            sysconfig.get_path("scripts"),
            os.environ.get("PATH", os.defpath),
            Path(sys.argv[0]).parent,
        )
        with ExitStack() as stack:
            output = stack.enter_context(self._log.open("ab")).fileno() if self._log else 2
            self._process = subprocess.Popen(
                self.command,
                shell=True,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                env={**os.environ, "PATH": os.pathsep.join(map(str, folders))},
                start_new_session=True,
            )
        assert self._guard.stdin
        self._guard.stdin.write(b"%d" % self._process.pid)

    def kill(self) -> None:
        """kill -9, on purpose: the line then stays silent, and raises nothing."""
        if self._process:
            guard.kill_session(self._process.pid)
        self.stop()

    def stop(self) -> None:
        """Ask the command and all that it started to end; after five seconds, kill them."""
        if self._guard:
            self._guard.communicate()
        if self._process:
            self._process.kill()
            self._process.wait()
        self._guard = self._process = None

    def close(self) -> None:
        self.stop()
        os.close(self._near)
        os.close(self._far)

    def read_into(self, buffer: memoryview, timeout_s: float, writing: bool = False) -> int:
        if select.select(self._watched, self._watched if writing else (), (), timeout_s)[0]:
            return os.readv(self._near, (buffer,))
        if self._process and self._process.poll() is not None and not self.pids:
            raise BoardError(self._how_it_ended(self._process.returncode))
        return 0

    def write(self, data: bytes | memoryview) -> int:
        try:
            return os.write(self._near, data)
        except BlockingIOError:
            return 0

    def _how_it_ended(self, status: int) -> str:
        if status in _SHELL_CAUSES:
            return f"Cannot start `{self.command}`: {_SHELL_CAUSES[status]}"
        # A shell reports a child's death by signal as 128 and the signal's number.
        number = -status if status < 0 else status - 128
        how = f"ended with status {status}"
        if number in signal.valid_signals():
            how = f"was ended by signal {number} ({signal.strsignal(number)})"
        said = self._log.read_text(errors="replace").strip().splitlines()[-1:] if self._log else []
        return f"The flight software {how}" + "".join(f"; {self._log} ends: {line}" for line in said)
