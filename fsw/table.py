"""The parameter table: all that the board is told about its mission. SI units, radians and LVLH."""

import math
import zlib
from enum import IntEnum
from itertools import pairwise
from typing import Annotated, NamedTuple

from c_kernels._flight import lib
from fsw.link.packets import Outcome
from fsw.records import RecordError, Shape, Within

__all__ = [
    "Cost",
    "Environment",
    "Face",
    "Leg",
    "Mission",
    "Sensors",
    "Thrusters",
    "Tube",
    "TubeStep",
    "decode",
    "encode",
]

MAGIC = b"HMPT"
FORMAT = 2
MAX_BYTES = 16384
MAX_LEGS = 8
MAX_NODES = 2000
MAX_COUNTED_BURNS = 32
MAX_TUBE_STEPS = 40
FREE_TIMES = 0

Vector = tuple[float, float, float]
_Signed = Annotated[float, Within(-1e10, 1e10)]
_Unit = Annotated[float, Within(-1.000001, 1.000001)]
_Time = Annotated[float, Within(0, 1e7)]
_Size = Annotated[float, Within(0, 1e10)]
_ValveTime = Annotated[float, Within(0, 1)]
_Far = Annotated[float, Within(-1e12, 1e12)]
_BodyState = tuple[_Far, _Far, _Far, _Far, _Far, _Far]
_Limit = Annotated[float, Within(1e-30, math.inf)]
_Sizes = tuple[_Size, _Size, _Size]
_SixSizes = tuple[_Size, _Size, _Size, _Size, _Size, _Size]
State = tuple[_Signed, _Signed, _Signed, _Signed, _Signed, _Signed]


class Cost(IntEnum):
    L1 = 0
    L2 = 1
    ENERGY = 2


class Face(NamedTuple):
    """Inside is normal · position <= limit, with a unit normal."""

    normal: tuple[_Unit, _Unit, _Unit]
    limit: _Signed


class Leg(NamedTuple):
    """Be at `goal` at `time_s`, and stay for `hold_s`.

    With `hover` faces, any periodic orbit inside them will do; `goal` and `tolerance` then only enclose them.
    """

    time_s: _Time
    goal: State
    tolerance: _SixSizes
    hold_s: _Time = 0.0
    periodic: bool = False  # the hold follows the orbit through the goal
    hover: Annotated[tuple[Face, ...], Within(0, 16)] = ()
    corridor: Annotated[tuple[Face, ...], Within(0, 4)] = ()
    keep_out: _Size = 0.0
    drift_s: Annotated[float, Within(0, 1e9)] = 0.0  # for how long a failure drift must stay outside


class TubeStep(NamedTuple):
    """At `time_s`, add `gain` times the error from the centre line to a burn of at most `limit`."""

    time_s: _Time
    limit: _Limit
    gain: tuple[State, State, State]


class Tube(NamedTuple):
    """With no steps, guidance replans instead. Semi-axes are of the tubes around the centre line."""

    steps: Annotated[tuple[TubeStep, ...], Within(0, MAX_TUBE_STEPS)] = ()
    estimate: _SixSizes = (0.0,) * 6
    truth: _SixSizes = (0.0,) * 6
    arrival: _SixSizes = (0.0,) * 6  # half-widths of the error after the last burn


class Thrusters(NamedTuple):
    acceleration: _Limit = math.inf  # impulses
    min_burn: _Size = 0.0
    scale_error: _Size = 0.0
    pointing_error: _Size = 0.0


class Sensors(NamedTuple):
    """Standard deviations."""

    relative: _SixSizes = (0.05, 0.05, 0.05, 0.001, 0.001, 0.001)
    absolute: _SixSizes = (3.0, 3.0, 3.0, 0.03, 0.03, 0.03)
    accelerometer_scale: _Sizes = (0.001, 0.001, 0.001)
    relative_bias: _Sizes = (0.0, 0.0, 0.0)
    absolute_bias: _Sizes = (0.0, 0.0, 0.0)
    range: _Size = 0.0
    bearing: _Size = 0.0


class Environment(NamedTuple):
    j2: Annotated[float, Within(0, 0.01)] = 0.0
    density: _Size = 0.0
    density_radius: _Size = 0.0
    scale_height: Annotated[float, Within(1e3, 1e10)] = 6e4
    ballistic: tuple[_Size, _Size] = (0.0, 0.0)  # Cd area / mass: target, chaser


class Valves(NamedTuple):
    delay_s: _ValveTime = 0.0
    rise_s: _ValveTime = 0.0  # the time constant of opening and of closing
    min_on_s: _Size = 0.0
    throttle: bool = True  # if not, each order must ask for full thrust


class SensorFlaws(NamedTuple):
    """Standard deviations: the accelerometer's in m/s², and relative GNSS's Gauss-Markov error in m."""

    accelerometer_noise: _Sizes = (0.0, 0.0, 0.0)
    accelerometer_bias: _Sizes = (0.0, 0.0, 0.0)
    relative_correlated: _Sizes = (0.0, 0.0, 0.0)
    correlation_s: Annotated[float, Within(1, 1e10)] = 300.0


class Sky(NamedTuple):
    """The Sun and the Moon: their ECI states at t = 0, or zeros where neither they nor sunlight matter."""

    sun: _BodyState = (0.0,) * 6
    moon: _BodyState = (0.0,) * 6
    third_bodies: bool = False  # whether to predict with their pull
    reflectivity: tuple[_Size, _Size] = (0.0, 0.0)  # reflectivity times area / mass: target, chaser


class Mission(NamedTuple):
    legs: Annotated[tuple[Leg, ...], Within(1, MAX_LEGS)]
    cost: Cost = Cost.L1
    nodes: Annotated[int, Within(FREE_TIMES, MAX_NODES)] = 100
    corrected: bool = True
    max_burn: _Limit = math.inf
    min_spacing: _Size = 0.0
    max_burns: Annotated[int, Within(0, MAX_COUNTED_BURNS)] = 0
    no_burn: Annotated[tuple[tuple[float, float], ...], Within(0, lib.HM_MAX_WINDOWS)] = ()
    thrusters: Thrusters = Thrusters()
    sensors: Sensors = Sensors()
    environment: Environment = Environment()
    margin_sigmas: Annotated[float, Within(0, 10)] = 3.0
    fuel_budget: _Limit = math.inf
    link_timeout_s: _Limit = 60.0
    tube: Tube = Tube()
    # Format 2 adds these.
    valves: Valves = Valves()
    sensor_flaws: SensorFlaws = SensorFlaws()
    sky: Sky = Sky()


# Each format is the one before it with more fields at its end.
_FIELD_COUNTS = {1: Mission._fields.index("valves"), 2: len(Mission._fields)}
_SHAPES = {version: Shape(Mission, fields=count) for version, count in _FIELD_COUNTS.items()}
_HEADERS = {version: MAGIC + version.to_bytes(4, "big") for version in _FIELD_COUNTS}
_HEADER_BYTES = len(_HEADERS[FORMAT])
_LEAST_BODY_DISTANCE_M = 1e8


def _check(mission: Mission) -> None:
    if mission.nodes == 1 or (mission.nodes == FREE_TIMES and mission.cost is Cost.ENERGY):
        raise RecordError("nodes must be at least 2, or free with a fuel cost")
    if mission.thrusters.min_burn > mission.max_burn:
        raise RecordError("min_burn is above max_burn")
    if math.isinf(mission.thrusters.acceleration) and (
        mission.valves.min_on_s or not mission.valves.throttle
    ):
        raise RecordError("on/off valves and a least on-time need a finite thrust")
    sky = mission.sky
    for body, is_used in ((sky.sun, sky.third_bodies or any(sky.reflectivity)), (sky.moon, sky.third_bodies)):
        if is_used and math.hypot(*body[:3]) < _LEAST_BODY_DISTANCE_M:
            raise RecordError("the Sun or the Moon is needed, and has no place")
    start = 0.0
    for leg in mission.legs:
        if leg.time_s <= start:
            raise RecordError("a leg arrives before it can start")
        if mission.cost is Cost.ENERGY and (leg.hover or leg.corridor or leg.keep_out):
            raise RecordError("hovering and safety rules need a fuel cost")
        start = leg.time_s + leg.hold_s
    times = [step.time_s for step in mission.tube.steps]
    if times and (
        len(mission.legs) > 1 or times[-1] > mission.legs[0].time_s or any(a >= b for a, b in pairwise(times))
    ):
        raise RecordError("a tube needs one leg, and steps in order within it")
    if any(a >= b for a, b in mission.no_burn) or any(a[1] > b[0] for a, b in pairwise(mission.no_burn)):
        raise RecordError("the no_burn windows are not in order")


def encode(mission: Mission) -> bytes:
    """In the oldest format that holds the mission, so that older boards fly what they can.

    Raises ValueError for a mission that the board would refuse.
    """
    _check(mission)
    plain = Mission(mission.legs)
    version = min(number for number, count in _FIELD_COUNTS.items() if mission[count:] == plain[count:])
    return _HEADERS[version] + _SHAPES[version].pack(mission[: _FIELD_COUNTS[version]])


def decode(table: bytes | memoryview) -> Mission:
    """Raises ValueError, with the cause, for anything but a whole and sound table."""
    view = memoryview(table)
    version = next((number for number, header in _HEADERS.items() if view[:_HEADER_BYTES] == header), None)
    if version is None:
        raise RecordError(f"it is not a parameter table of format 1 to {FORMAT}")
    fields, end = _SHAPES[version].unpack(view, _HEADER_BYTES)
    mission = Mission(*fields)
    if end != len(view):
        raise RecordError("it has bytes after its end")
    _check(mission)
    return mission


class TableStore:
    """A staging buffer and the active table. Nothing takes effect until a validated table is activated."""

    def __init__(self) -> None:
        self._staged = memoryview(bytearray(MAX_BYTES))
        self._active = memoryview(bytearray(MAX_BYTES))
        self.clear()

    def clear(self) -> None:
        self.mission: Mission | None = None
        self._validated: Mission | None = None
        self._staged_size = self._active_size = 0

    @property
    def active(self) -> memoryview:
        return self._active[: self._active_size]

    def load(self, offset: int, data: bytes | memoryview) -> Outcome:
        if offset + len(data) > MAX_BYTES:
            return Outcome.OUT_OF_RANGE
        self._staged[offset : offset + len(data)] = data
        self._validated = None
        return Outcome.DONE

    def validate(self, size: int, crc: int) -> Outcome:
        self._validated = None
        if size > MAX_BYTES:
            return Outcome.OUT_OF_RANGE
        if zlib.crc32(self._staged[:size]) != crc:
            return Outcome.BAD_CHECKSUM
        try:
            self._validated, self._staged_size = decode(self._staged[:size]), size
        except RecordError:
            return Outcome.BAD_TABLE
        return Outcome.DONE

    def restore(self, table: memoryview) -> None:
        """Raises ValueError if it is no table."""
        if self.load(0, table) or self.validate(len(table), zlib.crc32(table)) or self.activate():
            raise RecordError("the saved table is not sound")

    def activate(self) -> Outcome:
        if self._validated is None:
            return Outcome.NO_TABLE
        self.mission, self._active_size = self._validated, self._staged_size
        self._active[:] = self._staged
        return Outcome.DONE
