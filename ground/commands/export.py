import sys
from pathlib import Path
from typing import Annotated

import typer

from ground.commands.common.terminal import JsonFlag, print_json
from ground.errors import InputError, NoSolutionError
from ground.flight.export import write_packets, write_truth
from ground.flight.folder import results_folder
from ground.station.recording import Recording

__all__: list[str] = []


def command(
    run: Annotated[Path, typer.Argument(metavar="RUN_DIR", help="A flight's folder, or its recording.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write. Default: RUN_DIR/export.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Write a recorded flight as CSV tables, space packets with their XTCE, and OEM ephemerides."""
    recording = Recording(run)
    folder = results_folder(out or recording.path.with_name("export"), "export")
    paths, lacking = write_packets(folder, recording), None
    try:
        paths += write_truth(folder, recording)
    except (InputError, NoSolutionError) as error:
        # An interrupted flight has no result, and its telemetry is wanted all the more.
        lacking = f"The packets are exported, but not the truth or the OEMs: {error}"
        print(lacking, file=sys.stderr)
    names = sorted(path.name for path in paths)
    if as_json:
        print_json({"out": str(folder), "files": names, "warning": lacking})
    else:
        print(f"Wrote {len(names)} files to {folder}: {', '.join(names)}")
