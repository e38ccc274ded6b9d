"""Seeded random numbers: one independent stream for each source of error."""

import zlib

import numpy as np

from ground.astro.burn import Vector
from ground.astro.orbit import Array
from ground.errors import InputError

__all__: list[str] = []


def random_stream(seed: int, source: str) -> np.random.RandomState:
    """Keyed by name, so that a new source leaves every other one's numbers as they were."""
    if seed < 0:
        raise InputError(f"The seed is {seed}; it must be at least 0.")
    key = np.random.SeedSequence(seed, spawn_key=(zlib.crc32(source.encode()),))
    # numpy promises never to change RandomState's numbers; it makes no such promise for Generator.
    return np.random.RandomState(np.random.PCG64(key))


def draw_per_axis(seed: int, source: str, sigma: Vector | None) -> Array:
    return random_stream(seed, source).standard_normal(3) * (sigma or 0.0)
