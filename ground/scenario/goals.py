"""Where a scenario goes: its goal, the legs before it, and the safety rules on the way."""

import math
from collections.abc import Iterable
from typing import Annotated, Literal

import numpy as np
from msgspec import Meta, Struct

from ground.astro.burn import Vector
from ground.errors import InputError
from ground.files.python_values import freeze_arrays
from ground.files.toml import Angle
from ground.scenario.keep_out import KeepOut
from ground.scenario.polytope import Face, box_faces, corners, cube_faces, open_direction
from ground.scenario.tables import (
    AT_REST,
    MAX_ORBITS,
    MAX_SEPARATION_M,
    UNSET,
    Name,
    PerAxis,
    Relative,
    SixElements,
    Velocity,
    check_separation,
    needs,
)

__all__: list[str] = []

MAX_FACES = 16
_FARTHEST = f"{MAX_SEPARATION_M / 1e3:,.0f} km"


_Radius = Annotated[float, Meta(gt=0, le=MAX_SEPARATION_M)]
_Size = Annotated[float, Meta(ge=0, le=MAX_SEPARATION_M)]
# Lists with a length, not tuple[a, b, c]: see _PAIR in faults.py.
_SemiAxes = Annotated[tuple[_Radius, ...], Meta(min_length=3, max_length=3, extra={"per_axis": True})]
_Tolerances = Annotated[tuple[_Size | Literal["free"], ...], Meta(min_length=6, max_length=6)]
_ORBIT_KEYS = ("elements_m", "safety_ellipse_m", "fly_around_m")
_REGION_KEYS = ("hover_min_m", "hover_faces")


class Safety(Struct, frozen=True, kw_only=True):
    corridor_axis: Relative | None = None
    corridor_half_angle_deg: Annotated[float, Meta(gt=0, lt=90)] | None = None
    corridor_apex_m: Relative | None = None
    keep_out_m: _Radius | _SemiAxes | None = None
    drift_orbits: Annotated[float, Meta(ge=0, le=MAX_ORBITS)] | Literal["all"] | None = None
    max_closing_m_s: Annotated[float, Meta(ge=1e-6, le=20_000)] | None = None

    def __post_init__(self) -> None:
        freeze_arrays(self)
        needs(self, "corridor_axis", "corridor_half_angle_deg")
        needs(self, "corridor_half_angle_deg", "corridor_axis")
        needs(self, "corridor_apex_m", "corridor_axis")
        needs(self, "drift_orbits", "keep_out_m")
        check_separation(self, "corridor_apex_m")
        if self.corridor_axis and not 1e-9 <= math.hypot(*self.corridor_axis) <= 1e9:
            raise InputError("corridor_axis gives no direction; its length must be from 1e-9 to 1e9")

    @property
    def corridor_normals(self) -> tuple[Vector, ...]:
        """The pyramid's four unit outward normals from its apex, opposite ones in pairs, or none."""
        if self.corridor_axis is None or self.corridor_half_angle_deg is None:
            return ()
        axis = np.array(self.corridor_axis) / math.hypot(*self.corridor_axis)
        side = np.eye(3)[1 if math.hypot(axis[0], axis[2]) > 1e-6 else 2]
        second = np.cross(axis, side)
        second /= np.linalg.norm(second)
        first = np.cross(second, axis)
        angle = math.radians(self.corridor_half_angle_deg)
        normals = math.cos(angle) * np.array([first, -first, second, -second]) - math.sin(angle) * axis
        return tuple((x, y, z) for x, y, z in (normals + 0.0).tolist())

    @property
    def corridor_faces(self) -> tuple[Face, ...]:
        """As (nx, ny, nz, limit_m): inside is n·r <= limit."""
        apex = self.corridor_apex_m or AT_REST
        return tuple((*normal, float(np.dot(normal, apex)) + 0.0) for normal in self.corridor_normals)

    @property
    def zone(self) -> KeepOut | None:
        """What the chaser itself must keep out of."""
        if self.keep_out_m is None:
            return None
        x, y, z = self.keep_out_m if isinstance(self.keep_out_m, tuple) else (self.keep_out_m,) * 3
        return KeepOut((x, y, z))

    @property
    def drift_zone(self) -> KeepOut | None:
        """What a failure drift must keep out of, if passive safety is asked for."""
        zone = self.zone
        return zone._replace(along_axis=self.drift_orbits == "all") if zone and self.drift_orbits else None

    @property
    def followed_orbits(self) -> float:
        """For how long a drift is followed. Its distance from the along-track axis repeats each orbit."""
        return 1.0 if isinstance(self.drift_orbits, str) else self.drift_orbits or 0.0


class Goal(Struct, frozen=True, kw_only=True):
    """A point (position and velocity are both set), a relative orbit (`orbit_m`), or a hover region."""

    time_s: Annotated[float, Meta(gt=0)] = UNSET
    time_orbits: Annotated[float, Meta(gt=0, le=MAX_ORBITS)] | None = None  # loading turns it into time_s
    position_m: Relative | None = None
    velocity_m_s: Velocity | None = None
    periodic: bool = False
    tolerance_m: PerAxis | None = None
    tolerance_m_s: PerAxis | None = None
    hover_min_m: Relative | None = None
    hover_max_m: Relative | None = None
    hover_faces: Annotated[tuple[Face, ...], Meta(min_length=1, max_length=MAX_FACES)] | None = None
    safety_ellipse_m: tuple[_Radius, _Radius] | None = None
    fly_around_m: _Radius | None = None
    centre_m: Annotated[float, Meta(ge=-MAX_SEPARATION_M, le=MAX_SEPARATION_M)] | None = None
    phase_deg: Angle | None = None
    elements_m: SixElements | None = None
    elements_tolerance_m: _Tolerances | None = None
    hold_s: Annotated[float, Meta(ge=0)] | None = None
    hold_orbits: Annotated[float, Meta(ge=0, le=MAX_ORBITS)] | None = None  # and this into hold_s

    def __post_init__(self) -> None:
        freeze_arrays(self)
        self._check_times()
        needs(self, "hover_min_m", "hover_max_m")
        needs(self, "hover_max_m", "hover_min_m")
        check_separation(self, "position_m", "hover_min_m", "hover_max_m")
        if not self.is_ellipse:
            self._refuse(
                ("centre_m", "phase_deg"), "without safety_ellipse_m or fly_around_m, which it needs"
            )
        if self.orbit_m:
            self._check_orbit()
            return
        self._refuse(("elements_tolerance_m",), "without elements_m or an ellipse, which it needs")
        if self.hover_min_m or self.hover_faces:
            self._check_region()
        elif self.position_m is None:
            raise InputError(
                "position_m is missing; give it, or hover_min_m and hover_max_m, or hover_faces, "
                "or safety_ellipse_m, fly_around_m or elements_m"
            )

    def _refuse(self, keys: Iterable[str], why: str) -> None:
        for key in keys:
            if (value := getattr(self, key)) is not None and value is not False:
                raise InputError(f"{key} is given {why}")

    def _check_times(self) -> None:
        if not math.isnan(self.time_s):
            self._refuse(("time_orbits",), "with time_s; remove one of them")
        elif self.time_orbits is None:
            raise InputError("time_s is missing; give it, or time_orbits")
        if self.hold_s is not None:
            self._refuse(("hold_orbits",), "with hold_s; remove one of them")

    def _check_orbit(self) -> None:
        kind, *others = (key for key in _ORBIT_KEYS if getattr(self, key))
        others += ["position_m", "velocity_m_s", *_REGION_KEYS]
        self._refuse(others, f"with {kind}, which is the whole goal; remove one of them")
        if self.in_elements:
            self._refuse(("periodic",), "for a goal in elements; remove it")
            self._refuse(("tolerance_m", "tolerance_m_s"), "for a goal in elements; use elements_tolerance_m")

    def _check_region(self) -> None:
        why = "with a hover region; the goal is a point or a region, not both"
        self._refuse(("position_m", "velocity_m_s", "periodic"), why)
        for axis, (low, high) in enumerate(zip(self.hover_min_m or (), self.hover_max_m or (), strict=True)):
            if low > high:
                raise InputError(
                    f"hover_min_m[{axis}] is {low:g}, above hover_max_m[{axis}] at {high:g}: the box is empty"
                )
        if self.hover_faces:
            self._check_polytope()

    @property
    def end_s(self) -> float:
        """When the hold is over."""
        return self.time_s + (self.hold_s or 0.0)

    @property
    def is_ellipse(self) -> bool:
        return bool(self.safety_ellipse_m or self.fly_around_m)

    @property
    def in_elements(self) -> bool:
        """Whether the arrival is judged in elements."""
        is_state = self.periodic or self.tolerance_m or self.tolerance_m_s
        return bool(self.elements_m or self.elements_tolerance_m or (self.is_ellipse and not is_state))

    @property
    def has_box(self) -> bool:
        """Whether the arrival is judged in position and velocity."""
        return not (self.faces or self.in_elements)

    @property
    def orbit_m(self) -> tuple[float, float, float, float, float, float] | None:
        """The mean relative elements of a goal that is given by them, or as an ellipse."""
        if not self.is_ellipse:
            return self.elements_m
        radial, normal = self.safety_ellipse_m or (self.fly_around_m or 0.0, 0.0)
        # By default δix is 0, so that J2 changes neither δi nor δλ.
        from_y = math.radians(0.0 if self.phase_deg is None else self.phase_deg - 90)
        x, y = 0.0 - math.sin(from_y), math.cos(from_y)
        return 0.0, self.centre_m or 0.0, radial * x, radial * y, normal * x, normal * y

    @property
    def faces(self) -> tuple[Face, ...]:
        """The hover region as (nx, ny, nz, limit_m) with unit normals, the box's first. A point has none."""
        faces = box_faces(self.hover_min_m, self.hover_max_m) if self.hover_min_m and self.hover_max_m else ()
        for x, y, z, limit in self.hover_faces or ():
            size = math.hypot(x, y, z)
            faces += ((x / size, y / size, z / size, limit / size),)
        return faces

    def _check_polytope(self) -> None:
        for index, (*normal, limit) in enumerate(self.hover_faces or ()):
            if not 1e-9 <= math.hypot(*normal) <= 1e9:
                raise InputError(
                    f"hover_faces[{index}] gives no direction; its normal's length must be from 1e-9 to 1e9"
                )
            if abs(limit) > MAX_SEPARATION_M * math.hypot(*normal):
                raise InputError(f"hover_faces[{index}] must pass within {_FARTHEST} of the target")
        faces = self.faces
        if len(faces) > MAX_FACES:
            raise InputError(
                f"hover_faces and the box have {len(faces)} faces; together they may have at most {MAX_FACES}"
            )
        vertices = corners(faces + cube_faces(1000 * MAX_SEPARATION_M))
        if not len(vertices):
            raise InputError("hover_faces leave no point inside every face: the region is empty")
        if (direction := open_direction(faces)) is not None:
            shown = ", ".join(f"{round(part, 3) + 0.0:g}" for part in direction)
            raise InputError(f"hover_faces leave the region unbounded: no face closes it along [{shown}]")
        if np.linalg.norm(vertices, axis=1).max() > MAX_SEPARATION_M:
            raise InputError(f"hover_faces must keep the whole region within {_FARTHEST} of the target")


class Leg(Goal, frozen=True, kw_only=True):
    """A goal on the way. Without `safety` of its own it takes the scenario's."""

    name: Name = ""
    safety: Safety | None = None
