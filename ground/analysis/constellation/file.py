"""The constellation file: a Walker pattern and, to deploy it, the injection, spacecraft and deadline."""

import math
import re
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta, Struct

from ground.analysis.constellation.deployment import MAX_DAYS, Deployment
from ground.analysis.constellation.pattern import MAX_SLOTS, Circles, walker
from ground.analysis.transfers import Engine
from ground.astro.orbit import EARTH_RADIUS
from ground.errors import InputError
from ground.files.toml import Angle, Inclination, load_toml

__all__ = ["load_deployment"]

# Below 100 km an orbit meets the atmosphere, if not the ground.
_Altitude = Annotated[float, Meta(le=400_000)]
_LOWEST_KM = 100
_EACH = Meta(min_length=1, max_length=MAX_SLOTS)


def _check_altitude(key: str, altitude_km: float) -> None:
    if altitude_km < _LOWEST_KM:
        what = "the Earth" if altitude_km <= 0 else "the Earth's atmosphere"
        raise InputError(
            f"{key} is {altitude_km:g}: that orbit meets {what}; it must be at least {_LOWEST_KM}"
        )


def _radius(altitude_km: float) -> float:
    return EARTH_RADIUS + altitude_km * 1e3


class _Pattern(Struct, frozen=True, kw_only=True):
    walker: Annotated[str, Meta(max_length=40)]
    kind: Literal["delta", "star"] = "delta"
    altitude_km: _Altitude
    i_deg: Inclination
    raan_deg: Angle = 0.0
    arg_latitude_deg: Angle = 0.0

    def __post_init__(self) -> None:
        _check_altitude("altitude_km", self.altitude_km)
        self.slots()

    def slots(self) -> Circles:
        numbers = re.fullmatch(r"\s*(\d+)\s*/\s*(\d+)\s*/\s*(\d+)\s*", self.walker)
        if not numbers:
            raise InputError(
                f'walker is {self.walker!r}; it must be satellites/planes/phasing, like "24/3/1"'
            )
        total, planes, phasing = map(int, numbers.groups())
        angles = map(math.radians, (self.i_deg, self.raan_deg, self.arg_latitude_deg))
        try:
            return walker(
                total, planes, phasing, _radius(self.altitude_km), *angles, star=self.kind == "star"
            )
        except InputError as error:
            raise InputError(f'walker is "{total}/{planes}/{phasing}". {error}') from None


class _Injection(Struct, frozen=True, kw_only=True):
    satellites: Annotated[int, Meta(ge=1, le=MAX_SLOTS)] | None = None
    altitude_km: _Altitude | Annotated[list[_Altitude], _EACH]
    i_deg: Inclination | Annotated[list[Inclination], _EACH]
    raan_deg: Angle | Annotated[list[Angle], _EACH] = 0.0
    arg_latitude_deg: Angle | Annotated[list[Angle], _EACH] = 0.0

    def __post_init__(self) -> None:
        _check_altitude("altitude_km", float(np.min(self.altitude_km)))
        self.count()

    def count(self) -> int | None:
        count, source = self.satellites, f"satellites is {self.satellites}"
        for key in ("altitude_km", "i_deg", "raan_deg", "arg_latitude_deg"):
            if isinstance(values := getattr(self, key), list):
                if count not in (None, len(values)):
                    raise InputError(
                        f"{key} has {len(values)} values, but {source}; give one, or one for each satellite"
                    )
                count, source = len(values), f"{key} has {len(values)}"
        return count


class _Spacecraft(Struct, frozen=True, kw_only=True):
    mass_kg: Annotated[float, Meta(ge=0.001, le=1e9)]
    thrust_n: Annotated[float, Meta(ge=1e-9, le=1e9)] | None = None
    isp_s: Annotated[float, Meta(ge=1, le=1e6)]
    propellant_kg: Annotated[float, Meta(ge=0)] | None = None

    def __post_init__(self) -> None:
        if (self.propellant_kg or 0) >= self.mass_kg:
            raise InputError(
                f"propellant_kg is {self.propellant_kg:g}; it must be below mass_kg, which includes it"
            )


class _Schedule(Struct, frozen=True, kw_only=True):
    time_days: Annotated[float, Meta(ge=0.001, le=MAX_DAYS)]
    min_altitude_km: _Altitude = 300.0
    max_altitude_km: _Altitude | None = None
    minimise: Literal["total", "worst"] = "total"

    def __post_init__(self) -> None:
        _check_altitude("min_altitude_km", self.min_altitude_km)
        if self.max_altitude_km is not None and self.max_altitude_km <= self.min_altitude_km:
            raise InputError(
                f"max_altitude_km is {self.max_altitude_km:g}; it must be above min_altitude_km, "
                f"{self.min_altitude_km:g}"
            )


class _PatternFile(Struct, frozen=True, kw_only=True):
    pattern: _Pattern
    injection: _Injection | None = None
    spacecraft: _Spacecraft | None = None
    deployment: _Schedule | None = None


class _DeploymentFile(Struct, frozen=True, kw_only=True):
    pattern: _Pattern
    injection: _Injection
    spacecraft: _Spacecraft
    deployment: _Schedule


def load_pattern(path: str | Path) -> Circles:
    """The slots alone, for which the file needs only its [pattern]."""
    return load_toml(path, _PatternFile).pattern.slots()


def load_deployment(path: str | Path) -> Deployment:
    file = load_toml(path, _DeploymentFile)
    slots, given, craft, schedule = file.pattern.slots(), file.injection, file.spacecraft, file.deployment
    count = given.count() or len(slots)
    if count > len(slots):
        raise InputError(
            f"{path}: [injection] has {count} satellites, but the pattern has {len(slots)} slots"
        )
    radii = EARTH_RADIUS + np.broadcast_to(given.altitude_km, count) * 1e3
    return Deployment(
        Circles.of(radii, *map(np.radians, (given.i_deg, given.raan_deg, given.arg_latitude_deg))),
        slots,
        Engine(craft.mass_kg, craft.isp_s, craft.thrust_n),
        schedule.time_days * 86400,
        _radius(schedule.min_altitude_km),
        schedule.max_altitude_km and _radius(schedule.max_altitude_km),
        craft.propellant_kg,
        schedule.minimise,
    )
