import sys
from contextlib import closing
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Annotated

import typer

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
from hil.replay import Replay, check_key, marks_of

__all__: list[str] = []


def command(
    run: Annotated[Path, typer.Argument(metavar="DIR", help="A flight's folder, or its recording.")],
    launch: LaunchOption = None,
    patience_s: PatienceOption = None,
    key: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The key that the flight was signed with.")
    ] = None,
    as_json: JsonFlag = False,
    guidance: GuidanceOption = None,
) -> None:
    """Feed a recording to a fresh flight process, and compare its output bit for bit."""
    interrupt_on_signals()
    recording = Recording(run)
    marks = marks_of(recording)
    check_key(recording, key)
    check_launch(launch, key)
    check_guidance(guidance, is_started_here=launch is None)
    if recording.unread_bytes:
        unread = f"{recording.unread_bytes:,} bytes follow its last whole record"
        print(f"{recording.path} is cut short or damaged: {unread}", file=sys.stderr)
    shell = on_clock(
        launch or flight_command(state=Mark.RESTARTED in marks, key=key, guidance=guidance), "lockstep"
    )
    with (
        NamedTemporaryFile() as log,
        closing(FlightProcess(shell, None if launch else Path(log.name), Mark.REPLUGGED in marks)) as process,
        progress_bar("Replaying", recording.path.stat().st_size) as show,
    ):
        try:
            found = Replay(process, patience_s or PATIENCE_S, key_in(key)).run(recording, show)
        except BoardError as error:
            raise InputError(str(error)) from None
    if as_json:
        print_json({"identical": not found.difference, **vars(found), "unread_bytes": recording.unread_bytes})
    elif not found.difference:
        until = "" if found.time_s is None else f", up to t = {found.time_s:,.10g} s"
        print(f"IDENTICAL  {found.packets:,} packets{until}")
    if found.difference:
        raise NoSolutionError(f"The replay differs. {found.difference}")
