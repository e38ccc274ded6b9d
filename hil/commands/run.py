from contextlib import closing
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
    conclude,
    fly,
    fly_on_port,
    interrupt_on_signals,
)
from ground.commands.common.terminal import JsonFlag
from ground.errors import InputError
from ground.flight.dispersion import Dispersion
from ground.flight.folder import LOG_NAME
from ground.station.link import PATIENCE_S
from hil.launcher import (
    GuidanceOption,
    LaunchOption,
    check_guidance,
    check_launch,
    launch_advice,
    process_for,
)

__all__: list[str] = []


def command(
    scenario: ScenarioArgument,
    seed: SeedOption = 0,
    out: OutOption = None,
    clock: Annotated[
        ClockName, typer.Option(case_sensitive=False, help="The board's clock.")
    ] = ClockName.LOCKSTEP,
    port: Annotated[
        str | None, typer.Option(metavar="DEV", help="Fly a board on this serial device, and start nothing.")
    ] = None,
    baud: BaudOption = DEFAULT_BAUD,
    launch: LaunchOption = None,
    disperse: DisperseOption = (0, 0, 0),
    disperse_vehicles: VehiclesOption = (0, 0, 0),
    flaws: FlawsFlag = False,
    console: ConsoleFlag = False,
    patience_s: PatienceOption = None,
    key: KeyOption = None,
    as_json: JsonFlag = False,
    guidance: GuidanceOption = None,
) -> None:
    """Start the flight software on a pty, fly a scenario, and judge it from the truth."""
    interrupt_on_signals()
    dispersion = Dispersion(*disperse, *disperse_vehicles, flaws)
    request = Request(scenario, seed, dispersion, clock, out, patience_s, console, as_json, key)
    if port is not None and launch is not None:
        raise InputError("--port and --launch are both given; a board is either there or started here")
    check_guidance(guidance, is_started_here=port is None and launch is None)
    if port is not None:
        fly_on_port(request, port, baud)
        return
    check_launch(launch, key)
    loaded = request.scenario(hosted=True)
    folder = request.folder(loaded)
    # What a user's own command prints is for the user to see.
    log = None if launch else folder / LOG_NAME
    with closing(process_for(loaded, clock, launch, log, key, guidance)) as process:
        process.start()
        advice = f"{launch_advice(process, key)}, or allow more with --patience-s"
        flown = fly(request, loaded, process, folder, advice, PATIENCE_S, process)
    conclude(request, *flown, folder)
