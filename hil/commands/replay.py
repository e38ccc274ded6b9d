import platform
import sys
from contextlib import closing
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Annotated

import typer

from fsw.link.packets import Clock
from ground.commands.common.flying import PatienceOption, interrupt_on_signals, key_in
from ground.commands.common.terminal import JsonFlag, print_json, progress_bar
from ground.errors import InputError, NoSolutionError
from ground.station.line import BoardError
from ground.station.link import PATIENCE_S
from ground.station.recording import Mark, Recording
from hil.launcher import (
    FlightProcess,
    GuidanceOption,
    LaunchOption,
    check_guidance,
    check_launch,
    flight_command,
    on_clock,
)
from hil.replay import Comparison, Replay, WallReplay, check_key, clock_of, marks_of

__all__: list[str] = []

# glibc's sin, cos, atan and exp round differently with fused multiply-add, which armhf does not use.
WITHOUT_FMA = "export GLIBC_TUNABLES=glibc.cpu.hwcaps=-FMA,-FMA4; "


def command(
    run: Annotated[Path, typer.Argument(metavar="DIR", help="A flight's folder, or its recording.")],
    launch: LaunchOption = None,
    patience_s: PatienceOption = None,
    key: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The key that the flight was signed with.")
    ] = None,
    as_json: JsonFlag = False,
    guidance: GuidanceOption = None,
    tolerance: Annotated[
        float,
        typer.Option(
            metavar="X", help="Let a number differ by this much, or by this share of itself if it is above 1."
        ),
    ] = 0.0,
) -> None:
    """Feed a recording to a fresh flight process, and compare its output bit for bit."""
    interrupt_on_signals()
    recording = Recording(run)
    if not 0 <= tolerance < 1:
        raise InputError(f"--tolerance is {tolerance:g}; it must be at least 0 and below 1, such as 1e-6")
    is_wall = clock_of(recording) is Clock.WALL
    marks = marks_of(recording)
    if is_wall:
        marks.clear()  # the board's own trace tells of restarts
    check_key(recording, key)
    check_launch(launch, key)
    check_guidance(guidance, is_started_here=launch is None)
    if recording.unread_bytes:
        unread = f"{recording.unread_bytes:,} bytes follow its last whole record"
        print(f"{recording.path} is cut short or damaged: {unread}", file=sys.stderr)
    shell = launch or flight_command(state=Mark.RESTARTED in marks, key=key, guidance=guidance)
    shell = on_clock(shell, "replay" if is_wall else "lockstep")

    def replay(prefix: str) -> Comparison:
        with (
            NamedTemporaryFile() as log,
            closing(
                FlightProcess(prefix + shell, None if launch else Path(log.name), Mark.REPLUGGED in marks)
            ) as process,
            progress_bar("Replaying", recording.path.stat().st_size) as show,
        ):
            kind = WallReplay if is_wall else Replay
            try:
                return kind(process, patience_s or PATIENCE_S, key_in(key), tolerance).run(recording, show)
            except BoardError as error:
                raise InputError(str(error)) from None

    found, without_fma = replay(""), False
    if (found.difference or found.largest_difference) and not launch and platform.machine() == "x86_64":
        again = replay(WITHOUT_FMA)
        if without_fma := (again.packets, -again.largest_difference) > (
            found.packets,
            -found.largest_difference,
        ):
            found = again
    is_identical = not (found.difference or found.largest_difference)
    if as_json:
        more = {"without_fma": without_fma, "unread_bytes": recording.unread_bytes}
        print_json({"identical": is_identical, **vars(found), **more})
    elif not found.difference:
        word = "IDENTICAL" if is_identical else f"AGREES to {found.largest_difference:.1e}"
        until = "" if found.time_s is None else f", up to t = {found.time_s:,.10g} s"
        how = ", rounding as a 32-bit board does" if without_fma else ""
        print(f"{word}  {found.packets:,} packets{until}{how}")
    if found.difference:
        raise NoSolutionError(f"The replay differs. {found.difference}")
