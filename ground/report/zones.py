"""The shapes of a leg's rules and goal, and how far a state is from breaking each rule. All is LVLH."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ground.astro.orbit import Array
from ground.planning.mission import arrival_tolerance
from ground.report.page import GREEN, RED, SKY
from ground.scenario.model import Leg, Safety, Scenario
from ground.scenario.polytope import box_faces, corners

__all__: list[str] = []


class Zone(NamedTuple):
    """The convex hull of some points."""

    name: str
    colour: str
    points_m: Array


def _unit_sphere() -> Array:
    """A coarse grid, and a fine circle in each plane of the axes, which is the outline in a flat view."""
    angles = np.linspace(0, 2 * np.pi, 96, endpoint=False)
    circle = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    grid = [circle[::4] * np.cos(up) + (0, 0, np.sin(up)) for up in np.radians(range(-75, 76, 15))]
    return np.vstack([*(np.roll(circle, shift, axis=1) for shift in range(3)), *grid])


_SPHERE = _unit_sphere()


def ellipsoid(semi_axes_m: ArrayLike) -> Array:
    return np.asarray(_SPHERE * np.asarray(semi_axes_m))


def keep_out_zones(safety: Safety) -> Iterator[Zone]:
    if safety.keep_out_m:
        yield Zone("keep-out", RED, ellipsoid(safety.keep_out_m))


def open_zones(safety: Safety, length_m: float) -> Iterator[Zone]:
    """Those without an end, cut off this far from the target."""
    if safety.corridor_axis:
        x, y, z = np.array(safety.corridor_axis) / np.linalg.norm(safety.corridor_axis)
        pyramid = corners([*((*normal, 0.0) for normal in safety.corridor_normals), (x, y, z, 1.0)])
        yield Zone("corridor", SKY, length_m * pyramid)


def goal_zone(scenario: Scenario, leg: Leg) -> Zone:
    if leg.position_m is None:
        return Zone("hover region", GREEN, corners(leg.faces))
    x, y, z = arrival_tolerance(scenario, leg)[:3]
    return Zone("goal", GREEN, corners(box_faces((-x, -y, -z), (x, y, z))) + leg.position_m)


def outline(points: Array) -> Array:
    """The convex hull of points in a plane, as a closed loop: the farthest in each direction."""
    angles = np.linspace(0, 2 * np.pi, 384, endpoint=False) + 1e-3
    even = points / np.maximum(np.ptp(points, axis=0), 1e-12)  # so that a thin shape keeps its corners
    farthest = list(dict.fromkeys(np.argmax(even @ [np.cos(angles), np.sin(angles)], axis=0).tolist()))
    return points[[*farthest, farthest[0]]]


def range_rates_m_s(states: Array) -> Array:
    position, velocity = states[:, :3], states[:, 3:]
    return np.asarray((position * velocity).sum(axis=1) / np.maximum(np.linalg.norm(position, axis=1), 1e-9))


def margins_m(leg: Leg, times_s: Array, states: Array) -> dict[str, Array]:
    """By rule, for each state. Negative is a breach, and NaN is a time at which the rule is not in force."""
    safety, position, margins = leg.safety or Safety(), states[:, :3], {}
    if safety.keep_out_m:
        margins["keep-out"] = np.linalg.norm(position, axis=1) - safety.keep_out_m
    if safety.corridor_normals:
        margins["corridor"] = -(position @ np.transpose(safety.corridor_normals)).max(axis=1)
    if leg.faces:
        planes = np.array(leg.faces)
        depths = (planes[:, 3] - position @ planes[:, :3].T).min(axis=1)
        margins["hover"] = np.where(times_s >= leg.time_s, depths, np.nan)
    return margins
