import zlib
from pathlib import Path
from typing import Annotated

import typer

from fsw.table import formats
from ground.commands.common.terminal import JsonFlag, print_json
from ground.errors import InputError
from ground.files.atomic import write_bytes, write_text
from ground.files.reference.packets import with_reference
from ground.files.reference.table import table_reference
from ground.files.text import read_text
from ground.flight.folder import set_aside
from ground.planning.mission import mission_for
from ground.scenario.load import load_scenario

__all__: list[str] = []


def command(
    scenario: Annotated[
        str | None, typer.Argument(metavar="SCENARIO", help="A scenario file, or a shipped name such as atv.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Where the table goes.")] = None,
    page: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help='Instead, put its layout in a Markdown page\'s section "Reference".'
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Write a scenario's parameter table, for a simulator that is not in Python."""
    if page and not (scenario or out):
        write_text(page, with_reference(read_text(page), table_reference()))
        print_json({"page": str(page)}) if as_json else print(f"Wrote the table's layout to {page}.")
        return
    if page or scenario is None or out is None:
        raise InputError("Give SCENARIO and --out FILE, or else --page FILE alone")
    if out.is_dir():
        raise InputError(f"--out is {out}, which is a folder; it must be a file")
    data = formats.encode(mission_for(load_scenario(scenario)))
    if out.is_file() and out.stat().st_size and not _is_table(out):
        set_aside(out.parent, (out.name,))
    write_bytes(out, data)
    version, crc = int.from_bytes(data[len(formats.MAGIC) :][:4]), zlib.crc32(data)
    if as_json:
        print_json({"out": str(out.resolve()), "format": version, "size_bytes": len(data), "crc": crc})
    else:
        print(f"Wrote a table of format {version} to {out}: {len(data):,} bytes, CRC-32 0x{crc:08x}.")


def _is_table(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(formats.MAGIC)) == formats.MAGIC
