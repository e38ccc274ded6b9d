"""A scenario's [wire] table and its [[faults]]: what the rig breaks on purpose."""

from typing import Annotated, Literal

import numpy as np
from msgspec import Meta, Struct

from fsw.table.records import MAX_THRUSTERS
from ground.astro.orbit import Array, lvlh_from_rtn
from ground.errors import InputError
from ground.files.python_values import freeze_arrays

__all__: list[str] = []

Kind = Literal[
    "sensor_outage",
    "sensor_frozen",
    "sensor_biased",
    "sensor_non_finite",
    "thruster_weak",
    "thruster_dead",
    "thruster_stuck",
    "link_outage",
    "link_unplugged",
    "process_kill",
    "process_pause",
]
Sensor = Literal[
    "relative_gnss",
    "absolute_gnss",
    "accelerometer",
    "range_bearing",
    "camera",
    "gyro",
    "star_tracker",
    "docking_sensor",
    "all",
]
# Each name says its own frame, so a scenario's `frame` changes none of them.
Axis = Literal["x", "y", "z", "r", "t", "n", "all"]
Way = Literal["up", "down", "both"]

_Share = Annotated[float, Meta(ge=0, le=1)]
_Time = Annotated[float, Meta(ge=-3600, le=1e7)]
_Duration = Annotated[float, Meta(ge=0, le=1e7)]
# Not tuple[_Time, _Time]: in a union with a bounded number, that crashes msgspec 0.23's garbage collection.
_PAIR = Meta(min_length=2, max_length=2)
_Offset = Annotated[float, Meta(ge=-1e6, le=1e6)]

_BIASES = ("bias_m", "bias_m_s", "bias_deg")
# The keys that a kind takes, besides those of its time.
_KEYS: dict[str, tuple[str, ...]] = {
    "sensor_outage": ("sensor",),
    "sensor_frozen": ("sensor",),
    "sensor_biased": ("sensor", "axis", *_BIASES),
    "sensor_non_finite": ("sensor",),
    "thruster_weak": ("axis", "thruster", "efficiency"),
    "thruster_dead": ("axis", "thruster"),
    "thruster_stuck": ("axis", "thruster", "acceleration_m_s2"),
    "link_outage": ("direction",),
}
_OPTIONAL_KEYS = tuple(dict.fromkeys(key for keys in _KEYS.values() for key in keys))
_BIAS_KEYS = {
    "accelerometer": ("axis", "bias_m_s"),
    "range_bearing": ("bias_m", "bias_deg"),
    "docking_sensor": ("bias_m", "bias_deg"),
    "gyro": ("axis", "bias_deg"),
    "star_tracker": ("axis", "bias_deg"),
    "camera": ("bias_deg",),
    "relative_gnss": ("axis", "bias_m", "bias_m_s"),
    "absolute_gnss": ("axis", "bias_m", "bias_m_s"),
}

# Each key's meaning, for the commented scenario. A key that may be absent has an example after it.
HELP: dict[str, str | tuple[str, str]] = {
    "wire": "the cable, both ways; default: perfect and instant",
    "wire.baud": ("ten bits to a byte", "115200"),
    "wire.latency_s": ("added to each frame's time on the wire: at most 10", "0.02"),
    "wire.bit_error_rate": ("share of bits flipped: at most 0.01", "1e-5"),
    "wire.drop_rate": ("share of frames lost", "0.001"),
    "wire.duplicate_rate": ("share of frames that arrive twice", "0.001"),
    "wire.split_rate": ("share of frames that arrive in two parts", "0.1"),
    "faults": "something that breaks in flight; one table for each",
    "faults.kind": ("sensor_..., thruster_..., link_... or process_...", '"sensor_outage"'),
    "faults.time_s": ("when; or [earliest, latest] to draw it from the seed", "600"),
    "faults.duration_s": ("how long, or [least, most]; default: for good, or no time for a kill", "30"),
    "faults.probability": "that a flight has this fault at all",
    "faults.sensor": (
        "or absolute_gnss, accelerometer, range_bearing, camera, gyro, star_tracker, docking_sensor, all",
        '"relative_gnss"',
    ),
    "faults.axis": 'of a thruster or a bias: "x", "y", "z" (LVLH), "r", "t", "n" (RTN) or "all"',
    "faults.thruster": "on a vehicle, in place of axis: its number, from 1",
    "faults.bias_m": "sensor_biased: on a position or a range",
    "faults.bias_m_s": "sensor_biased: on a velocity, or on each second's delta-v",
    "faults.bias_deg": "sensor_biased: on a direction, an attitude, or each second's turn",
    "faults.efficiency": "thruster_weak: the share of its thrust that is left",
    "faults.acceleration_m_s2": "thruster_stuck: signed; default: full thrust along the axis",
    "faults.direction": 'link_outage: "up", "down" or "both"',
}


class Wire(Struct, frozen=True, kw_only=True):
    baud: Annotated[int, Meta(ge=300, le=100_000_000)] | None = None
    latency_s: Annotated[float, Meta(ge=0, le=10)] | None = None
    bit_error_rate: Annotated[float, Meta(ge=0, le=0.01)] | None = None
    drop_rate: Annotated[float, Meta(ge=0, lt=1)] | None = None
    duplicate_rate: _Share | None = None
    split_rate: _Share | None = None


class Fault(Struct, frozen=True, kw_only=True):
    """A time or a duration that is a pair is drawn evenly from that span."""

    kind: Kind
    time_s: _Time | Annotated[tuple[_Time, ...], _PAIR]
    duration_s: _Duration | Annotated[tuple[_Duration, ...], _PAIR] | None = None
    probability: _Share = 1.0
    sensor: Sensor | None = None
    axis: Axis | None = None
    thruster: Annotated[int, Meta(ge=1, le=MAX_THRUSTERS)] | None = None
    bias_m: _Offset | None = None
    bias_m_s: _Offset | None = None
    bias_deg: Annotated[float, Meta(ge=-180, le=180)] | None = None
    efficiency: _Share | None = None
    acceleration_m_s2: Annotated[float, Meta(ge=-100, le=100)] | None = None
    direction: Way | None = None

    def __post_init__(self) -> None:
        freeze_arrays(self)
        for key in ("time_s", "duration_s"):
            if isinstance(span := getattr(self, key), tuple) and span[0] > span[1]:
                raise InputError(f"{key} is [{span[0]:g}, {span[1]:g}]; the lower number comes first")
        if self.duration_s in (0, (0, 0)) and self.kind != "process_kill":
            raise InputError(f"duration_s is 0, so this {self.kind} would never act")
        taken = _KEYS.get(self.kind, ())
        self._refuse_others(taken, self.kind)
        for key in ("sensor", "efficiency"):
            if key in taken:
                self._require(key)
        if self.kind == "process_pause":
            self._require("duration_s")
        if self.kind == "sensor_biased":
            self._check_bias()

    @property
    def axis_lvlh(self) -> Array:
        """A unit vector, or all ones."""
        if self.axis is None or self.axis == "all":
            return np.ones(3)
        unit: Array = np.eye(3)["xyzrtn".index(self.axis) % 3]
        return lvlh_from_rtn(unit) if self.axis in "rtn" else unit

    def _check_bias(self) -> None:
        if self.sensor not in _BIAS_KEYS:
            raise InputError('sensor is "all"; a bias has units, so it belongs to one sensor')
        taken = _BIAS_KEYS[self.sensor]
        self._refuse_others(("sensor", *taken), f"a bias of {self.sensor}")
        if all(getattr(self, key) is None for key in _BIASES):
            keys = " or ".join(key for key in taken if key in _BIASES)
            raise InputError(f"{keys} is missing, which sensor_biased needs")

    def _require(self, key: str) -> None:
        if getattr(self, key) is None:
            raise InputError(f"{key} is missing, which {self.kind} needs")

    def _refuse_others(self, taken: tuple[str, ...], subject: str) -> None:
        for key in _OPTIONAL_KEYS:
            if key not in taken and getattr(self, key) is not None:
                raise InputError(f"{key} is given, but {subject} does not take it")
