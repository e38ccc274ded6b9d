"""Where a scenario goes: its goal, the legs before it, and the safety rules on the way."""

import math
from typing import Annotated

import numpy as np
from msgspec import Meta, Struct

from ground.astro.burn import Vector
from ground.errors import InputError
from ground.files.python_values import freeze_arrays
from ground.scenario.polytope import Face, box_faces, corners, cube_faces, open_direction
from ground.scenario.tables import (
    MAX_ORBITS,
    MAX_SEPARATION_M,
    Name,
    PerAxis,
    Relative,
    Velocity,
    check_separation,
    needs,
)

__all__: list[str] = []

MAX_FACES = 16
_FARTHEST = f"{MAX_SEPARATION_M / 1e3:,.0f} km"


class Safety(Struct, frozen=True, kw_only=True):
    corridor_axis: Relative | None = None
    corridor_half_angle_deg: Annotated[float, Meta(gt=0, lt=90)] | None = None
    keep_out_m: Annotated[float, Meta(gt=0, le=MAX_SEPARATION_M)] | None = None
    drift_orbits: Annotated[float, Meta(ge=0, le=MAX_ORBITS)] | None = None

    def __post_init__(self) -> None:
        freeze_arrays(self)
        needs(self, "corridor_axis", "corridor_half_angle_deg")
        needs(self, "corridor_half_angle_deg", "corridor_axis")
        needs(self, "drift_orbits", "keep_out_m")
        if self.corridor_axis and not 1e-9 <= math.hypot(*self.corridor_axis) <= 1e9:
            raise InputError("corridor_axis gives no direction; its length must be from 1e-9 to 1e9")

    @property
    def corridor_normals(self) -> tuple[Vector, ...]:
        """The pyramid's four unit outward normals (inside is n·r <= 0), opposite ones in pairs, or none."""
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


class Goal(Struct, frozen=True, kw_only=True):
    """A point (position and velocity are both set) or a hover region (neither is)."""

    time_s: Annotated[float, Meta(gt=0)]
    position_m: Relative | None = None
    velocity_m_s: Velocity | None = None
    periodic: bool = False
    tolerance_m: PerAxis | None = None
    tolerance_m_s: PerAxis | None = None
    hover_min_m: Relative | None = None
    hover_max_m: Relative | None = None
    hover_faces: Annotated[tuple[Face, ...], Meta(min_length=1, max_length=MAX_FACES)] | None = None
    hold_s: Annotated[float, Meta(ge=0)] | None = None

    def __post_init__(self) -> None:
        freeze_arrays(self)
        needs(self, "hover_min_m", "hover_max_m")
        needs(self, "hover_max_m", "hover_min_m")
        check_separation(self, "position_m", "hover_min_m", "hover_max_m")
        if not (self.hover_min_m or self.hover_faces):
            if self.position_m is None:
                raise InputError(
                    "position_m is missing; give it, or hover_min_m and hover_max_m, or hover_faces"
                )
            return
        for key in ("position_m", "velocity_m_s", "periodic"):
            if getattr(self, key):
                raise InputError(
                    f"{key} is given with a hover region; the goal is a point or a region, not both"
                )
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
