"""A board, a line to it and a recorded flight: what the rig, `homing.fly` and `homing.connect` all set up."""

from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

from fsw.link.codec import Encoder
from fsw.link.packets import Clock
from fsw.link.port import DEFAULT_BAUD
from ground.commands.common.flying import MAX_SEED, key_in, open_port, port_advice
from ground.errors import InputError
from ground.flight import Flight
from ground.flight.folder import LOG_NAME
from ground.scenario.model import Scenario
from ground.sim.plant import Plant
from ground.station.line import BoardError, Line
from ground.station.link import FIRST_ANSWER_S, PATIENCE_S, SilenceError, Station
from ground.station.recording import RECORDING_NAME, Recorder
from hil.launcher import FlightProcess, check_guidance, check_launch, flight_command, launch_advice, on_clock

__all__: list[str] = []


@dataclass(frozen=True)
class Setup:
    """Where the flight software is: on `port`, or else started on a pty, by `launch` if that is given."""

    port: str | None = None
    baud: int = DEFAULT_BAUD
    launch: str | None = None
    clock: str = "lockstep"
    patience_s: float | None = None
    key: Path | None = None
    guidance: str | None = None  # MODULE:CLASS of a law to fly in place of Homing's own


def check_request(setup: Setup, seed: int) -> None:
    """For arguments from Python, which no command line has checked."""
    if setup.port and setup.launch:
        raise InputError("port and launch are both given; a board is either there or started here")
    if not (hasattr(seed, "__index__") and 0 <= seed <= MAX_SEED):
        raise InputError(f"seed is {seed!r}; it must be a whole number from 0 to {MAX_SEED:,}")
    check_launch(setup.launch, setup.key, "")
    check_guidance(setup.guidance, is_started_here=not (setup.port or setup.launch))
    key_in(setup.key)


class Bench:
    """Whatever it opens is closed with `stack`. Without `state`, a board that restarts does so cold."""

    def __init__(
        self,
        stack: ExitStack,
        setup: Setup,
        folder: Path,
        scenario: Scenario,
        text: str,
        seed: int,
        *,
        state: bool,
        plant: Plant | None = None,
    ) -> None:
        self._setup = setup
        self.process: FlightProcess | None = None
        line: Line
        if setup.port:
            line = stack.enter_context(closing(open_port(setup.port, setup.baud)))
        else:
            command = on_clock(
                setup.launch or flight_command(state=state, key=setup.key, guidance=setup.guidance),
                setup.clock,
            )
            line = self.process = FlightProcess(command, folder / LOG_NAME, pluggable=True)
            stack.callback(self.process.close)
            self.process.start()
        self.recorder = stack.enter_context(closing(Recorder(line, folder / RECORDING_NAME, text, seed)))
        station = Station(self.recorder, setup.patience_s or PATIENCE_S, Encoder(key_in(setup.key)))
        self.flight = Flight(scenario, seed, station, host=self.process, plant=plant)
        if self.flight.host:
            self.flight.host.note = self.recorder.mark

    def start(self, clock: Clock | None = None) -> None:
        """Find the board and give it the mission. Raises BoardError, with advice if the board is silent."""
        setup = self._setup
        try:
            self.flight.start(clock, setup.patience_s or (FIRST_ANSWER_S if setup.port else None))
        except SilenceError as error:
            if self.process:
                raise BoardError(f"{error}. {launch_advice(self.process, setup.key)}") from None
            raise BoardError(f"{error}. {port_advice(str(setup.port), setup.baud, setup.key)}") from None
