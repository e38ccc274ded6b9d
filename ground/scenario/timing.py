"""A scenario's [sensors.timing.NAME] tables: when each sensor measures, and how late it reports."""

from typing import Annotated, NamedTuple

from msgspec import Meta, Struct

__all__: list[str] = []

# Each key's meaning, for the commented scenario, and an example.
HELP: dict[str, str | tuple[str, str]] = {
    "sensors.timing": "for any sensor that a fault can name",
    "sensors.timing.latency_s": (
        "from a reading's time tag until it is sent: at most 5; a camera, 60",
        "0.7",
    ),
    "sensors.timing.period_s": ("between readings: 0.1 to 60", "0.5"),
    "sensors.timing.offset_s": ("the time tags are this plus whole periods: 0 to 60", "0.13"),
}


def oldest_usable_s(sensor: str) -> float:
    """The greatest age at which a reading is of use to the board: the most latency, and some for a wire."""
    return 64.0 if sensor == "camera" else 8.0


class Timing(NamedTuple):
    """A sensor measures at `offset_s` plus whole periods, and sends each reading `latency_s` later."""

    period_s: float
    latency_s: float
    offset_s: float


class SensorTiming(Struct, frozen=True, kw_only=True):
    latency_s: Annotated[float, Meta(ge=0, le=5)] | None = None
    period_s: Annotated[float, Meta(ge=0.1, le=60)] | None = None
    offset_s: Annotated[float, Meta(ge=0, le=60)] | None = None

    def over(self, default: Timing) -> Timing:
        """The keys that are given, and `default` for the others."""
        given = {key: value for key in Timing._fields if (value := getattr(self, key)) is not None}
        return default._replace(**given)


class CameraTiming(SensorTiming, frozen=True, kw_only=True):
    latency_s: Annotated[float, Meta(ge=0, le=60)] | None = None


class Timings(Struct, frozen=True, kw_only=True):
    relative_gnss: SensorTiming | None = None
    absolute_gnss: SensorTiming | None = None
    accelerometer: SensorTiming | None = None
    range_bearing: SensorTiming | None = None
    camera: CameraTiming | None = None
    gyro: SensorTiming | None = None
    star_tracker: SensorTiming | None = None
    docking_sensor: SensorTiming | None = None
