from typing import Annotated

import typer

from fsw.link.port import DEFAULT_BAUD
from ground.commands.common.flying import (
    BaudOption,
    ClockName,
    ConsoleFlag,
    DisperseOption,
    FlawsFlag,
    KeyOption,
    OutOption,
    PatienceOption,
    Request,
    ScenarioArgument,
    SeedOption,
    VehiclesOption,
    fly_on_port,
    interrupt_on_signals,
)
from ground.commands.common.terminal import JsonFlag
from ground.flight.dispersion import Dispersion

__all__: list[str] = []


def command(
    scenario: ScenarioArgument,
    port: Annotated[
        str,
        typer.Option(metavar="DEV", help="A serial device, or a socket:// or rfc2217:// address."),
    ],
    baud: BaudOption = DEFAULT_BAUD,
    clock: Annotated[
        ClockName | None, typer.Option(case_sensitive=False, help="Default: the board's own.")
    ] = None,
    seed: SeedOption = 0,
    out: OutOption = None,
    disperse: DisperseOption = (0, 0, 0),
    disperse_vehicles: VehiclesOption = (0, 0, 0),
    flaws: FlawsFlag = False,
    console: ConsoleFlag = False,
    patience_s: PatienceOption = None,
    key: KeyOption = None,
    as_json: JsonFlag = False,
) -> None:
    """Fly a scenario in closed loop with a board on a serial port."""
    interrupt_on_signals()
    dispersion = Dispersion(*disperse, *disperse_vehicles, flaws)
    fly_on_port(
        Request(scenario, seed, dispersion, clock, out, patience_s, console, as_json, key),
        port,
        baud,
    )
