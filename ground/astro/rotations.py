"""Quaternions: Hamilton's, scalar first, taking body vectors to the outer frame. Rows may be stacked."""

import numpy as np
from numpy.typing import ArrayLike

from ground.astro.orbit import Array

__all__: list[str] = []


def rotated(attitude: ArrayLike, vector: ArrayLike) -> Array:
    """A body vector in the outer frame."""
    q, v = np.asarray(attitude, dtype=float), np.asarray(vector, dtype=float)
    once = np.cross(q[..., 1:], v)
    return np.asarray(v + 2 * (q[..., :1] * once + np.cross(q[..., 1:], once)))


def turned(attitude: ArrayLike, rotation_vector: ArrayLike) -> Array:
    """The attitude after a turn about a vector of the body, by that vector's length."""
    q, turn = np.asarray(attitude, dtype=float), np.asarray(rotation_vector, dtype=float)
    half = np.linalg.norm(turn, axis=-1, keepdims=True) / 2
    scalar, vector = np.cos(half), np.sinc(half / np.pi) * turn / 2
    w, xyz = q[..., :1], q[..., 1:]
    along = (xyz * vector).sum(axis=-1, keepdims=True)
    return np.concatenate([w * scalar - along, w * vector + scalar * xyz + np.cross(xyz, vector)], axis=-1)
