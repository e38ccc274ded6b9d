"""The scenario file: its tables put together.

After loading, every `Relative` and `PerAxis` value is in LVLH, whatever the file's frame. An optional key
that the file leaves out is None; an optional table is always there, but for [camera], [vehicle] and
[docking].
"""

import math
from collections.abc import Callable
from typing import Annotated, Any, Literal, TypeVar

from msgspec import Meta, Struct, structs
from numpy.typing import ArrayLike

from ground.astro.burn import Vector
from ground.astro.orbit import Array, chaser_from_relative, lvlh_from_rtn, rtn_from_lvlh
from ground.files.schema import has_mark, layout
from ground.scenario.camera import Camera
from ground.scenario.docking import Docking
from ground.scenario.faults import Fault, Wire
from ground.scenario.goals import Goal, Leg, Safety
from ground.scenario.monitors import Monitors
from ground.scenario.onboard import Onboard, overridden
from ground.scenario.tables import (
    AT_REST,
    Chaser,
    Environment,
    Guidance,
    Name,
    Sensors,
    Start,
    Target,
    Uncertainty,
)
from ground.scenario.timing import SensorTiming, Timing
from ground.scenario.vehicle import Thruster, Vehicle

__all__ = [
    "Chaser",
    "Environment",
    "Goal",
    "Guidance",
    "Leg",
    "Safety",
    "Scenario",
    "Sensors",
    "Start",
    "Target",
    "Uncertainty",
]

MAX_LEGS = 7
MAX_FAULTS = 64
_SIZES = ("one_or_three", "per_axis")  # the marks of a size on each axis

_Table = TypeVar("_Table", bound=Struct)
_Goal = TypeVar("_Goal", bound=Goal)


class Scenario(Struct, frozen=True, kw_only=True):
    format: int = 1
    name: Name = ""
    frame: Literal["lvlh", "rtn"] = "lvlh"
    epoch: Name | None = None
    target: Target
    start: Start
    legs: Annotated[tuple[Leg, ...], Meta(max_length=MAX_LEGS)] = ()
    goal: Goal
    guidance: Guidance = Guidance()
    uncertainty: Uncertainty = Uncertainty()
    safety: Safety = Safety()
    chaser: Chaser = Chaser()
    sensors: Sensors = Sensors()
    camera: Camera | None = None
    environment: Environment = Environment()
    wire: Wire = Wire()
    faults: Annotated[tuple[Fault, ...], Meta(max_length=MAX_FAULTS)] = ()
    vehicle: Vehicle | None = None
    docking: Docking | None = None
    onboard: Onboard = Onboard()
    monitors: Monitors = Monitors()

    @property
    def as_told(self) -> "Scenario":
        """The scenario as the board is told it: with [onboard.*] applied, and no burns by the target."""
        told: dict[str, Any] = {
            name: overridden(getattr(self, name), overrides, name)
            for name, overrides in structs.asdict(self.onboard).items()
        }
        if self.target.burns:
            told["target"] = structs.replace(told["target"], burns=())
        return structs.replace(self, onboard=Onboard(), **told)

    @property
    def without_target_burns(self) -> "Scenario":
        """The truth as far as a planner can know it."""
        if not self.target.burns:
            return self
        return structs.replace(self, target=structs.replace(self.target, burns=()))

    @property
    def all_legs(self) -> tuple[Leg, ...]:
        """The legs and then the goal, each with a name, its safety rules and, for a point, a velocity."""
        legs = *self.legs, Leg(name="goal", **structs.asdict(self.goal))
        return tuple(
            structs.replace(
                with_velocity(leg),
                name=leg.name or f"leg {number}",
                safety=self.safety if leg.safety is None else leg.safety,
            )
            for number, leg in enumerate(legs, 1)
        )

    @property
    def relative_sensors(self) -> list[str]:
        """Those that it has, as a fault names them."""
        sensors = self.sensors
        fitted = {
            "relative_gnss": sensors.relative_gnss,
            "range_bearing": sensors.range_m,
            "camera": self.camera,
        }
        return [name for name, table in fitted.items() if table]

    @property
    def thrusters(self) -> tuple[Thruster, ...]:
        """Those of [vehicle]. A point has none of its own, and thrusts along the LVLH axes."""
        return self.vehicle.thrusters if self.vehicle else ()

    @property
    def fitted_sensors(self) -> list[str]:
        """Every sensor that it has, as a fault names them, in the order in which a frame sends them."""
        mounted = {"gyro": self.vehicle, "star_tracker": self.vehicle, "docking_sensor": self.docking}
        on_body = [name for name, table in mounted.items() if table]
        return ["accelerometer", "absolute_gnss", *self.relative_sensors, *on_body]

    def sensor_timing(self, sensor: str) -> Timing:
        """Its [sensors.timing] table, with `camera.period_s` and `sensors.latency_s` as the defaults."""
        period_s = self.camera.period_s if self.camera and sensor == "camera" else 1
        latency_s = math.ceil(self.sensors.latency_s or 0) if sensor.endswith("_gnss") else 0
        given: SensorTiming = getattr(self.sensors.timing, sensor) or SensorTiming()
        return given.over(Timing(float(period_s), float(latency_s), 0.0))

    @property
    def leg_keys(self) -> list[str]:
        """How an error names each of `all_legs`."""
        return [f"legs[{index}]" for index in range(len(self.legs))] + ["goal"]

    @property
    def docking_gap_m(self) -> float:
        """From port to port at the goal, where the final approach starts; 0 if there is none."""
        if not (self.vehicle and self.docking and self.goal.position_m):
            return 0.0
        return -self.docking.port_offset(self.vehicle, self.goal.position_m)[0]

    @property
    def end_s(self) -> float:
        """When the flight ends, unless contact ends it sooner."""
        return self.goal.end_s + (self.docking.limit_s(self.docking_gap_m) if self.docking else 0.0)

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

    def states_in_user_frame(self, states_lvlh: Array) -> Array:
        """Rows of six in the frame that the file uses."""
        return rtn_from_lvlh(states_lvlh) if self.frame == "rtn" else states_lvlh


def reframe(table: _Table, change: Callable[[ArrayLike], Array]) -> _Table:
    """The table with each marked key, its own and its subtables', put through a change of axes."""
    changed: dict[str, Any] = {}
    for field in layout(type(table)).fields:
        value = getattr(table, field.name)
        if isinstance(value, Struct):
            changed[field.name] = reframe(value, change)
        elif isinstance(value, tuple) and value and isinstance(value[0], Struct):
            changed[field.name] = tuple(reframe(item, change) for item in value)
        elif value and field.name == "hover_faces":
            changed[field.name] = tuple((*change(face[:3]).tolist(), face[3]) for face in value)
        elif value and has_mark(field.type, "signed"):
            changed[field.name] = tuple(change(value).tolist())
        elif isinstance(value, tuple) and any(has_mark(field.type, mark) for mark in _SIZES):
            changed[field.name] = tuple(abs(change(value)).tolist())
    if "hover_min_m" in changed:
        # An axis that changes sign swaps its two faces.
        corners = changed["hover_min_m"], changed["hover_max_m"]
        changed.update(hover_min_m=tuple(map(min, *corners)), hover_max_m=tuple(map(max, *corners)))
    return structs.replace(table, **changed)


def with_velocity(goal: _Goal) -> _Goal:
    return structs.replace(goal, velocity_m_s=AT_REST) if goal.position_m and not goal.velocity_m_s else goal
