"""Small convex regions of space, given as faces (nx, ny, nz, limit) that mean n·r <= limit with a unit n."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from ground.astro.burn import Vector
from ground.astro.orbit import Array

__all__: list[str] = []

Face = tuple[float, float, float, float]


def box_faces(low: Vector, high: Vector) -> tuple[Face, ...]:
    return (
        (1.0, 0.0, 0.0, high[0]),
        (-1.0, 0.0, 0.0, 0.0 - low[0]),
        (0.0, 1.0, 0.0, high[1]),
        (0.0, -1.0, 0.0, 0.0 - low[1]),
        (0.0, 0.0, 1.0, high[2]),
        (0.0, 0.0, -1.0, 0.0 - low[2]),
    )


def cube_faces(half_width: float) -> tuple[Face, ...]:
    return box_faces((-half_width, -half_width, -half_width), (half_width, half_width, half_width))


def corners(faces: Sequence[Face]) -> Array:
    """The vertices of a bounded region, in rows, some more than once. An empty region has none."""
    planes = np.array(faces)
    triples = planes[list(combinations(range(len(planes)), 3))]
    triples = triples[np.abs(np.linalg.det(triples[:, :, :3])) > 1e-12]
    points = np.linalg.solve(triples[:, :, :3], triples[:, :, 3:])[:, :, 0]
    excess = (points @ planes[:, :3].T - planes[:, 3]).max(axis=1)
    inside: Array = points[excess <= 1e-12 * (1 + np.linalg.norm(points, axis=1))]
    return inside


def open_direction(faces: Sequence[Face]) -> Array | None:
    """A direction in which no face is ever met, if there is one."""
    rays = corners([(x, y, z, 0.0) for x, y, z, _ in faces] + list(cube_faces(1.0)))
    rays = rays[np.abs(rays).max(axis=1) > 0.5]
    return rays[np.argmin(np.linalg.norm(rays, axis=1))] + 0.0 if len(rays) else None
