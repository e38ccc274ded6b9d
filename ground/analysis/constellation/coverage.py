"""What a full or partly filled pattern offers a user on the ground: satellites in view, and GDOP.

Satellites keep to their mean circles. There is no calendar: Greenwich lies along x at t = 0.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ground.analysis.constellation.pattern import Circles
from ground.astro.orbit import EARTH_RADIUS, Array

__all__: list[str] = []

EARTH_RATE = 7.292115e-5
WGS84_FLATTENING = 1 / 298.257223563

_PAIRS_AT_ONCE = 500_000


class Sites(NamedTuple):
    """Places on the ground, in rows: Earth-fixed positions, and the unit vectors of their horizons."""

    position: Array
    east: Array
    north: Array
    up: Array

    @classmethod
    def at(cls, latitude: ArrayLike, longitude: ArrayLike, flattening: float = WGS84_FLATTENING) -> "Sites":
        import erfa

        lat, lon = (
            angle.ravel() for angle in np.broadcast_arrays(np.asarray(latitude), np.asarray(longitude))
        )
        east = np.column_stack((-np.sin(lon), np.cos(lon), np.zeros(len(lon))))
        up = erfa.s2c(lon, lat)
        return cls(erfa.gd2gce(EARTH_RADIUS, flattening, lon, lat, 0.0), east, np.cross(up, east), up)

    @classmethod
    def over_the_globe(cls, count: int) -> "Sites":
        """A Fibonacci lattice, in which every site stands for the same area."""
        k = np.arange(count)
        return cls.at(np.arcsin((2 * k + 1) / count - 1), k * math.pi * (3 - math.sqrt(5)))


class Score(NamedTuple):
    """One entry for each site. GDOP is infinite where the satellites in view fix no position."""

    in_view: NDArray[np.intp]
    gdop: Array


def earth_fixed(orbits: Circles, time: float = 0.0) -> Array:
    """The satellites' positions, in rows."""
    planes, plane_of = orbits.planes()
    rates = np.array([(r.raan, r.arg_latitude) for r in (planes[k].rates for k in range(len(planes)))])[
        plane_of
    ]
    node, phase = orbits.raan + (rates[:, 0] - EARTH_RATE) * time, orbits.phase + rates[:, 1] * time
    x, y, z = (
        np.cos(phase),
        np.sin(phase) * np.cos(orbits.inclination),
        np.sin(phase) * np.sin(orbits.inclination),
    )
    cos, sin = np.cos(node), np.sin(node)
    return np.column_stack([orbits.radius * part for part in (x * cos - y * sin, x * sin + y * cos, z)])


def look_angles(sites: Sites, positions: Array) -> tuple[Array, Array, Array]:
    """Elevation, azimuth (east from north) and range, each as sites by satellites."""
    sight = positions - sites.position[:, None]
    east, north, up = (np.einsum("sij,sj->si", sight, axis) for axis in sites[1:])
    level = np.hypot(east, north)
    return np.arctan2(up, level), np.arctan2(east, north) % math.tau, np.hypot(level, up)


def score(sites: Sites, positions: Array, mask: float = 0.0) -> Score:
    """Count the satellites at or above the elevation `mask`, and take the GDOP of them all."""
    blocks = np.array_split(np.arange(len(sites.up)), 1 + len(sites.up) * len(positions) // _PAIRS_AT_ONCE)
    parts = [_score(sites.position[block], sites.up[block], positions, mask) for block in blocks]
    return Score(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _score(place: Array, up: Array, positions: Array, mask: float) -> Score:
    height = up @ positions.T - np.sum(up * place, axis=1)[:, None]
    squares = np.sum(positions**2, axis=1) - 2 * place @ positions.T + np.sum(place**2, axis=1)[:, None]
    distance = np.sqrt(np.maximum(squares, 1.0))
    site, satellite = np.nonzero(height >= math.sin(mask) * distance)
    rows = [*((place[site] - positions[satellite]).T / distance[site, satellite]), np.ones(len(site))]
    normal = np.empty((len(place), 4, 4))
    for j, k in zip(*np.tril_indices(4), strict=True):
        normal[:, j, k] = normal[:, k, j] = np.bincount(site, rows[j] * rows[k], len(place))
    in_view, gdop = np.bincount(site, minlength=len(place)), np.full(len(place), np.inf)
    fixed = np.flatnonzero((in_view >= 4) & (np.linalg.det(normal) > 1e-12))
    gdop[fixed] = np.sqrt(np.trace(np.linalg.inv(normal[fixed]), axis1=1, axis2=2))
    return Score(in_view, gdop)
