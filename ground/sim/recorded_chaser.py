"""The chaser in someone else's simulator, known only from what that hands in."""

from abc import ABC, abstractmethod
from array import array
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fsw.link.dictionary import Packet
from ground.astro.burn import Burn, Vector
from ground.scenario.model import Scenario
from ground.sim.chaser_log import ChaserLog
from ground.sim.course import Course
from ground.sim.handed_in import PlantError, Readings, checked_packets
from ground.sim.hardware.sensor_packets import POINT_SENSORS
from ground.sim.inferred_thrust import inferred_thrust
from ground.sim.point_log import PointLog
from ground.sim.track import Track

__all__: list[str] = []


class Rotations(NamedTuple):
    """The true attitudes of a second. Without the target's, it keeps to its docking frame."""

    attitude: ArrayLike | None = None
    rate_rad_s: ArrayLike | None = None
    target_attitude: ArrayLike | None = None
    target_rate_rad_s: ArrayLike | None = None
    centre_of_mass_m: ArrayLike | None = None  # in the body, if it is not where the scenario says


class RecordedChaser(ABC):
    log: ChaserLog
    fault_names: str  # the properties of a connection through which a simulator acts out thruster faults

    def __init__(
        self, scenario: Scenario, ordered: Callable[[], list[Burn]], size: Callable[[Vector], float]
    ) -> None:
        """`ordered` gives the LVLH burns asked for so far, and `size` is as a Track takes it."""
        self._scenario, self._ordered, self._size = scenario, ordered, size
        self._states = array("d")
        self._last_s = 0
        self._track: Track | None = None

    @abstractmethod
    def packets(self, time_s: int, readings: Readings) -> list[Packet]:
        """What goes up to the board at this second. Call it once for each."""

    @property
    @abstractmethod
    def propellant_kg(self) -> float: ...

    @abstractmethod
    def course(self) -> Course: ...

    def record(self, time_s: int, states: list[float], rotations: Rotations) -> None:
        """`states` is the target's ECI state, then the chaser's."""
        self._states.extend(states)
        self._last_s, self._track = time_s, None

    @property
    def last_states(self) -> list[float]:
        """Empty until there are any."""
        return self._states[-12:].tolist()

    def track(self) -> Track:
        if not self._states:
            raise PlantError(
                "No true states were recorded, so the flight cannot be judged; call record_truth"
            )
        if self._track is None:
            states = np.array(self._states).reshape(-1, 12)
            first_s = self._last_s + 1 - len(states)
            thrust = inferred_thrust(self._scenario, first_s, states, self._ordered())
            self._track = Track(self._scenario.chaser, first_s, states, thrust, self._size)
        return self._track


class RecordedPoint(RecordedChaser):
    fault_names = "thruster_efficiency and stuck_force_n"

    def __init__(self, scenario: Scenario) -> None:
        self.log = log = PointLog(scenario)
        super().__init__(scenario, lambda: log.burns, log.size)

    def packets(self, time_s: int, readings: Readings) -> list[Packet]:
        return checked_packets(readings, time_s, POINT_SENSORS)

    @property
    def propellant_kg(self) -> float:
        first, last = self.track().mass_kg(np.array([-np.inf, self._last_s]))
        return float(first - last)

    def course(self) -> Course:
        return Course.along(self._scenario, self.track())
