"""Integrate from time 0 to times of either sign, in any order."""

from collections.abc import Callable

import numpy as np

from ground.astro.orbit import Array
from ground.errors import NoSolutionError

__all__: list[str] = []


def integrate(
    rates: Callable[[float, Array], Array], start: Array, times_s: Array, scales: Array, tolerance: float
) -> Array:
    """A row for each time. `scales` are the usual sizes of the state's members."""
    from scipy.integrate import solve_ivp

    states = np.tile(start, (len(times_s), 1))
    for sign in (1, -1):
        wanted = sign * times_s > 0
        if wanted.any():
            spans, rows = np.unique(sign * times_s[wanted], return_inverse=True)
            solution = solve_ivp(
                rates,
                (0, sign * spans[-1]),
                start,
                "DOP853",
                sign * spans,
                rtol=tolerance,
                atol=tolerance * scales,
            )
            if not solution.success:
                raise NoSolutionError(f"The integration failed: {solution.message}")
            states[wanted] = solution.y.T[rows]
    return states
