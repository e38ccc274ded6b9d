"""Someone else's simulator as a plant: it hands in readings and true states, and each is checked."""

import math
from array import array
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fsw.link.dictionary import BY_TYPE, Packet
from fsw.link.packets import (
    AbsoluteGnss,
    Accelerometer,
    Actuators,
    Bearing,
    BodyAccelerometer,
    DockingSensor,
    Gyro,
    RangeBearing,
    RelativeGnss,
    StarTracker,
)
from ground.astro.burn import Burn, Vector
from ground.astro.orbit import EARTH_RADIUS, relative_from_eci
from ground.astro.propagator import check_burn
from ground.errors import InputError
from ground.scenario.model import Scenario
from ground.sim.course import Course
from ground.sim.plant import OrderLog, State
from ground.sim.recorded_course import RecordedCourse, Track
from ground.sim.vehicle_log import VehicleLog
from ground.sim.views import View, ViewLog

__all__: list[str] = []

SENSORS: dict[str, Any] = {
    "relative_gnss": RelativeGnss,
    "absolute_gnss": AbsoluteGnss,
    "accelerometer": Accelerometer,
    "range_bearing": RangeBearing,
    "camera": Bearing,
}
# A vehicle's accelerometer reads in body axes.
VEHICLE_SENSORS: dict[str, Any] = SENSORS | {
    "accelerometer": BodyAccelerometer,
    "gyro": Gyro,
    "star_tracker": StarTracker,
    "docking_sensor": DockingSensor,
    "actuators": Actuators,
}
Readings = Iterable[Packet | None] | Mapping[str, Any] | None

# A simulator that adds up steps of 0.1 s is this near a whole second, even after 30 days.
_WHOLE_SECOND_S = 1e-3
# A second's travel may differ by this share from the mean of the velocities at its ends. A state that is
# skipped or repeated makes it 100%, and a burn of 100 m/s under 2%.
_TRAVEL_SHARE = 0.25
_TARGET_ATTITUDE = 3  # the last fields of a DockingSensor


class PlantError(InputError):
    """A simulator has handed in something that cannot be flown or judged."""


class ExternalPlant:
    """For each second in turn: `hand_in` its readings, `advance`, and `record` its true states."""

    stopped_midway = False
    reading_frames: tuple[int, ...] = ()
    vehicle: VehicleLog | None = None
    sensors = SENSORS
    _track_kind = Track

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.time_s: int = -scenario.sensors.warm_up_s
        self.orders = OrderLog()
        # The scenario's thruster faults, which only the simulator can act out.
        self.thruster_efficiency: Vector = (1.0, 1.0, 1.0)
        self.stuck_force_n: Vector = (0.0, 0.0, 0.0)
        self.camera_eci: Vector | None = None
        # All that is known here is when a bearing came.
        self.views = ViewLog(scenario.sensor_timing("camera").period_s)
        self.min_range_m = math.hypot(*scenario.start.position_m)
        self.first_s: int | None = None
        self.recorded = 0  # seconds
        self._states = array("d")
        self._readings: list[Packet] = []
        self._track: Track | None = None

    @property
    def owes_truth(self) -> bool:
        return self.first_s is not None and self.first_s + self.recorded <= self.time_s

    def hand_in(self, time_s: float, readings: Readings) -> None:
        """Take the next second's readings. The first may be of any second up to t = 0."""
        second = _whole_second(time_s)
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
        self._readings = _packets(readings, second, self.sensors)
        if self.scenario.camera and any(isinstance(reading, Bearing) for reading in self._readings):
            self.views.note(second, View.IN_VIEW)
        if self.first_s is None:
            self.first_s, self.time_s = second, second - 1

    def readings_in(self, frame: int) -> list[Packet]:
        return []

    def advance(self) -> list[Packet]:
        self.time_s += 1
        return self._readings

    def record(self, target_eci: ArrayLike, chaser_eci: ArrayLike) -> None:
        """Take the true states of `time_s`."""
        when = f"at t = {self.time_s:,} s"
        if not self.owes_truth:
            raise PlantError(f"The true states {when} were recorded twice; step the board in between")
        if not self.recorded:
            if self.time_s > 0:
                raise PlantError(f"The first true states are {when}; they must begin at or before t = 0")
            self.first_s = self.time_s
        now = _state(target_eci, f"The target's state {when}") + _state(
            chaser_eci, f"The chaser's state {when}"
        )
        before = self._states[-12:].tolist()
        if before:
            _check_travel(before[:6], now[:6], f"The target's state {when}")
            _check_travel(before[6:], now[6:], f"The chaser's state {when}")
        if self.recorded < 2:
            self._check_against_gnss(now[6:], when)
        if self.time_s == 0:
            self.min_range_m = math.dist(now[:3], now[6:9])
        elif self.time_s > 0:
            self.min_range_m = min(self.min_range_m, _least_range(before, now))
        self._states.extend(now)
        self.recorded, self._track = self.recorded + 1, None

    def drop_unrecorded_second(self) -> None:
        """So that a flight which has stopped can be judged as far as its truth goes."""
        if self.recorded and self.owes_truth:
            self.time_s -= 1

    def fire(self, burn: Burn) -> None:
        check_burn(burn)
        self.orders.fire(burn, self.time_s)

    def cut_off(self, time_s: float) -> None:
        self.orders.cut_off(time_s, self.time_s)

    def point_camera(self, direction_eci: Vector) -> None:
        self.camera_eci = direction_eci

    def set_thruster_efficiency(self, efficiency: Vector) -> None:
        self.thruster_efficiency = efficiency

    def set_stuck_force(self, force_n: Vector) -> None:
        self.stuck_force_n = force_n

    @property
    def relative_lvlh(self) -> State:
        """NaN until a state has been recorded."""
        if not self.recorded:
            return math.nan, math.nan, math.nan, math.nan, math.nan, math.nan
        return tuple(relative_from_eci(self._states[-12:-6], self._states[-6:]).tolist())

    @property
    def target_eci(self) -> State:
        x, y, z, vx, vy, vz = self._states[-12:-6] or self.scenario.target_eci.tolist()
        return x, y, z, vx, vy, vz

    @property
    def arrival_lvlh(self) -> State | None:
        arrival_s = self.scenario.goal.time_s
        return self.course().arrival(arrival_s) if self.time_s > arrival_s else None

    @property
    def delivered(self) -> list[Burn]:
        return self._tracked().burns

    @property
    def propellant_kg(self) -> float:
        first, last = self._tracked().mass_kg(np.array([-math.inf, self.time_s]))
        return float(first - last)

    def course(self) -> Course:
        burns = [burn for burn in self.delivered if burn.time_s + burn.duration_s >= 0]
        return RecordedCourse(self.scenario, burns, track=self._tracked())

    def _tracked(self) -> Track:
        if self.first_s is None or not self.recorded:
            raise PlantError(
                "No true states were recorded, so the flight cannot be judged; call record_truth"
            )
        if self._track is None:
            states = np.array(self._states).reshape(-1, 12)
            self._track = self._track_kind(self.scenario, self.first_s, states, self.orders.burns)
        return self._track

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


def _whole_second(time_s: Any) -> int:
    (time,) = checked_numbers(time_s, "The simulator's time", 1)
    if abs(time - round(time)) > _WHOLE_SECOND_S:
        raise PlantError(f"The simulator's time is {time:,.10g} s; the board is stepped at whole seconds")
    return round(time)


def _pulses_id(number: float, subject: str) -> int:
    if not (number.is_integer() and 0 <= number < 2**32):
        raise PlantError(f"{subject} has the pulses_id {number:g}; it must be that of a Pulses, or 0")
    return int(number)


def checked_numbers(values: Any, subject: str, count: int, may_be_nan: int = 0) -> list[float]:
    """The last `may_be_nan` of them may be NaN, if they all are."""
    try:
        numbers: list[float] = np.asarray(values, dtype=float).ravel().tolist()
    except (TypeError, ValueError):
        raise PlantError(f"{subject} is not made of numbers: {values!r:.80}") from None
    if len(numbers) != count:
        raise PlantError(f"{subject} has {len(numbers)} numbers; it must have {count}")
    known = count - may_be_nan if all(map(math.isnan, numbers[count - may_be_nan :])) else count
    if not all(map(math.isfinite, numbers[:known])):
        raise PlantError(
            f"{subject} is not finite: it holds {'NaN' if any(map(math.isnan, numbers)) else 'inf'}"
        )
    return numbers


def _packets(readings: Readings, time_s: int, sensors: dict[str, Any]) -> list[Packet]:
    """Packets of plain floats. A mapping's values may leave out the time tag, which is then `time_s`."""
    kinds = sensors.values()
    pairs: list[tuple[Any, Any]]
    if isinstance(readings, Mapping):
        if unknown := [name for name in readings if name not in sensors]:
            raise PlantError(f"{unknown[0]!r} is not a sensor; those are {', '.join(sensors)}")
        pairs = [(sensors[name], values) for name, values in readings.items()]
    else:
        several = isinstance(readings, Iterable) and type(readings) not in BY_TYPE
        given: Any = readings if several else [readings]
        pairs = [(type(reading), reading) for reading in given]
    packets = []
    for kind, values in pairs:
        if values is None:
            continue
        if kind not in kinds:
            raise PlantError(
                f"A reading at t = {time_s:,} s is of type {kind.__name__}; it must be one of the packets "
                + ", ".join(packet.__name__ for packet in kinds)
            )
        count = len(kind._fields)
        if type(values) is not kind and np.size(values) == count - 1:
            values = [time_s, *np.ravel(values)]
        subject = f"The {kind.__name__} reading at t = {time_s:,} s"
        numbers = checked_numbers(
            values, subject, count, may_be_nan=_TARGET_ATTITUDE * (kind is DockingSensor)
        )
        if kind is Actuators:
            numbers[1] = _pulses_id(numbers[1], subject)
        if abs(numbers[0] - round(numbers[0])) <= _WHOLE_SECOND_S:
            numbers[0] = float(round(numbers[0]))
        packets.append(kind._make(numbers))
    return packets


def _state(values: ArrayLike, subject: str) -> list[float]:
    state = checked_numbers(values, subject, 6)
    if (radius_m := math.hypot(*state[:3])) < EARTH_RADIUS * 0.99:
        raise PlantError(
            f"{subject} is {radius_m:,.0f} m from the Earth's centre; it must be ECI, in m and m/s"
        )
    return state


def _check_travel(before: list[float], now: list[float], subject: str) -> None:
    expected = [before[i] + (before[3 + i] + now[3 + i]) / 2 for i in range(3)]
    if (apart_m := math.dist(expected, now[:3])) > _TRAVEL_SHARE * math.hypot(*now[3:]):
        raise PlantError(
            f"{subject} is {apart_m:,.0f} m from where one second would take the state before it; "
            "the simulator has skipped or repeated time"
        )


def _least_range(before: list[float], now: list[float]) -> float:
    """Along the straight line between two seconds' relative positions."""
    first = [before[6 + i] - before[i] for i in range(3)]
    step = [now[6 + i] - now[i] - first[i] for i in range(3)]
    closing = -sum(a * b for a, b in zip(first, step, strict=True))
    share = min(max(closing / (math.hypot(*step) ** 2 or 1.0), 0.0), 1.0)
    return math.hypot(*(a + share * b for a, b in zip(first, step, strict=True)))
