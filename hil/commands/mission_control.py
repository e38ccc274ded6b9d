import sys
import time
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Annotated

import typer

from fsw.link.packets import Clock, Event
from fsw.link.port import DEFAULT_BAUD
from ground.commands.common.flying import (
    BaudOption,
    ClockName,
    KeyOption,
    OutOption,
    Request,
    ScenarioArgument,
    SeedOption,
    conclude,
    fly,
    interrupt_on_signals,
    open_port,
    port_advice,
)
from ground.flight.dispersion import UNDISPERSED
from ground.flight.folder import LOG_NAME
from ground.flight.loop import Flight
from ground.station.bridge import HOST, Bridge
from ground.station.link import FIRST_ANSWER_S, PATIENCE_S
from hil.launcher import launch_advice, process_for
from hil.yamcs import INSTANCE, Yamcs, running_yamcs, yamcs_command

__all__: list[str] = []

_YAMCS_LOG_NAME = "yamcs.log"


def command(
    scenario: ScenarioArgument,
    speed: Annotated[
        int, typer.Option(min=1, max=1000, metavar="N", help="Seconds of flight in each second, in lockstep.")
    ] = 5,
    web_port: Annotated[
        int, typer.Option(min=0, max=65_535, metavar="N", help="Of Yamcs's pages; 0 is any free port.")
    ] = 8090,
    bridge_port: Annotated[
        int | None,
        typer.Option(
            "--bridge",
            min=0,
            max=65_534,
            metavar="N",
            help="Start no Yamcs: send telemetry on this TCP port, and take commands on the next.",
        ),
    ] = None,
    port: Annotated[
        str | None, typer.Option(metavar="DEV", help="Fly a board on this serial device, on its own clock.")
    ] = None,
    baud: BaudOption = DEFAULT_BAUD,
    key: KeyOption = None,
    seed: SeedOption = 0,
    out: OutOption = None,
    yamcs_folder: Annotated[
        Path | None, typer.Option("--yamcs", metavar="DIR", help="Run the release of Yamcs in this folder.")
    ] = None,
) -> None:
    """Fly a scenario behind Yamcs, from which an operator can watch and command it."""
    interrupt_on_signals()
    clock = None if port else ClockName.LOCKSTEP
    request = Request(scenario, seed, UNDISPERSED, clock, out, None, False, False, key)
    loaded = request.scenario(hosted=not port)
    program = yamcs_command(yamcs_folder) if bridge_port is None else []
    with ExitStack() as stack:
        line = stack.enter_context(closing(open_port(port, baud))) if port else None
        bridge = stack.enter_context(
            closing(Bridge(bridge_port, bridge_port + 1) if bridge_port else Bridge())
        )
        folder, yamcs = request.folder(loaded), None
        if bridge_port is None:
            _say("Starting Yamcs.")
            yamcs = stack.enter_context(running_yamcs(program, bridge, web_port, folder / _YAMCS_LOG_NAME))
            _say(f"Mission control: {yamcs.url}/telemetry/parameter-lists?c={INSTANCE}__realtime")
        else:
            down, up = bridge.telemetry_port, bridge.command_port
            _say(f"Telemetry is on {HOST}:{down}, and commands go to {HOST}:{up}.")
            _say("The flight begins when something connects for telemetry.")
            while not bridge.listeners:
                bridge.serve(1.0)

        def prepare(flight: Flight) -> None:
            _join(flight, bridge, yamcs, speed)

        if port and line:
            flown = fly(
                request, loaded, line, folder, port_advice(port, baud, key), FIRST_ANSWER_S, None, prepare
            )
        else:
            with closing(process_for(loaded, ClockName.LOCKSTEP, None, folder / LOG_NAME, key)) as process:
                process.start()
                flown = fly(
                    request,
                    loaded,
                    process,
                    folder,
                    launch_advice(process, key),
                    PATIENCE_S,
                    process,
                    prepare,
                )
        try:
            conclude(request, *flown, folder)
        finally:
            if yamcs and sys.stdin.isatty():
                _say("The flight is over. Yamcs stays open until you press Enter.")
                with suppress(KeyboardInterrupt):
                    sys.stdin.readline()


def _join(flight: Flight, bridge: Bridge, yamcs: Yamcs | None, speed: int) -> None:
    due_at = 0.0

    def attend(_: Flight) -> None:
        """Serve the bridge while a second of lockstep passes. The wall clock paces itself."""
        nonlocal due_at
        second_s = 1 / speed if flight.clock is Clock.LOCKSTEP else 0.0
        due_at = max(due_at + second_s, time.monotonic())
        bridge.serve(0.0)
        while (left_s := due_at - time.monotonic()) > 0:
            bridge.serve(left_s)

    bridge.join(flight.station)
    flight.each_second.append(attend)
    if yamcs:
        flight.station.on(Event, yamcs.show_event)


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)
