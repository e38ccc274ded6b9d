"""A scenario's [docking] table: the final approach that follows the goal, and the limits on contact.

Vectors are in the target's docking frame: LVLH for V-bar, and LVLH turned by +90° about y for R-bar. The
chaser comes along +x of that frame, so from behind or from below.
"""

import math
from itertools import pairwise
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta, Struct
from numpy.typing import ArrayLike

from fsw.table.records import MAX_STAGES
from ground.astro.burn import Vector
from ground.astro.orbit import Array
from ground.errors import InputError
from ground.files.python_values import freeze_arrays
from ground.scenario.vehicle import BodyPoint, SmallAngle, SmallShare, Vehicle

__all__: list[str] = []

_Error = Annotated[float, Meta(ge=0, le=10)]
_Limit = Annotated[float, Meta(gt=0, le=100)]
_Range = Annotated[float, Meta(ge=0, le=100_000)]

# Without a time_limit_s, the approach may take this many times its profile, and this much longer.
_TIME_FACTOR, _SPARE_S, _SPARE_FOR_A_GO_S = 1.5, 600.0, 3600.0

# Each key's meaning, for the commented scenario. A key that may be absent has an example after it.
HELP: dict[str, str | tuple[str, str]] = {
    "docking": "a final approach from the goal to contact; needs [vehicle]",
    "docking.approach": ('"v-bar", from behind, or "r-bar", from below', '"v-bar"'),
    "docking.port_m": "the target's port, in its docking frame; the chaser comes along +x",
    "docking.reflector_m": "what the docking sensor sees, from that port",
    "docking.corridor_radius_m": "the chaser's port stays within this of the axis at contact ...",
    "docking.corridor_half_angle_deg": "... and within a cone that widens from there",
    "docking.time_limit_s": ("from the goal's end; default: 1.5 times the profile, and 600 s", "3000"),
    "docking.target_attitude_error_deg": "about each axis, 1 sigma, drawn once a flight",
    "docking.target_swing_deg": "the target also swings this far each way about each axis ...",
    "docking.target_swing_period_s": "... with this period",
    "docking.sensor": "a vehicle cannot dock without the docking sensor",
    "docking.sensor_range_m": "it sees the reflector within this range ...",
    "docking.sensor_half_angle_deg": "... and this far from body x",
    "docking.sensor_attitude_range_m": "within this range it also reads the target's attitude",
    "docking.sensor_position_error_m": "on each axis; this and the errors below are 1 sigma",
    "docking.range_noise_m": "noise in range, at contact ...",
    "docking.range_noise_share": "... plus this share of the range",
    "docking.range_bias_m": "drawn once a flight",
    "docking.range_scale_error": "share of the range, drawn once a flight",
    "docking.bearing_noise_deg": "in azimuth and elevation",
    "docking.bearing_bias_deg": "the sensor's mounting about each axis, drawn once a flight",
    "docking.attitude_noise_deg": "noise in the target's attitude, at contact ...",
    "docking.attitude_noise_deg_per_m": "... plus this for each metre of range",
    "docking.attitude_bias_deg": "drawn once a flight",
    "docking.min_closing_m_s": "limits on contact, by default those of the IDSS: the closing speed ...",
    "docking.max_closing_m_s": "... from that to this",
    "docking.max_lateral_m": "how far the ports are off centre",
    "docking.max_lateral_m_s": "how fast they move sideways",
    "docking.max_misalignment_deg": "in roll, and in pitch and yaw together",
    "docking.max_rate_deg_s": "the same for the rates",
    "docking.stages": "up to 8; default: 0.1 m/s to 20 m, 0.05 m/s to 5 m, and 0.075 m/s to contact",
    "docking.stages.wait_s": ("first hold for this long", "60"),
    "docking.stages.wait_for_go": ("true: the hold also lasts until the ground sends Resume", "false"),
    "docking.stages.speed_m_s": ("then close at this speed ...", "0.075"),
    "docking.stages.until_m": ("... until the ports are this far apart; 0 in the last stage", "0"),
}


class Stage(Struct, frozen=True, kw_only=True):
    wait_s: Annotated[float, Meta(ge=0, le=86_400)] = 0.0
    wait_for_go: bool = False
    speed_m_s: Annotated[float, Meta(ge=0.001, le=10)]
    until_m: _Range = 0.0


_USUAL_STAGES = (
    Stage(wait_s=60.0, speed_m_s=0.1, until_m=20.0),
    Stage(wait_s=120.0, speed_m_s=0.05, until_m=5.0),
    Stage(wait_s=60.0, speed_m_s=0.075),
)


class Docking(Struct, frozen=True, kw_only=True):
    approach: Literal["v-bar", "r-bar"] = "v-bar"
    port_m: BodyPoint = (-2.0, 0.0, 0.5)
    reflector_m: BodyPoint = (0.2, 0.0, -0.4)
    corridor_radius_m: _Limit = 0.1
    corridor_half_angle_deg: Annotated[float, Meta(gt=0, le=60)] = 5.0
    time_limit_s: Annotated[float, Meta(gt=0, le=1e7)] | None = None
    target_attitude_error_deg: SmallAngle = 0.5
    target_swing_deg: SmallAngle = 0.3
    target_swing_period_s: Annotated[float, Meta(ge=10, le=1e6)] = 200.0
    sensor: bool = True
    sensor_range_m: _Range = 500.0
    sensor_half_angle_deg: Annotated[float, Meta(gt=0, lt=90)] = 20.0
    sensor_attitude_range_m: _Range = 25.0
    sensor_position_error_m: _Error = 0.002
    range_noise_m: _Error = 0.003
    range_noise_share: SmallShare = 0.002
    range_bias_m: _Error = 0.005
    range_scale_error: SmallShare = 0.002
    bearing_noise_deg: SmallAngle = 0.05
    bearing_bias_deg: SmallAngle = 0.05
    attitude_noise_deg: SmallAngle = 0.1
    attitude_noise_deg_per_m: SmallAngle = 0.02
    attitude_bias_deg: SmallAngle = 0.1
    # The International Docking System Standard's Interface Definition Document, revision E, table 3.3.1.1-2.
    min_closing_m_s: _Error = 0.05
    max_closing_m_s: _Limit = 0.1
    max_lateral_m: _Limit = 0.1
    max_lateral_m_s: _Limit = 0.04
    max_misalignment_deg: _Limit = 4.0
    max_rate_deg_s: _Limit = 0.2
    stages: Annotated[tuple[Stage, ...], Meta(max_length=MAX_STAGES)] = ()

    def __post_init__(self) -> None:
        freeze_arrays(self)
        if not self.sensor:
            raise InputError("sensor is false, but a vehicle needs the docking sensor to find the port")
        if self.min_closing_m_s >= self.max_closing_m_s:
            raise InputError(
                f"min_closing_m_s is {self.min_closing_m_s:g}; "
                f"it must be below max_closing_m_s, {self.max_closing_m_s:g}"
            )
        for index, (before, stage) in enumerate(pairwise(self.stages), 1):
            if stage.until_m >= before.until_m:
                raise InputError(
                    f"stages[{index}].until_m is {stage.until_m:g}; "
                    f"it must be below that of the stage before, {before.until_m:g}"
                )
        if self.stages:
            self._check_last_stage(self.stages[-1], f"stages[{len(self.stages) - 1}]")

    @property
    def axes_lvlh(self) -> Array:
        """The docking frame's axes, a row for each."""
        return np.array([[0.0, 0, -1], [0, 1, 0], [1, 0, 0]]) if self.approach == "r-bar" else np.eye(3)

    def port_offset(self, vehicle: Vehicle, position_lvlh: ArrayLike) -> Vector:
        """The chaser's port from the target's, with its centre of mass there and both bodies aligned."""
        arm = np.subtract(vehicle.port_m, vehicle.centre_of_mass_m)
        x, y, z = (self.axes_lvlh @ np.asarray(position_lvlh) + arm - self.port_m).tolist()
        return x, y, z

    def corridor_margin(self, port_offsets: ArrayLike) -> Array:
        """How far inside the corridor's wall each offset is, measured across the axis."""
        offsets = np.asarray(port_offsets, dtype=float)
        widening = -offsets[..., 0] * math.tan(math.radians(self.corridor_half_angle_deg))
        return np.asarray(self.corridor_radius_m + widening - np.hypot(offsets[..., 1], offsets[..., 2]))

    def stages_from(self, gap_m: float) -> tuple[Stage, ...]:
        """Those given, or else the usual ones that lie ahead, ending in the middle of the closing limits."""
        if self.stages:
            return self.stages
        *early, last = _USUAL_STAGES
        closing_m_s = round((self.min_closing_m_s + self.max_closing_m_s) / 2, 9)
        ahead = (stage for stage in early if stage.until_m < gap_m)
        return *ahead, Stage(wait_s=last.wait_s, speed_m_s=max(closing_m_s, 0.001))

    def limit_s(self, gap_m: float) -> float:
        """How long an approach from this gap is flown, if it makes no contact."""
        profile_s = spare_s = 0.0
        for stage in self.stages_from(gap_m):
            profile_s += stage.wait_s + (gap_m - stage.until_m) / stage.speed_m_s
            spare_s += _SPARE_FOR_A_GO_S * stage.wait_for_go
            gap_m = stage.until_m
        return self.time_limit_s or math.ceil(_TIME_FACTOR * profile_s + _SPARE_S + spare_s)

    def _check_last_stage(self, stage: Stage, key: str) -> None:
        if stage.until_m:
            raise InputError(f"{key}.until_m is {stage.until_m:g}; the last stage ends in contact, at 0")
        if not self.min_closing_m_s <= stage.speed_m_s <= self.max_closing_m_s:
            raise InputError(
                f"{key}.speed_m_s is {stage.speed_m_s:g}; contact must be from min_closing_m_s, "
                f"{self.min_closing_m_s:g}, to max_closing_m_s, {self.max_closing_m_s:g}"
            )
