"""The scenario file: its tables, their limits, and the shipped flights.

After loading, every `Relative` and `PerAxis` value is in LVLH, whatever the file's frame. An optional key
that the file leaves out is None; an optional table is always there.
"""

import difflib
import math
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from msgspec import Meta, Struct, inspect, structs
from numpy.typing import ArrayLike

from ground.burn import Vector
from ground.errors import InputError
from ground.files.schema import has_mark
from ground.files.toml import ONE_OR_THREE, ElementsTable, load_toml
from ground.orbit import EARTH_RADIUS, Array, Elements, chaser_from_relative, lvlh_from_rtn, rtn_from_lvlh

__all__ = [
    "Chaser",
    "Environment",
    "Goal",
    "Guidance",
    "Safety",
    "Scenario",
    "Sensors",
    "Start",
    "Target",
    "Uncertainty",
    "load_scenario",
    "scenario_path",
    "shipped_names",
]

MAX_NODES = 2000
MAX_ORBITS = 200
MAX_DAYS = 30
MAX_SEPARATION_M = 1e6
MAX_AREA_M2_PER_KG = 100

_SHIPPED = Path(__file__).parents[1] / "scenarios"

# A key with one of these marks changes frame with the file: as a vector, or as a size on each axis.
_SIGNED = Meta(extra={"signed": True})
Relative = Annotated[Vector, _SIGNED]
_Size = Annotated[float, Meta(ge=0, le=MAX_SEPARATION_M)]
_Share = Annotated[float, Meta(ge=0, le=0.5)]
_Tilt = Annotated[float, Meta(ge=0, le=30)]
PerAxis = Annotated[tuple[_Size, _Size, _Size], ONE_OR_THREE]
PerAxisShare = Annotated[tuple[_Share, _Share, _Share], ONE_OR_THREE]
PerAxisTilt = Annotated[tuple[_Tilt, _Tilt, _Tilt], ONE_OR_THREE]

_Speed = Annotated[float, Meta(ge=-20_000, le=20_000)]
Velocity = Annotated[tuple[_Speed, _Speed, _Speed], _SIGNED]
Mass = Annotated[float, Meta(ge=0.001, le=1e9)]
Area = Annotated[float, Meta(ge=0)]

_AT_REST = (0.0, 0.0, 0.0)
_Table = TypeVar("_Table", bound=Struct)


def _needs(table: Struct, key: str, other: str) -> None:
    if getattr(table, key) and getattr(table, other) is None:
        raise InputError(f"{key} is given without {other}, which it needs")


def _check_drag(vehicle: "Target | Chaser") -> None:
    _needs(vehicle, "drag_area_m2", "mass_kg")
    area, mass = vehicle.drag_area_m2, vehicle.mass_kg
    if area and mass and area > MAX_AREA_M2_PER_KG * mass:
        raise InputError(f"drag_area_m2 is {area:g}; it must be at most {MAX_AREA_M2_PER_KG} times mass_kg")


def _check_separation(table: Struct, *keys: str) -> None:
    for key in keys:
        range_m = math.hypot(*getattr(table, key) or ())
        if range_m > MAX_SEPARATION_M:
            raise InputError(
                f"{key} is {range_m / 1e3:,.10g} km from the target; "
                f"it must be within {MAX_SEPARATION_M / 1e3:,.0f} km"
            )


class Target(ElementsTable, frozen=True, kw_only=True):
    mass_kg: Mass | None = None
    drag_area_m2: Area | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_drag(self)


class Start(Struct, frozen=True, kw_only=True):
    position_m: Relative
    velocity_m_s: Velocity = _AT_REST

    def __post_init__(self) -> None:
        _check_separation(self, "position_m")


class Goal(Struct, frozen=True, kw_only=True):
    """A point (position and velocity are both set) or a hover box (neither is)."""

    time_s: Annotated[float, Meta(gt=0)]
    position_m: Relative | None = None
    velocity_m_s: Velocity | None = None
    tolerance_m: PerAxis | None = None
    tolerance_m_s: PerAxis | None = None
    hover_min_m: Relative | None = None
    hover_max_m: Relative | None = None
    hold_s: Annotated[float, Meta(ge=0)] | None = None

    def __post_init__(self) -> None:
        _needs(self, "hover_min_m", "hover_max_m")
        _needs(self, "hover_max_m", "hover_min_m")
        _check_separation(self, "position_m", "hover_min_m", "hover_max_m")
        if self.hover_min_m is None or self.hover_max_m is None:
            if self.position_m is None:
                raise InputError("position_m is missing; give it, or hover_min_m and hover_max_m")
            return
        for key in ("position_m", "velocity_m_s"):
            if getattr(self, key) is not None:
                raise InputError(f"{key} is given with a hover box; the goal is a point or a box, not both")
        for axis, (low, high) in enumerate(zip(self.hover_min_m, self.hover_max_m, strict=True)):
            if low > high:
                raise InputError(
                    f"hover_min_m[{axis}] is {low:g}, above hover_max_m[{axis}] at {high:g}: the box is empty"
                )

    @property
    def end_s(self) -> float:
        """When the flight is over."""
        return self.time_s + (self.hold_s or 0.0)


class Guidance(Struct, frozen=True, kw_only=True):
    cost: Literal["l1", "l2", "energy"] = "l1"
    nodes: Annotated[int, Meta(ge=2, le=MAX_NODES)] | Literal["free"] = 100
    max_burn_m_s: Annotated[float, Meta(gt=0)] | None = None
    model: Literal["corrected", "linear"] = "corrected"

    def __post_init__(self) -> None:
        if self.nodes == "free" and self.cost == "energy":
            raise InputError(
                'nodes is "free", which needs the cost "l1" or "l2": "energy" burns at every node'
            )


class Uncertainty(Struct, frozen=True, kw_only=True):
    position_m: PerAxis | None = None
    velocity_m_s: PerAxis | None = None


class Safety(Struct, frozen=True, kw_only=True):
    corridor_axis: Relative | None = None
    corridor_half_angle_deg: Annotated[float, Meta(gt=0, lt=90)] | None = None
    keep_out_m: Annotated[float, Meta(gt=0, le=MAX_SEPARATION_M)] | None = None
    drift_orbits: Annotated[float, Meta(ge=0, le=MAX_ORBITS)] | None = None

    def __post_init__(self) -> None:
        _needs(self, "corridor_axis", "corridor_half_angle_deg")
        _needs(self, "corridor_half_angle_deg", "corridor_axis")
        _needs(self, "drift_orbits", "keep_out_m")
        if self.corridor_axis and not 1e-9 <= math.hypot(*self.corridor_axis) <= 1e9:
            raise InputError("corridor_axis gives no direction; its length must be from 1e-9 to 1e9")


class Chaser(Struct, frozen=True, kw_only=True):
    mass_kg: Mass | None = None
    drag_area_m2: Area | None = None
    thrust_n: Annotated[float, Meta(ge=1e-9, le=1e9)] | None = None
    isp_s: Annotated[float, Meta(ge=1, le=1e6)] | None = None
    min_burn_m_s: Annotated[float, Meta(ge=0, le=1000)] | None = None
    thrust_error: PerAxisShare | None = None
    pointing_error_deg: PerAxisTilt | None = None

    def __post_init__(self) -> None:
        _check_drag(self)
        _needs(self, "thrust_n", "mass_kg")
        _needs(self, "isp_s", "mass_kg")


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


class Environment(Struct, frozen=True, kw_only=True):
    gravity: Literal["j6", "j2", "point"] = "j6"
    drag: bool = True


class Scenario(Struct, frozen=True, kw_only=True):
    format: int = 1
    name: Annotated[str, Meta(max_length=200)] = ""
    frame: Literal["lvlh", "rtn"] = "lvlh"
    target: Target
    start: Start
    goal: Goal
    guidance: Guidance = Guidance()
    uncertainty: Uncertainty = Uncertainty()
    safety: Safety = Safety()
    chaser: Chaser = Chaser()
    sensors: Sensors = Sensors()
    environment: Environment = Environment()

    @property
    def target_eci(self) -> Array:
        """At t = 0."""
        return self.target.elements.to_eci()

    @property
    def chaser_eci(self) -> Array:
        """At t = 0."""
        return chaser_from_relative(self.target_eci, self.start.position_m + self.start.velocity_m_s)

    def to_user_frame(self, vector_lvlh: ArrayLike) -> Vector:
        """A vector of three in the frame that the file uses."""
        rtn = rtn_from_lvlh(vector_lvlh)
        x, y, z = (rtn if self.frame == "rtn" else lvlh_from_rtn(rtn)).tolist()
        return x, y, z


def shipped_names() -> list[str]:
    return sorted(path.stem for path in _SHIPPED.glob("*.toml"))


def scenario_path(name_or_path: str | Path) -> Path:
    """The file itself, or else the shipped scenario of that name, or else the name with .toml added."""
    given, shipped = str(name_or_path), shipped_names()
    path = Path(given)
    if given.lower() in shipped and not path.is_file():
        return _SHIPPED / f"{given.lower()}.toml"
    if not path.is_file() and Path(f"{given}.toml").is_file():
        return Path(f"{given}.toml")
    if given and path.exists():
        return path
    near = difflib.get_close_matches(path.stem.lower(), shipped, n=1)
    advice = f"did you mean {near[0]}?" if near else f"those are {', '.join(shipped)}"
    raise InputError(f"{given or repr(given)}: no such file or shipped scenario; {advice}")


def load_scenario(name_or_path: str | Path) -> Scenario:
    path = scenario_path(name_or_path)
    scenario = load_toml(path, Scenario)
    if scenario.frame == "rtn":
        scenario = reframe(scenario, lvlh_from_rtn)
    goal = scenario.goal
    if goal.position_m is not None and goal.velocity_m_s is None:
        goal = structs.replace(goal, velocity_m_s=_AT_REST)
    scenario = structs.replace(scenario, name=scenario.name or path.stem, goal=goal)
    try:
        for check in (_check_duration, _check_chaser_orbit, _check_burn_limits, _check_keep_out):
            check(scenario)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return scenario


def reframe(table: _Table, change: Callable[[ArrayLike], Array]) -> _Table:
    """The table with each marked key, its own and its subtables', put through a change of axes."""
    kind = inspect.type_info(type(table))
    assert isinstance(kind, inspect.StructType)
    changed: dict[str, Any] = {}
    for field in kind.fields:
        value = getattr(table, field.name)
        if isinstance(value, Struct):
            changed[field.name] = reframe(value, change)
        elif value and has_mark(field.type, "signed"):
            changed[field.name] = tuple(change(value).tolist())
        elif value and has_mark(field.type, "one_or_three"):
            changed[field.name] = tuple(abs(change(value)).tolist())
    if "hover_min_m" in changed:
        # An axis that changes sign swaps its two faces.
        corners = changed["hover_min_m"], changed["hover_max_m"]
        changed.update(hover_min_m=tuple(map(min, *corners)), hover_max_m=tuple(map(max, *corners)))
    return structs.replace(table, **changed)


def _check_duration(scenario: Scenario) -> None:
    goal = scenario.goal
    limits = {
        f"{MAX_ORBITS} orbits": MAX_ORBITS * scenario.target.elements.period,
        f"{MAX_DAYS} days": MAX_DAYS * 86400,
    }
    words, limit_s = min(limits.items(), key=lambda limit: limit[1])
    if goal.end_s > math.ceil(limit_s):
        key = "goal.time_s + goal.hold_s" if goal.hold_s else "goal.time_s"
        raise InputError(
            f"{key} is {goal.end_s:,.10g}; it must be at most {words} ({math.ceil(limit_s):,} s)"
        )


def _check_chaser_orbit(scenario: Scenario) -> None:
    keys = "start.position_m and start.velocity_m_s"
    try:
        depth_m = EARTH_RADIUS - Elements.from_eci(scenario.chaser_eci).perigee_radius
    except InputError:
        raise InputError(f"{keys} leave the chaser unbound: its orbit is not an ellipse") from None
    if depth_m >= 0:
        raise InputError(f"{keys} put the chaser's perigee {depth_m / 1e3:,.1f} km inside the Earth")


def _check_burn_limits(scenario: Scenario) -> None:
    least, most = scenario.chaser.min_burn_m_s, scenario.guidance.max_burn_m_s
    if least and most and least > most:
        raise InputError(
            f"chaser.min_burn_m_s is {least:g}; it must be at most guidance.max_burn_m_s, {most:g}"
        )


def _check_keep_out(scenario: Scenario) -> None:
    radius_m = scenario.safety.keep_out_m or 0.0
    for table, position in (("start", scenario.start.position_m), ("goal", scenario.goal.position_m)):
        if position and math.hypot(*position) < radius_m:
            raise InputError(
                f"{table}.position_m is {math.hypot(*position):g} m from the target, "
                f"inside the keep-out sphere of safety.keep_out_m, {radius_m:g}"
            )
