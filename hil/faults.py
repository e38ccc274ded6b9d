"""Faults for `rig.inject`. Each takes the keys of its kind in a scenario's [[faults]], checked the same way.

Without a `duration_s` a fault lasts to the end of the flight.
"""

from dataclasses import KW_ONLY, asdict, dataclass
from typing import ClassVar

from ground.files.schema import convert, layout
from ground.scenario.faults import Axis, Fault, Kind, Sensor, Way

__all__ = [
    "LinkOutage",
    "LinkUnplugged",
    "ProcessKill",
    "ProcessPause",
    "SensorBiased",
    "SensorFrozen",
    "SensorNonFinite",
    "SensorOutage",
    "ThrusterDead",
    "ThrusterStuck",
    "ThrusterWeak",
]


@dataclass(frozen=True)
class Injection:
    kind: ClassVar[Kind]
    _: KW_ONLY
    duration_s: float | None = None

    def at(self, time_s: float) -> Fault:
        keys = {key: value for key, value in asdict(self).items() if value is not None}
        fault: Fault = convert({"kind": self.kind, "time_s": time_s, **keys}, layout(Fault), "fault")
        return fault


@dataclass(frozen=True)
class SensorOutage(Injection):
    """No packet comes."""

    kind = "sensor_outage"
    sensor: Sensor


@dataclass(frozen=True)
class SensorFrozen(Injection):
    """The values stay as they are, under fresh time tags."""

    kind = "sensor_frozen"
    sensor: Sensor


@dataclass(frozen=True)
class SensorNonFinite(Injection):
    """The values are NaN, +inf and -inf in turn."""

    kind = "sensor_non_finite"
    sensor: Sensor


@dataclass(frozen=True)
class SensorBiased(Injection):
    kind = "sensor_biased"
    sensor: Sensor
    axis: Axis | None = None
    _: KW_ONLY
    bias_m: float | None = None
    bias_m_s: float | None = None
    bias_deg: float | None = None


@dataclass(frozen=True)
class ThrusterWeak(Injection):
    kind = "thruster_weak"
    axis: Axis = "all"
    _: KW_ONLY
    efficiency: float
    thruster: int | None = None  # on a vehicle, in place of the axis


@dataclass(frozen=True)
class ThrusterDead(Injection):
    kind = "thruster_dead"
    axis: Axis = "all"
    _: KW_ONLY
    thruster: int | None = None


@dataclass(frozen=True)
class ThrusterStuck(Injection):
    """It pushes unasked; by default at full thrust, along the axis."""

    kind = "thruster_stuck"
    axis: Axis = "all"
    _: KW_ONLY
    acceleration_m_s2: float | None = None
    thruster: int | None = None


@dataclass(frozen=True)
class LinkOutage(Injection):
    kind = "link_outage"
    direction: Way = "both"


@dataclass(frozen=True)
class LinkUnplugged(Injection):
    """An outage in which the board loses its port, and must open it again."""

    kind = "link_unplugged"


@dataclass(frozen=True)
class ProcessKill(Injection):
    """kill -9, and a new start after `duration_s`, or at once."""

    kind = "process_kill"


@dataclass(frozen=True)
class ProcessPause(Injection):
    """SIGSTOP, and SIGCONT after `duration_s`."""

    kind = "process_pause"
