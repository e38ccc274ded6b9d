import os
from pathlib import Path
from shlex import quote
from typing import Annotated

import typer
from msgspec import structs

from ground.commands.common.terminal import JsonFlag, print_json
from ground.errors import InputError
from ground.files.atomic import write_text
from ground.scenario.load import load_scenario
from ground.scenario.text import scenario_text

__all__: list[str] = []


def command(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The file to write; .toml is added if absent.")],
    source: Annotated[
        str, typer.Option("--from", metavar="SCENARIO", help="A shipped name or a path to start from.")
    ] = "atv",
    as_json: JsonFlag = False,
) -> None:
    """Write a commented scenario to edit."""
    if not Path(name).name.strip(". ") or name.endswith("/") or not name.isprintable():
        raise InputError(f"{name!r} is not a file name.")
    path = Path(name if name.lower().endswith(".toml") else f"{name}.toml")
    text = scenario_text(structs.replace(load_scenario(source), name=path.stem[:200]))
    if os.path.lexists(path):
        raise InputError(f"{path} already exists and was left as it is. Choose another name.")
    write_text(path, text)
    if as_json:
        print_json({"path": str(path)})
    else:
        typed = quote(str(path))
        print(f"Wrote {path}. Edit it, then plan and fly it:")
        print(f"  homing-ground plan {typed}\n  homing-hil run {typed}")
