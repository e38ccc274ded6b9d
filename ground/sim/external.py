"""Someone else's simulator as a plant: it hands in readings and true states, and each is checked."""

import logging
import math
from typing import Any

from numpy.typing import ArrayLike

from fsw.link.dictionary import Packet
from fsw.link.packets import AbsoluteGnss, Bearing
from ground.astro.burn import Burn
from ground.astro.orbit import relative_from_eci
from ground.scenario.model import Scenario
from ground.scenario.timing import oldest_usable_s
from ground.sim.course import Course
from ground.sim.handed_in import PlantError, Readings, check_travel, checked_state, whole_second
from ground.sim.hardware.sensor_packets import SENSOR_NAMES
from ground.sim.plant import Plant, State
from ground.sim.recorded_body import RecordedBody
from ground.sim.recorded_chaser import RecordedChaser, RecordedPoint, Rotations
from ground.sim.views import View

__all__: list[str] = []

_NO_ROTATIONS = Rotations()

_log = logging.getLogger("homing")


class ExternalPlant(Plant):
    """For each second in turn: `hand_in` its readings, `advance`, and `record` its true states."""

    def __init__(self, scenario: Scenario) -> None:
        self._chaser: RecordedChaser = (RecordedBody if scenario.vehicle else RecordedPoint)(scenario)
        super().__init__(scenario, self._chaser.log)
        self.fault_names = self._chaser.fault_names
        self.first_s: int | None = None
        self.recorded = 0  # seconds
        self._min_range_m = math.hypot(*scenario.start.position_m)
        self._readings: list[Packet] = []
        self._mistimed: set[str] = set()

    @property
    def owes_truth(self) -> bool:
        return self.first_s is not None and self.first_s + self.recorded <= self.time_s

    def hand_in(self, time_s: float, readings: Readings) -> None:
        """Take the next second's readings. The first may be of any second up to t = 0."""
        second = whole_second(time_s)
        if self.first_s is None and second > 0:
            raise PlantError(f"The simulator starts at t = {second:,} s; it must start at or before t = 0")
        if self.first_s is not None and second != self.time_s + 1:
            raise PlantError(
                f"The simulator's time went from {self.time_s:,} s to {second:,} s; "
                "the board must be stepped once for each second, with none skipped"
            )
        if self.recorded and self.owes_truth:
            raise PlantError(
                f"No true states were recorded for t = {self.time_s:,} s; each second needs them"
            )
        self._readings = self._chaser.packets(second, readings)
        for reading in self._readings:
            self._check_age(reading, second)
            # All that is known here of a camera's view is when it gave a bearing.
            if isinstance(reading, Bearing):
                self.views.note(reading.time_s, View.IN_VIEW)
        if self.first_s is None:
            self.first_s, self.time_s = second, second - 1

    def advance(self) -> list[Packet]:
        self.time_s += 1
        return self._readings

    def record(
        self, target_eci: ArrayLike, chaser_eci: ArrayLike, rotations: Rotations = _NO_ROTATIONS
    ) -> None:
        """Take the true states of `time_s`."""
        when = f"at t = {self.time_s:,} s"
        if not self.owes_truth:
            raise PlantError(f"The true states {when} were recorded twice; step the board in between")
        if not self.recorded:
            if self.time_s > 0:
                raise PlantError(f"The first true states are {when}; they must begin at or before t = 0")
            self.first_s = self.time_s
        now = checked_state(target_eci, f"The target's state {when}")
        now += checked_state(chaser_eci, f"The chaser's state {when}")
        if before := self._chaser.last_states:
            check_travel(before[:6], now[:6], f"The target's state {when}")
            check_travel(before[6:], now[6:], f"The chaser's state {when}")
        if self.recorded < 2:
            self._check_against_gnss(now[6:], when)
        self._chaser.record(self.time_s, now, rotations)
        self.recorded += 1
        if self.time_s == 0:
            self._min_range_m = math.dist(now[:3], now[6:9])
        elif self.time_s > 0:
            self._min_range_m = min(self._min_range_m, _least_range(before, now))

    def drop_unrecorded_second(self) -> None:
        """So that a flight which has stopped can be judged as far as its truth goes."""
        if self.recorded and self.owes_truth:
            self.time_s -= 1

    @property
    def relative_lvlh(self) -> State:
        """NaN until a state has been recorded."""
        if not self.recorded:
            return math.nan, math.nan, math.nan, math.nan, math.nan, math.nan
        states = self._chaser.last_states
        return tuple(relative_from_eci(states[:6], states[6:]).tolist())

    @property
    def target_eci(self) -> State:
        x, y, z, vx, vy, vz = self._chaser.last_states[:6] or self.scenario.target_eci.tolist()
        return x, y, z, vx, vy, vz

    @property
    def arrival_lvlh(self) -> State | None:
        arrival_s = self.scenario.goal.time_s
        return self.course().arrival(arrival_s) if self.time_s > arrival_s else None

    @property
    def thrust(self) -> list[Burn]:
        return self._chaser.track().burns

    @property
    def min_range_m(self) -> float:
        return self._min_range_m

    @property
    def propellant_kg(self) -> float:
        return self._chaser.propellant_kg

    def course(self) -> Course:
        return self._chaser.course()

    def _check_age(self, reading: Any, time_s: int) -> None:
        """Only a warning, and once for each sensor, since a simulator may spoil a tag on purpose."""
        age_s, name = time_s - reading.time_s, SENSOR_NAMES.get(type(reading))
        if name and not 0 <= age_s <= oldest_usable_s(name) and name not in self._mistimed:
            self._mistimed.add(name)
            _log.warning(
                "The %s reading at t = %d s is tagged %.10g s. The board uses only those from 0 to %g s old.",
                name,
                time_s,
                reading.time_s,
                oldest_usable_s(name),
            )

    def _check_against_gnss(self, chaser: list[float], when: str) -> None:
        """Catches a loop that records the truth after it has advanced, which no later check would."""
        for fix in self._readings:
            if isinstance(fix, AbsoluteGnss) and fix.time_s == self.time_s:
                apart_m, second_m = math.dist(fix[1:4], chaser[:3]), math.hypot(*chaser[3:])
                if abs(apart_m - second_m) < 0.05 * second_m:
                    raise PlantError(
                        f"The chaser's state {when} is a second's travel from its GNSS fix; "
                        "record the truth of the second that was stepped, before the simulator advances"
                    )


def _least_range(before: list[float], now: list[float]) -> float:
    """Along the straight line between two seconds' relative positions."""
    first = [before[6 + i] - before[i] for i in range(3)]
    step = [now[6 + i] - now[i] - first[i] for i in range(3)]
    closing = -sum(a * b for a, b in zip(first, step, strict=True))
    share = min(max(closing / (math.hypot(*step) ** 2 or 1.0), 0.0), 1.0)
    return math.hypot(*(a + share * b for a, b in zip(first, step, strict=True)))
