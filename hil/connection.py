"""The board, flown by a user's own simulator."""

import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import TracebackType
from typing import Self

from numpy.typing import ArrayLike

from fsw.link.packets import Mode
from fsw.link.port import DEFAULT_BAUD
from ground.astro.burn import Vector
from ground.astro.orbit import Array
from ground.flight.faults import PROCESS_FAULTS, check_faults, has_fault
from ground.flight.folder import REPORT_NAME, results_folder, set_aside
from ground.flight.traffic import check_traffic
from ground.planning.mission import mission_for
from ground.scenario.load import Source, load
from ground.scenario.model import Scenario
from ground.scenario.text import scenario_text
from ground.sim.chaser_log import Order
from ground.sim.external import ExternalPlant
from ground.sim.handed_in import PlantError, Readings
from ground.sim.open_loop import fly_scenario
from ground.sim.recorded_chaser import Rotations
from ground.station.line import BoardError
from ground.station.link import Station, words
from ground.station.recording import RECORDING_NAME
from ground.verdict.judge import Verdict
from hil.bench import Bench, Setup, check_request

__all__: list[str] = []

_log = logging.getLogger("homing")


def connect(
    scenario: Source,
    *,
    port: str | os.PathLike[str] | None = None,
    baud: int = DEFAULT_BAUD,
    launch: str | None = None,
    key: str | os.PathLike[str] | None = None,
    patience_s: float | None = None,
    guidance: str | None = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
) -> "Connection":
    """Start homing-fsw, or find the board on `port`; upload the mission, and resume it.

    The recording, the result and the report go to `out`, or to a new folder under runs/. The seed draws only
    the scenario's faults and wire.
    """
    device = None if port is None else os.fspath(port)
    setup = Setup(device, baud, launch, "lockstep", patience_s, None if key is None else Path(key), guidance)
    check_request(setup, seed)
    return Connection(load(scenario), setup, int(seed), None if out is None else Path(out))


class Connection:
    """For each second until `done`: `step` the board, `record_truth`, and advance the simulator."""

    def __init__(self, scenario: Scenario, setup: Setup, seed: int, out: Path | None) -> None:
        check_faults(scenario, hosted=not setup.port)
        check_traffic(scenario, signed=setup.key is not None)
        mission_for(scenario)
        self._plant = plant = ExternalPlant(scenario)
        if has_fault(scenario, "thruster_weak", "thruster_dead", "thruster_stuck"):
            _log.warning(
                "%s has thruster faults, which act only if the simulator applies the connection's %s.",
                scenario.name,
                plant.fault_names,
            )
        self.scenario = scenario
        self.folder = results_folder(out, scenario.name).resolve()
        set_aside(self.folder)
        self._orders: list[Order] = []
        # A loop may record each second's truth before it steps the board, if it does so from the start.
        self._truth_first = self._closed = False
        self._early_truth: tuple[ArrayLike, ArrayLike, Rotations] | None = None
        self._verdict: Verdict | None = None
        with ExitStack() as stack:
            text, state = scenario_text(scenario), has_fault(scenario, *PROCESS_FAULTS)
            self._bench = Bench(stack, setup, self.folder, scenario, text, seed, state=state, plant=plant)
            self._flight = self._bench.flight
            self._flight.each_order.append(self._orders.append)
            self._bench.start()
            self._open = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, error: object, trace: TracebackType | None) -> None:
        if kind is None:
            self.close()
        else:
            self._release()

    @property
    def camera_eci(self) -> Vector | None:
        """Where the board last told the camera's gimbal to look: an ECI unit vector."""
        return self._plant.camera_eci

    @property
    def start_s(self) -> int:
        """When the simulator should start, so that the board's filter has settled by t = 0."""
        return -self.scenario.sensors.warm_up_s

    def start_states(self, time_s: float | None = None) -> tuple[Array, Array]:
        """Both ECI states, the target's first, at `start_s` or another time, by our own propagator."""
        states = fly_scenario(self.scenario, [], [self.start_s if time_s is None else time_s])
        return states.target_eci[0], states.chaser_eci[0]

    @property
    def done(self) -> bool:
        """Whether the first second past the scenario's end has been stepped, or the flight has stopped."""
        return self._flight.over

    @property
    def mode(self) -> str:
        """As the board last reported it."""
        return words(Mode, self.station.mode)

    @property
    def station(self) -> Station:
        """For telemetry (`on`, `latest`) and commands (`submit`)."""
        return self._flight.station

    @property
    def thruster_efficiency(self) -> Vector:
        """The share of its thrust that the scenario's faults leave each LVLH axis in this second."""
        return self._plant.log.health.axis_efficiency

    @property
    def stuck_force_n(self) -> Vector:
        """The LVLH force with which the scenario's faults push in this second, unasked."""
        return self._plant.log.health.stuck_force_n

    @property
    def valve_efficiency(self) -> tuple[float, ...]:
        """On a vehicle, the share of its thrust that each thruster has in this second: 0 once isolated."""
        return self._plant.log.health.valve_efficiency

    @property
    def stuck_valves(self) -> tuple[bool, ...]:
        """On a vehicle, whether the scenario's faults hold each thruster's valve open in this second."""
        return self._plant.log.health.stuck_valves

    def step(self, time_s: float, readings: Readings) -> list[Order]:
        """Send the readings that have come by this whole second, and run the board until the next.

        Each has its own time tag, and a sensor may give any number of them.
        Returns the orders that it gave meanwhile, each only once.
        """
        flight, plant = self._flight, self._plant
        if flight.stopped or self._closed:
            raise PlantError(f"The board cannot be stepped. {flight.stopped or 'The connection is closed'}.")
        with self._stopping_on_errors():
            was_over, self._verdict = flight.over, None
            plant.hand_in(time_s, readings)
            flight.measurements = plant.advance()
            if self._early_truth:
                self._record(*self._early_truth)
            if not flight.over:
                flight.exchange()
            elif not was_over:
                flight.finish()
        orders = self._orders.copy()
        self._orders.clear()
        return orders

    def record_truth(
        self,
        target_eci: ArrayLike,
        chaser_eci: ArrayLike,
        *,
        attitude: ArrayLike | None = None,
        rate_rad_s: ArrayLike | None = None,
        target_attitude: ArrayLike | None = None,
        target_rate_rad_s: ArrayLike | None = None,
        centre_of_mass_m: ArrayLike | None = None,
    ) -> None:
        """Both true states at the second that was stepped: ECI position and velocity, in m and m/s.

        A [vehicle] also needs its attitude, as a StarTracker gives it, and its rate in body axes. The
        target's are optional: without them it is taken to keep to its docking frame. So is the true centre
        of mass, in the body, which places the port.
        """
        rotations = Rotations(attitude, rate_rad_s, target_attitude, target_rate_rad_s, centre_of_mass_m)
        with self._stopping_on_errors():
            self._truth_first |= self._plant.first_s is None
            if not self._truth_first:
                self._record(target_eci, chaser_eci, rotations)
            elif self._early_truth:
                raise PlantError("The true states were recorded twice; step the board in between")
            else:
                self._early_truth = target_eci, chaser_eci, rotations

    def verdict(self) -> Verdict:
        """From the recorded true states. A flight that is not over fails, and is judged as far as it went."""
        if self._plant.recorded and self._plant.owes_truth:
            raise PlantError(f"No true states were recorded for t = {self._plant.time_s:,} s")
        self._verdict = self._verdict or self._flight.verdict()
        return self._verdict

    def report(self) -> Path:
        """Write result.json and report.html as the flight stands, and return the report's path."""
        # Imported late, for a quicker start.
        from ground.report.results import write_results

        write_results(self.folder, self._flight, self.verdict())
        return self.folder / REPORT_NAME

    def close(self) -> None:
        """End the flight software that was started, and write the results if there is a truth to judge."""
        if not self._closed:
            self._release()
            if self._plant.recorded:
                self.report()

    def _release(self) -> None:
        self._closed = True
        self._open.close()
        self._plant.drop_unrecorded_second()

    def _record(self, target_eci: ArrayLike, chaser_eci: ArrayLike, rotations: Rotations) -> None:
        self._early_truth = self._verdict = None
        self._plant.record(target_eci, chaser_eci, rotations)
        if self._plant.time_s <= self._flight.end_s:
            self._flight.observe()

    @contextmanager
    def _stopping_on_errors(self) -> Iterator[None]:
        try:
            yield
        except (PlantError, BoardError) as error:
            self._plant.drop_unrecorded_second()
            self._flight.stop(str(error))
            if not self._closed:
                self._bench.recorder.flush()
            kind = PlantError if isinstance(error, PlantError) else BoardError
            raise kind(f"{error}. The recording is kept: {self.folder / RECORDING_NAME}") from None
