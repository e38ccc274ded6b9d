"""The Yamanaka-Ankersen transition matrix in LVLH, by the kernel that flies."""

import numpy as np
from numpy.typing import ArrayLike

from c_kernels._flight import ffi, lib
from ground.astro.orbit import Array, Elements

__all__: list[str] = []


def transition(target: Elements, from_s: ArrayLike, to_s: ArrayLike) -> Array:
    """A 6 × 6 matrix for each pair of times, which broadcast. `target` is taken at t = 0."""
    orbit = ffi.new(
        "hm_orbit *", {"mean_motion": target.mean_motion, "e": target.e, "mean_anomaly": target.mean_anomaly}
    )
    spans = np.broadcast(from_s, to_s)
    matrices = np.empty((*spans.shape, 6, 6))
    for (start_s, end_s), matrix in zip(spans, ffi.from_buffer("double[][6][6]", matrices), strict=True):
        lib.hm_ya_transition(orbit, start_s, end_s, matrix)
    return matrices
