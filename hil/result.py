"""A whole flight in our own simulator: its verdict, and its truth and telemetry as arrays."""

import os
import shutil
import weakref
from collections import defaultdict
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fsw.link.dictionary import BY_TYPE, Packet
from fsw.link.port import DEFAULT_BAUD
from ground.astro.burn import Burn
from ground.astro.orbit import Array
from ground.files.atomic import copy_files
from ground.flight import Flight
from ground.flight.export import table_name
from ground.flight.faults import PROCESS_FAULTS, check_faults, has_fault
from ground.flight.folder import REPORT_NAME, results_folder, set_aside
from ground.flight.traffic import check_traffic
from ground.planning.rendezvous import refuse_unreachable
from ground.report.results import write_results
from ground.scenario.load import Source, load
from ground.scenario.text import scenario_text
from ground.station.recording import Recording
from hil.bench import Bench, Setup, check_request

__all__: list[str] = []


class FlightResult:
    """Vectors are in the scenario's frame, but for the telemetry, which is as the board sent it."""

    def __init__(self, flight: Flight, scratch: Path) -> None:
        self._flight, self._scratch = flight, scratch
        self.scenario, self.seed = flight.scenario, flight.seed
        self.verdict = flight.run()

    def __repr__(self) -> str:
        outcome = "passed" if self.passed else "failed"
        return f"<Flight of {self.scenario.name}, seed {self.seed}: {outcome}, {self.delta_v_m_s:,.4f} m/s>"

    @property
    def passed(self) -> bool:
        return self.verdict.passed

    @property
    def delta_v_m_s(self) -> float:
        return self.verdict.delta_v_m_s

    @property
    def burns(self) -> list[Burn]:
        """As they were really delivered."""
        return list(self.verdict.burns)

    @cached_property
    def times_s(self) -> Array:
        """Each second from t = 0 to the end."""
        return np.arange(max(min(self._flight.time_s, self._flight.end_s), 0) + 1.0)

    @cached_property
    def truth(self) -> Array:
        """The true relative position and velocity, a row of six for each of `times_s`."""
        return self.trajectory(self.times_s)

    def trajectory(self, times_s: ArrayLike) -> Array:
        """The same at any times. A state includes an impulse at its time."""
        return self.scenario.states_in_user_frame(self._flight.plant.course().states(times_s))

    @cached_property
    def telemetry(self) -> dict[str, NDArray[Any]]:
        """A structured array for each kind of packet that came, such as `telemetry["navigation"]["x_m"]`."""
        packets: dict[type[Packet], list[Packet]] = defaultdict(list)
        for packet in Recording(self._scratch).packets():
            packets[type(packet)].append(packet)
        return {table_name(kind): _as_array(kind, rows) for kind, rows in packets.items()}

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Keep the recording, the result and the report as a run does. Returns the report's path."""
        folder = results_folder(Path(folder), "")
        set_aside(folder)
        copy_files(self._scratch, folder)
        write_results(folder, self._flight, self.verdict)
        return folder / REPORT_NAME


def fly(
    scenario: Source,
    seed: int = 0,
    *,
    port: str | os.PathLike[str] | None = None,
    baud: int = DEFAULT_BAUD,
    launch: str | None = None,
    key: str | os.PathLike[str] | None = None,
    patience_s: float | None = None,
    out: str | os.PathLike[str] | None = None,
    guidance: str | None = None,
) -> FlightResult:
    """Fly in closed loop, as `homing-hil run` does. Nothing is kept on disk without `out`, or `save`.

    A flight that fails is returned like any other. A goal that no plan could reach raises NoSolutionError.
    """
    device = None if port is None else os.fspath(port)
    setup = Setup(device, baud, launch, "lockstep", patience_s, None if key is None else Path(key), guidance)
    check_request(setup, seed)
    scenario = load(scenario)
    check_faults(scenario, hosted=not port)
    check_traffic(scenario, signed=key is not None)
    refuse_unreachable(scenario)
    scratch = Path(mkdtemp(prefix="homing-"))
    with ExitStack() as unless_flown, ExitStack() as stack:
        unless_flown.callback(shutil.rmtree, scratch)
        text, state = scenario_text(scenario), has_fault(scenario, *PROCESS_FAULTS)
        bench = Bench(stack, setup, scratch, scenario, text, int(seed), state=state)
        bench.start()
        result = FlightResult(bench.flight, scratch)
        weakref.finalize(result, unless_flown.pop_all().close)
    if out is not None:
        result.save(out)
    return result


def _as_array(kind: type[Packet], rows: list[Packet]) -> NDArray[Any]:
    types = {"f": "f8", "d": "f8", "s": "O"}
    columns = [(field.name, types.get(field.code[-1], "i8")) for field in BY_TYPE[kind].fields]
    return np.array(list(map(tuple, rows)), dtype=columns)
