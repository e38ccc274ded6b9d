"""The keep-out zone's geometry: an ellipsoid along the LVLH axes, or its tube about the along-track axis."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ground.astro.burn import Vector
from ground.astro.orbit import Array

__all__: list[str] = []

_HALVINGS = 40


class KeepOut(NamedTuple):
    """With `along_axis`, the elliptic cylinder that has the y and z semi-axes. Its z is from that axis."""

    semi_axes_m: Vector
    along_axis: bool = False

    @property
    def is_sphere(self) -> bool:
        return not self.along_axis and len(set(self.semi_axes_m)) == 1

    @property
    def first_axis(self) -> int:
        """Of those on which it has an end."""
        return int(self.along_axis)

    @property
    def least_m(self) -> float:
        return min(self.semi_axes_m[self.first_axis :])

    @property
    def weights(self) -> Vector:
        """Factors, at most 1, that turn it into a sphere or a round cylinder whose radius is `least_m`."""
        x, y, z = (self.least_m / axis for axis in self.semi_axes_m)
        return 0.0 if self.along_axis else x, y, z

    def distances_m(self, positions_m: ArrayLike) -> Array:
        """From each position to the surface; negative inside."""
        points, axes = np.asarray(positions_m)[..., self.first_axis :], self.semi_axes_m[self.first_axis :]
        if len(set(axes)) == 1:
            return np.asarray(np.linalg.norm(points, axis=-1) - axes[0])
        return distance_to_ellipsoid(points, np.array(axes))


def distance_to_ellipsoid(points: Array, semi_axes: Array) -> Array:
    """Signed, in any number of dimensions, along the last axis of both arrays.

    The nearest point is a² p / (a² + t), where t is the one root above -min a² that puts it on the surface.
    """
    # A point is moved a hair off each plane of symmetry, on which that root can vanish.
    sizes, squares = np.maximum(abs(points), 1e-12 * semi_axes), semi_axes**2
    least = squares.min(axis=-1, keepdims=True)
    pulls, gaps = semi_axes * sizes, squares - least
    low, high = pulls.min(axis=-1, keepdims=True), np.linalg.norm(pulls, axis=-1, keepdims=True)
    for _ in range(_HALVINGS):
        middle = np.sqrt(low * high)  # t + min a², which spans many powers of ten
        is_outside = ((pulls / (gaps + middle)) ** 2).sum(axis=-1, keepdims=True) > 1
        low, high = np.where(is_outside, middle, low), np.where(is_outside, high, middle)
    return np.asarray((high - least)[..., 0] * np.linalg.norm(sizes / (gaps + high), axis=-1))
