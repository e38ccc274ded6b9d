"""The flight software as a process of its own, at the far end of a pty."""

import os
import re
import select
import shlex
import signal
import subprocess
import sys
import sysconfig
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from fsw.guidance.laws.user import LawError, load_law
from ground.commands.common.system import require_linux
from ground.errors import InputError
from ground.flight.faults import has_fault
from ground.scenario.model import Scenario
from ground.station.line import BoardError
from hil import guard

__all__ = ["FlightProcess", "flight_command", "process_for"]

_POLL_S = 0.1
_SHELL_CAUSES = {126: "its program cannot be run", 127: "its program was not found"}

LaunchOption = Annotated[
    str | None,
    typer.Option(
        metavar="COMMAND",
        help="Start this shell command in place of homing-fsw, with {port}, {clock} and {state} filled in.",
    ),
]


GuidanceOption = Annotated[
    str | None,
    typer.Option(metavar="MODULE:CLASS", help="Have homing-fsw fly this guidance law in place of its own."),
]


def check_guidance(guidance: str | None, is_started_here: bool) -> None:
    """Load the law here too, so that a mistake in it is reported before a flight begins."""
    if guidance is None:
        return
    if not is_started_here:
        raise InputError("A guidance law is given to homing-fsw as it starts: add --guidance to its command")
    try:
        load_law(guidance)
    except LawError as error:
        raise InputError(str(error)) from None


def flight_command(
    *options: str, state: bool = False, key: Path | None = None, guidance: str | None = None
) -> str:
    """The command that starts homing-fsw, with {port}, {clock} and {state} still to fill in."""
    saving = " --state {state}" if state else ""
    options += ("--key", str(key)) if key else ()
    options += ("--guidance", guidance) if guidance else ()
    return f"exec homing-fsw --port {{port}} --clock {{clock}}{saving} {shlex.join(options)}".strip()


def on_clock(command: str, clock: str) -> str:
    """With {clock} filled in. A homing-fsw that names no clock gets this one, not its own default."""
    if "--clock" not in command:
        command = re.sub(r"(\bhoming-fsw\b[^;&|]*?\s)(?=--port\b)", r"\1--clock {clock} ", command)
    return command.replace("{clock}", clock)


def check_launch(launch: str | None, key: Path | None, prefix: str = "--") -> None:
    """`prefix` is that of the options' names."""
    if launch is None:
        return
    if "{port}" not in launch:
        raise InputError(
            f"{prefix}launch has no {{port}}; try 'homing-fsw --port {{port}} --clock {{clock}}'"
        )
    # Nothing is known of a wrapper's own options, or of a shell variable.
    if flags := re.search(r"\bhoming-fsw\s[^$]*\Z", launch):
        if key and "--key" not in flags[0]:
            raise InputError(f"{prefix}launch would leave the link open: add --key {key} to its command too")
        if not key and "--key" in flags[0]:
            raise InputError(f"{prefix}launch gives the board a key, so {prefix}key must name the same file")


def launch_advice(process: "FlightProcess", key: Path | None) -> str:
    return f"Check that `{process.command}` starts homing-fsw with {'the same key' if key else 'no --key'}"


def process_for(
    scenario: Scenario,
    clock: str,
    launch: str | None = None,
    log: Path | None = None,
    key: Path | None = None,
    guidance: str | None = None,
) -> "FlightProcess":
    """The process, not yet started, with what the scenario's faults need of it."""
    command = launch or flight_command(state=has_fault(scenario, "process_kill"), key=key, guidance=guidance)
    return FlightProcess(on_clock(command, clock), log, has_fault(scenario, "link_unplugged"))


class FlightProcess:
    """A line to a shell command, which is given the pty's path for {port} and an empty folder for {state}.

    Both outlive the process, so a flight can go on after `kill` and another `start`. If `pluggable`, the path
    is a link that `unplug` removes and `plug` makes again, as udev does. The command's output goes to `log`,
    or else to standard error.
    """

    def __init__(self, command: str, log: Path | None = None, pluggable: bool = False) -> None:
        require_linux(
            "Starting the flight software", "elsewhere, fly a board that is already running, with --port"
        )
        self._scratch = tempfile.TemporaryDirectory(prefix="homing-")
        self._link = Path(self._scratch.name, "port")
        self.state = Path(self._scratch.name, "state")
        self.state.mkdir()
        self._watched: tuple[int, ...] = ()
        self.plug()
        self.device = str(self._link) if pluggable else os.ttyname(self._far)
        self.command = command.replace("{port}", shlex.quote(self.device))
        self.command = self.command.replace("{state}", shlex.quote(str(self.state)))
        self._log = log
        self._process: subprocess.Popen[bytes] | None = None
        self._guard: subprocess.Popen[bytes] | None = None

    @property
    def pids(self) -> list[int]:
        """The command's process and all that it has started."""
        return guard.members(self._process.pid) if self._process else []

    def start(self) -> None:
        import termios

        self.stop()
        if self._watched:
            # Neither end of the new life hears the last one.
            termios.tcflush(self._far, termios.TCIFLUSH)
            termios.tcflush(self._near, termios.TCIFLUSH)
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

    def pause(self) -> None:
        self._signal(signal.SIGSTOP)

    def resume(self) -> None:
        self._signal(signal.SIGCONT)

    def unplug(self) -> None:
        if self._watched:
            self._link.unlink()
            os.close(self._near)
            os.close(self._far)
            self._watched = ()

    def plug(self) -> None:
        import tty

        # The far end stays open here too: without that, a pty with no process on it fails every read.
        self._near, self._far = os.openpty()
        tty.setraw(self._far)
        os.set_blocking(self._near, False)
        self._link.symlink_to(os.ttyname(self._far))
        self._watched = (self._near,)

    def await_port(self, patience_s: float) -> None:
        """Wait for the zero that homing-fsw sends on opening its port; it discards what came before."""
        for _ in range(round(patience_s / _POLL_S)):
            if select.select(self._watched, (), (), _POLL_S)[0]:
                return
            self._check_alive()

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
        self.unplug()
        self._scratch.cleanup()

    def read_into(self, buffer: memoryview, timeout_s: float, writing: bool = False) -> int:
        if select.select(self._watched, self._watched if writing else (), (), timeout_s)[0]:
            return os.readv(self._near, (buffer,))
        self._check_alive()
        return 0

    def write(self, data: bytes | memoryview) -> int:
        if not (self._watched and self._process):
            return len(data)
        try:
            return os.write(self._near, data)
        except BlockingIOError:
            return 0

    def _signal(self, number: int) -> None:
        if self._process:
            guard.signal_session(self._process.pid, number)

    def _check_alive(self) -> None:
        if self._process and self._process.poll() is not None and not self.pids:
            raise BoardError(self._how_it_ended(self._process.returncode))

    def _how_it_ended(self, status: int) -> str:
        if status in _SHELL_CAUSES:
            return f"Cannot start `{self.command}`: {_SHELL_CAUSES[status]}"
        # A shell reports a child's death by signal as 128 and the signal's number.
        number = -status if status < 0 else status - 128
        how = f"ended with status {status}"
        if number in signal.valid_signals():
            how = f"was ended by signal {number} ({signal.strsignal(number)})"
        said = self._log.read_text(errors="replace").strip().splitlines()[-1:] if self._log else []
        return f"The flight software {how}" + "".join(f"; it last said: {line}" for line in said)
