from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from ground.commands.common.flying import key_in, open_port
from ground.commands.common.terminal import JsonFlag, print_json
from ground.errors import InputError, NoSolutionError
from ground.station.line import BoardError
from hil.check import COMMON_BAUDS, Findings, check

__all__: list[str] = []


def command(
    port: Annotated[
        str, typer.Option(metavar="DEV", help="The serial device, or a serial server's address.")
    ],
    baud: Annotated[
        int | None,
        typer.Option(min=50, max=100_000_000, metavar="N", help="Try this rate first. Default: 115200."),
    ] = None,
    key: Annotated[Path | None, typer.Option(metavar="FILE", help="A copy of the board's key.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Find a board on a port, test the line to it, and say what to mend."""
    bauds = list(dict.fromkeys([baud or COMMON_BAUDS[0], *COMMON_BAUDS]))
    if port.lower().startswith("socket://"):  # the server sets the rate
        bauds = bauds[:1]
    try:
        found = check(port, lambda rate: open_port(port, rate), bauds, key_in(key))
    except BoardError as error:
        raise InputError(str(error)) from None
    except InputError as error:
        raise InputError(f"{error}{_advice(str(error), port)}") from None
    if as_json:
        print_json({"passed": found.answers and not found.mend, **asdict(found)})
    else:
        _print(port, found)
    if not found.answers:
        raise InputError(f"No board answered on {port}. {found.mend[0]}.")
    if found.mend:
        raise NoSolutionError(f"The check failed. {found.mend[0]}.")


def _advice(error: str, port: str) -> str:
    if not error.startswith("Cannot use the port") or "://" in port:
        return ""
    if "Permission denied" in error:
        return ". Join the group dialout, and log in again"
    if not Path(port).exists():
        adapters = sorted(str(path) for kind in ("USB", "ACM") for path in Path("/dev").glob(f"tty{kind}*"))
        return f". This machine has {', '.join(adapters) or 'no USB serial adapter'}"
    return ""


def _print(port: str, found: Findings) -> None:
    word = "NO ANSWER" if not found.answers else "FAULTY" if found.mend else "READY"
    typer.echo(f"{typer.style(word, fg='green' if word == 'READY' else 'red', bold=True)}  {port}")
    rows = []
    if found.answers:
        said = {None: "unknown", True: "yes", False: "no"}
        times = found.round_trip_ms, found.worst_round_trip_ms
        rows = [
            ("Baud rate", found.baud),
            ("Version", found.version or "unknown"),
            ("Clock", f"{found.clock}, in mode {found.mode}"),
            ("Key", {None: "unknown", True: "the same", False: "none"}[found.has_key]),
            ("Saves state", said[found.saves_state]),
            ("Real time", said[found.real_time]),
            ("Watchdog", said[found.has_watchdog]),
            ("Round trip", "unknown" if None in times else "{:.1f} ms, at worst {:.1f}".format(*times)),
            ("Errors", f"{found.lost} of {found.sent} round trips lost"),
        ]
    advice = [("Mend", f"{line}.") for line in found.mend] + [("Note", f"{line}.") for line in found.notes]
    for name, value in rows + advice:
        typer.echo(f"  {name:<16}{value}")
