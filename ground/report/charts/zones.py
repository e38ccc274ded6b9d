"""The shapes of a leg's rules and goal, and how far a state is from breaking each rule. All is LVLH."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ground.astro.orbit import Array
from ground.planning.mission import arrival_tolerance, goal_state
from ground.report.charts.palette import GREEN, PURPLE, RED, SKY
from ground.scenario.docking import Docking
from ground.scenario.model import Leg, Safety, Scenario
from ground.scenario.polytope import Face, box_faces, corners
from ground.scenario.vehicle import Vehicle

__all__: list[str] = []

RULE_ZONES = ("keep-out", "corridor", "drifts' keep-out")


class Zone(NamedTuple):
    """The convex hull of some points."""

    name: str
    colour: str
    points_m: Array
    cut_m: Array | None = None  # of a zone without an end: a piece of it, for the 3-D view


_ANGLES = np.linspace(0, 2 * np.pi, 96, endpoint=False)
_CIRCLE = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES), 0 * _ANGLES])
# A fine circle in each plane of the axes, which is the outline in a flat view, and a coarse grid.
_SPHERE = np.vstack(
    [np.roll(_CIRCLE, shift, axis=1) for shift in range(3)]
    + [_CIRCLE[::4] * np.cos(up) + (0, 0, np.sin(up)) for up in np.radians(range(-75, 76, 15))]
)


def ellipsoid(semi_axes_m: ArrayLike) -> Array:
    return np.asarray(_SPHERE * np.asarray(semi_axes_m))


def keep_out_zones(safety: Safety) -> Iterator[Zone]:
    if zone := safety.zone:
        yield Zone("keep-out", RED, ellipsoid(zone.semi_axes_m))


def open_zones(safety: Safety, framed_m: Array) -> Iterator[Zone]:
    """Those without an end. Each runs far beyond these points, and its piece just past them."""
    far_m = 30 * abs(framed_m).max()
    if safety.corridor_axis:
        axis, apex = np.array(safety.corridor_axis), np.array(safety.corridor_apex_m or (0.0, 0.0, 0.0))
        x, y, z = axis = axis / np.linalg.norm(axis)
        pyramid = corners([*((*normal, 0.0) for normal in safety.corridor_normals), (x, y, z, 1.0)])
        length_m = max(((framed_m - apex) @ axis).max(), 1e-3)
        yield Zone("corridor", SKY, apex + (far_m + length_m) * pyramid, apex + length_m * pyramid)
    if (zone := safety.drift_zone) and zone.along_axis:
        ring = np.roll(_CIRCLE, 1, axis=1) * zone.semi_axes_m
        whole, piece = (
            np.vstack([np.add(ring, (end, 0, 0)) for end in ends])
            for ends in ((-far_m, far_m), (framed_m[:, 0].min(), framed_m[:, 0].max()))
        )
        yield Zone("drifts' keep-out", PURPLE, whole, piece)


def docking_corridor(docking: Docking, vehicle: Vehicle, gap_m: float) -> Zone:
    """Out to this gap. It binds the port, so it is moved to where the centre of mass then is, if aligned."""
    along_m = np.array([(0.0, 0.0, 0.0), (-gap_m, 0.0, 0.0)])
    across = np.roll(_CIRCLE, 1, axis=1)
    rings = [
        end + radius * across for end, radius in zip(along_m, docking.corridor_margin(along_m), strict=True)
    ]
    centres_m = np.vstack(rings) - docking.port_offset(vehicle, (0, 0, 0))
    return Zone("corridor", SKY, centres_m @ docking.axes_lvlh)


def goal_zone(scenario: Scenario, leg: Leg) -> Zone:
    """The hover region or the arrival box. A goal in elements has no box in space, so it is a point."""
    if leg.faces:
        return Zone("hover region", GREEN, corners(leg.faces))
    x, y, z = (0.0, 0.0, 0.0) if leg.in_elements else arrival_tolerance(scenario, leg)[:3]
    return Zone("goal", GREEN, corners(box_faces((-x, -y, -z), (x, y, z))) + goal_state(scenario, leg)[:3])


def outline(points: Array) -> Array:
    """The convex hull of points in a plane, as a closed loop: the farthest in each direction."""
    angles = np.linspace(0, 2 * np.pi, 384, endpoint=False) + 1e-3
    even = points / np.maximum(np.ptp(points, axis=0), 1e-12)  # so that a thin shape keeps its corners
    farthest = list(dict.fromkeys(np.argmax(even @ [np.cos(angles), np.sin(angles)], axis=0).tolist()))
    return points[[*farthest, farthest[0]]]


def margins_m(leg: Leg, times_s: Array, states: Array) -> dict[str, Array]:
    """By rule, for each state. Negative is a breach, and NaN is a time at which the rule is not in force."""
    safety, position, margins = leg.safety or Safety(), states[:, :3], {}
    if zone := safety.zone:
        margins["keep-out"] = zone.distances_m(position)
    if safety.corridor_faces:
        margins["corridor"] = _depths(safety.corridor_faces, position)
    if leg.faces:
        margins["hover"] = np.where(times_s >= leg.time_s, _depths(leg.faces, position), np.nan)
    return margins


def _depths(faces: Sequence[Face], positions_m: Array) -> Array:
    planes = np.array(faces)
    return np.asarray((planes[:, 3] - positions_m @ planes[:, :3].T).min(axis=1))
