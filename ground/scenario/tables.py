"""A scenario's tables for the vehicles, the guidance and the world, with each key's limits."""

import math
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta, Struct, structs

from ground.astro.burn import Vector
from ground.astro.gravity import MAX_COEFFICIENT, MAX_DEGREE, ZONAL_DEGREE, field_size, truncated
from ground.astro.orbit import EARTH_RADIUS
from ground.errors import InputError
from ground.files.python_values import freeze_arrays
from ground.files.toml import ONE_OR_THREE, ElementsTable, NonNegative, Positive
from ground.scenario.timing import Timings

__all__: list[str] = []

HIGHEST_ALTITUDE_KM = 100_000  # any low orbit, typed in metres, is above this
MAX_NODES = 2000
MAX_ORBITS = 200
MAX_DAYS = 30
MAX_SEPARATION_M = 1e6
MAX_AREA_M2_PER_KG = 100
MAX_TARGET_BURNS = 100
MAX_TARGET_BURN_M_S = 100

# A key with one of these marks changes frame with the file: as a vector, or as a size on each axis.
_SIGNED = Meta(extra={"signed": True})
Relative = Annotated[Vector, _SIGNED]
_Size = Annotated[float, Meta(ge=0, le=MAX_SEPARATION_M)]
_Share = Annotated[float, Meta(ge=0, le=0.5)]
_Tilt = Annotated[float, Meta(ge=0, le=30)]
PerAxis = Annotated[tuple[_Size, _Size, _Size], ONE_OR_THREE]
PerAxisShare = Annotated[tuple[_Share, _Share, _Share], ONE_OR_THREE]
PerAxisTilt = Annotated[tuple[_Tilt, _Tilt, _Tilt], ONE_OR_THREE]

_Length = Annotated[float, Meta(ge=-MAX_SEPARATION_M, le=MAX_SEPARATION_M)]
# Mean relative orbital elements, which no frame changes: see ground/astro/relative_elements.py.
SixElements = tuple[_Length, _Length, _Length, _Length, _Length, _Length]

_Speed = Annotated[float, Meta(ge=-20_000, le=20_000)]
Velocity = Annotated[tuple[_Speed, _Speed, _Speed], _SIGNED]
_Kick = Annotated[float, Meta(ge=-MAX_TARGET_BURN_M_S, le=MAX_TARGET_BURN_M_S)]
Mass = Annotated[float, Meta(ge=0.001, le=1e9)]
Area = Annotated[float, Meta(ge=0)]
DragCoefficient = Annotated[float, Meta(gt=0, le=10)]
_ValveTime = Annotated[float, Meta(ge=0, le=1)]
_Acceleration = Annotated[float, Meta(ge=0, le=0.1)]
PerAxisAcceleration = Annotated[tuple[_Acceleration, _Acceleration, _Acceleration], ONE_OR_THREE]
Name = Annotated[str, Meta(max_length=200)]
_FileName = Annotated[str, Meta(max_length=1000)]
_Degree = Annotated[int, Meta(ge=0, le=MAX_DEGREE)]
_Harmonic = Annotated[float, Meta(ge=-MAX_COEFFICIENT, le=MAX_COEFFICIENT)]
_Coefficient = tuple[_Degree, _Degree, _Harmonic, _Harmonic]
_Arcseconds = Annotated[float, Meta(ge=-2, le=2)]

AT_REST = (0.0, 0.0, 0.0)
# Stands for a number that an orbit file or another key will supply. A file cannot give NaN, and a loaded
# scenario has none.
UNSET = math.nan
NOWHERE = (UNSET, UNSET, UNSET)


def needs(table: Struct, key: str, other: str) -> None:
    if getattr(table, key) and getattr(table, other) is None:
        raise InputError(f"{key} is given without {other}, which it needs")


def _check_areas(vehicle: "Target | Chaser") -> None:
    for key in ("drag_area_m2", "sun_area_m2"):
        needs(vehicle, key, "mass_kg")
        area, mass = getattr(vehicle, key), vehicle.mass_kg
        if area and mass and area > MAX_AREA_M2_PER_KG * mass:
            raise InputError(f"{key} is {area:g}; it must be at most {MAX_AREA_M2_PER_KG} times mass_kg")


def check_separation(table: Struct, *keys: str) -> None:
    for key in keys:
        range_m = math.hypot(*np.ravel(getattr(table, key) or ()))
        if range_m > MAX_SEPARATION_M:
            raise InputError(
                f"{key} is {range_m / 1e3:,.10g} km from the target; "
                f"it must be within {MAX_SEPARATION_M / 1e3:,.0f} km"
            )


def _check_source(table: "Target | Start", required: tuple[str, ...], optional: tuple[str, ...]) -> None:
    """A state is typed or comes from a file."""
    for key in required + optional:
        value = getattr(table, key)
        parts = value if isinstance(value, tuple) else (value,)
        given = not math.isnan(parts[0]) if key in required else any(parts)
        if table.file is None and key in required and not given:
            raise InputError(f"{key} is missing; give it, or an orbit file as file")
        if table.file is not None and given:
            raise InputError(f"{key} is given with file, which holds the whole state; remove one of them")


class TargetBurn(Struct, frozen=True, kw_only=True):
    """An impulse along the target's own LVLH axes, of which the board is not told."""

    time_s: Annotated[float, Meta(ge=0, le=MAX_DAYS * 86_400)]
    dv_m_s: Annotated[tuple[_Kick, _Kick, _Kick], _SIGNED]


class Target(ElementsTable, frozen=True, kw_only=True):
    a_km: Annotated[float, Meta(gt=0, le=1_500_000)] = UNSET
    altitude_km: Annotated[float, Meta(gt=0, le=1_490_000)] | None = None
    e: Annotated[float, Meta(ge=0, lt=1)] = UNSET
    ref_frame: Literal["GCRF", "EME2000", "TEME", "TOD"] | None = None
    file: _FileName | None = None
    object: Name | Annotated[int, Meta(ge=0, lt=10**9)] | None = None
    object_id: Name | None = None
    mass_kg: Mass | None = None
    drag_area_m2: Area | None = None
    drag_coefficient: DragCoefficient | None = None
    sun_area_m2: Area | None = None
    burns: Annotated[tuple[TargetBurn, ...], Meta(max_length=MAX_TARGET_BURNS)] = ()

    def __post_init__(self) -> None:
        if self.altitude_km is not None:
            self._take_altitude(self.altitude_km)
        _check_source(self, ("a_km", "e"), ("i_deg", "raan_deg", "argp_deg", "true_anomaly_deg", "ref_frame"))
        if self.file is None:
            super().__post_init__()
        _check_areas(self)

    def _take_altitude(self, altitude_km: float) -> None:
        """Turn it into `a_km`, of an orbit that is circular unless `e` is given."""
        if self.file is not None or not math.isnan(self.a_km):
            raise InputError(
                f"altitude_km is given with {'file' if self.file else 'a_km'}; remove one of them"
            )
        if altitude_km > HIGHEST_ALTITUDE_KM:
            raise InputError(
                f"altitude_km is {altitude_km:,.10g}; is that in metres? "
                f"An orbit above {HIGHEST_ALTITUDE_KM:,} km is given by a_km"
            )
        a_km, e = EARTH_RADIUS / 1e3 + altitude_km, 0.0 if math.isnan(self.e) else self.e
        if a_km * e >= altitude_km:
            raise InputError(
                f"altitude_km is {altitude_km:.10g} and e is {e:.10g}, which puts the perigee "
                f"{a_km * e - altitude_km:,.1f} km inside the Earth"
            )
        for key, value in (("a_km", a_km), ("e", e), ("altitude_km", None)):
            structs.force_setattr(self, key, value)


class Start(Struct, frozen=True, kw_only=True):
    position_m: Relative = NOWHERE
    velocity_m_s: Velocity = AT_REST
    elements_m: SixElements | None = None
    elements_sigma_m: tuple[_Size, _Size, _Size, _Size, _Size, _Size] | None = None
    true_offset_m: SixElements | None = None
    file: _FileName | None = None
    object: Name | Annotated[int, Meta(ge=0, lt=10**9)] | None = None
    object_id: Name | None = None

    def __post_init__(self) -> None:
        freeze_arrays(self)
        if self.elements_m is None:
            _check_source(self, ("position_m",), ("velocity_m_s",))
        elif self.file is not None or not math.isnan(self.position_m[0]) or any(self.velocity_m_s):
            other = "file" if self.file is not None else "position_m or velocity_m_s"
            raise InputError(f"elements_m is given with {other}; it holds the whole state, so remove one")
        check_separation(self, "position_m")


class Guidance(Struct, frozen=True, kw_only=True):
    cost: Literal["l1", "l2", "energy"] = "l1"
    nodes: Annotated[int, Meta(ge=2, le=MAX_NODES)] | Literal["free"] = 100
    max_burn_m_s: Annotated[float, Meta(gt=0)] | None = None
    model: Literal["corrected", "linear"] = "corrected"
    min_spacing_s: Positive | None = None
    max_burns: Annotated[int, Meta(ge=1, le=32)] | None = None
    no_burn_s: Annotated[tuple[tuple[NonNegative, NonNegative], ...], Meta(max_length=1000)] = ()
    margin_sigmas: Annotated[float, Meta(ge=0, le=10)] = 3.0
    law: Literal["replan", "tube"] = "replan"
    link_timeout_s: Annotated[float, Meta(ge=10, le=86_400)] = 60.0

    def __post_init__(self) -> None:
        freeze_arrays(self)
        for index, (start_s, end_s) in enumerate(self.no_burn_s):
            if end_s <= start_s:
                raise InputError(
                    f"no_burn_s[{index}] is from {start_s:g} to {end_s:g} s; it must end after it starts"
                )
        if self.nodes == "free" and self.cost == "energy":
            raise InputError(
                'nodes is "free", which needs the cost "l1" or "l2": "energy" burns at every node'
            )


class Uncertainty(Struct, frozen=True, kw_only=True):
    position_m: PerAxis | None = None
    velocity_m_s: PerAxis | None = None
    sigmas: Annotated[float, Meta(gt=0, le=10)] | None = None

    def __post_init__(self) -> None:
        freeze_arrays(self)
        if self.sigmas and (self.position_m or self.velocity_m_s):
            raise InputError("sigmas takes position_m and velocity_m_s from a covariance; remove it or them")


class Chaser(Struct, frozen=True, kw_only=True):
    mass_kg: Mass | None = None
    drag_area_m2: Area | None = None
    thrust_n: Annotated[float, Meta(ge=1e-9, le=1e9)] | None = None
    isp_s: Annotated[float, Meta(ge=1, le=1e6)] | None = None
    min_burn_m_s: Annotated[float, Meta(ge=0, le=1000)] | None = None
    thrust_error: PerAxisShare | None = None
    pointing_error_deg: PerAxisTilt | None = None
    fuel_budget_m_s: Annotated[float, Meta(gt=0, le=1e5)] | None = None
    drag_coefficient: DragCoefficient | None = None
    sun_area_m2: Area | None = None
    valve_delay_s: _ValveTime | None = None
    rise_time_s: _ValveTime | None = None
    min_on_time_s: Annotated[float, Meta(ge=0, le=10)] | None = None
    throttle: bool = True

    def __post_init__(self) -> None:
        _check_areas(self)
        needs(self, "thrust_n", "mass_kg")
        needs(self, "isp_s", "mass_kg")


class Sensors(Struct, frozen=True, kw_only=True):
    warm_up_s: Annotated[int, Meta(ge=10, le=3600)] = 120
    relative_position_m: PerAxis = (0.05, 0.05, 0.05)
    relative_velocity_m_s: PerAxis = (0.001, 0.001, 0.001)
    absolute_position_m: PerAxis = (3.0, 3.0, 3.0)
    absolute_velocity_m_s: PerAxis = (0.03, 0.03, 0.03)
    accelerometer_scale_error: PerAxisShare = (0.001, 0.001, 0.001)
    latency_s: Annotated[float, Meta(ge=0, le=5)] | None = None
    relative_bias_m: PerAxis | None = None
    absolute_bias_m: PerAxis | None = None
    range_m: Annotated[float, Meta(gt=0, le=MAX_SEPARATION_M)] | None = None
    bearing_deg: Annotated[float, Meta(gt=0, le=30)] | None = None
    accelerometer_noise_m_s2: PerAxisAcceleration | None = None
    accelerometer_bias_m_s2: PerAxisAcceleration | None = None
    relative_correlated_m: PerAxis | None = None
    relative_correlation_s: Annotated[float, Meta(ge=1, le=1e6)] | None = None
    relative_gnss: bool = True
    max_range_m: Annotated[float, Meta(gt=0, le=MAX_SEPARATION_M)] | None = None
    timing: Timings = Timings()

    def __post_init__(self) -> None:
        freeze_arrays(self)
        if np.any(self.relative_correlated_m or ()):
            needs(self, "relative_correlated_m", "relative_correlation_s")
        needs(self, "range_m", "bearing_deg")
        needs(self, "bearing_deg", "range_m")
        needs(self, "max_range_m", "range_m")


class Environment(Struct, frozen=True, kw_only=True):
    gravity: Name = "j6"
    drag: bool = True
    ut1_minus_utc_s: Annotated[float, Meta(ge=-1, le=1)] | None = None
    polar_motion_arcsec: tuple[_Arcseconds, _Arcseconds] | None = None
    gravity_file: _FileName | None = None
    # Loading puts the file's numbers here, so that a loaded scenario, and its recording, needs no file.
    gravity_coefficients: Annotated[tuple[_Coefficient, ...], Meta(max_length=(MAX_DEGREE + 1) ** 2)] = ()
    sun_and_moon: bool = False
    density_scale: Annotated[float, Meta(ge=0, le=100)] | None = None

    def __post_init__(self) -> None:
        gravity = "".join(self.gravity.lower().replace("×", "x").split())
        structs.force_setattr(self, "gravity", gravity)
        if self.gravity_file is not None and gravity in ("j2", "point"):
            raise InputError(
                f'gravity is "{gravity}" with gravity_file; give a degree and order, or remove one'
            )
        if gravity in ZONAL_DEGREE:
            return
        if self.gravity_file is None:
            truncated(gravity, self.gravity_coefficients)
        else:
            field_size(gravity)
