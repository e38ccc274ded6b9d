"""Feedback gains and the smallest invariant tube, by one semidefinite programme.

After Deaconu, Louembet and Theron (2012). The estimate's error from the centre line obeys
e' = (A + B K) e + w, where w covers navigation error before and after the step, and whatever else is given.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ground.astro.orbit import Array, Elements
from ground.astro.yamanaka_ankersen import transition
from ground.errors import InputError, NoSolutionError

__all__ = ["TubeDesign", "design_tube"]

_SOLVER_SLACK = 1e-5


class TubeDesign(NamedTuple):
    """The estimate stays within `scale` times the navigation ellipsoid, and the truth within one more."""

    scale: float
    gains: Array  # a 3 by 6 matrix for each step: m/s of burn for each m and m/s of error
    transitions: Array  # A of each step; B is its last three columns
    disturbances: Array  # of each step, L such that w = L u with |u| <= 1


def design_tube(
    target: Elements,
    times_s: Sequence[float],
    semi_axes: ArrayLike,
    burn_error_m_s: float = 0.0,
    acceleration_m_s2: float = 0.0,
) -> TubeDesign:
    """For burns at these times, given the navigation error's six LVLH semi-axes.

    The last two arguments bound the error of each burn, and any acceleration that the model leaves out.
    Needs the `design` extra.
    """
    axes = np.asarray(semi_axes, dtype=float)
    transitions = np.array([transition(target, *span) for span in pairwise(times_s)])
    # From here on, states are in units of the navigation ellipsoid.
    steps = transitions * axes / axes[:, None]
    factors: list[Array] = []
    for span, step, unscaled in zip(pairwise(times_s), steps, transitions, strict=True):
        burn = burn_error_m_s * unscaled[:, 3:] / axes[:, None]
        pushed = acceleration_m_s2**2 * _reach(target, *span) / np.outer(axes, axes)
        shape = _cover([step @ step.T, np.eye(6), burn @ burn.T, pushed])
        factors.append(np.asarray(np.linalg.cholesky(shape), dtype=float))
    scale, gains = _solve(steps, factors)
    return TubeDesign(scale, gains * axes[3:, None] / axes, transitions, np.array(factors) * axes[:, None])


def _reach(target: Elements, from_s: float, to_s: float) -> Array:
    """The shape of an ellipsoid that holds whatever a unit acceleration can do over a step."""
    middles = from_s + (to_s - from_s) * (np.arange(32) + 0.5) / 32
    responses = np.array([transition(target, time_s, to_s)[:, 3:] for time_s in middles])
    return np.asarray((to_s - from_s) ** 2 * np.mean(responses @ responses.transpose(0, 2, 1), axis=0))


def _cover(shapes: list[Array]) -> Array:
    """The ellipsoid of least trace around a sum of ellipsoids."""
    sizes = [math.sqrt(np.trace(shape)) for shape in shapes]
    return np.asarray(
        sum(sizes) * sum(shape / size for shape, size in zip(shapes, sizes, strict=True) if size)
    )


def _solve(steps: Array, factors: list[Array]) -> tuple[float, Array]:
    try:
        import cvxpy as cp
    except ImportError:
        raise InputError(
            'A tube is designed with cvxpy: install the extra, as in pip install ".[design]"'
        ) from None
    unit = max(np.linalg.norm(factor, 2) for factor in factors)
    scale, eye, none = cp.Variable(), np.eye(6), np.zeros((6, 6))
    gains = [cp.Variable((3, 6)) for _ in steps]
    constraints = []
    for step, factor, gain in zip(steps, factors, gains, strict=True):
        share, closed, noise = cp.Variable(), scale * step + step[:, 3:] @ gain, factor / unit
        blocks = [
            [share * eye, none, closed.T],
            [none, (scale - share) * eye, noise.T],
            [closed, noise, scale * eye],
        ]
        constraints.append(cp.bmat(blocks) >> 0)
    problem = cp.Problem(cp.Minimize(scale), constraints)
    with suppress(cp.SolverError):
        problem.solve(solver=cp.CLARABEL)
    if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        raise NoSolutionError(
            "No tube: on these steps no feedback shrinks the navigation ellipsoid. Change guidance.nodes, "
            "or make [uncertainty]'s position over its velocity less than the time between steps."
        )
    found = np.array([gain.value for gain in gains]) / scale.value
    # No solver is trusted: the scale is worked out again from the gains alone.
    closed_loops = steps + steps[:, :, 3:] @ found
    least = max(_least_scale(closed, factor) for closed, factor in zip(closed_loops, factors, strict=True))
    if not math.isfinite(least):
        raise NoSolutionError("No tube: the solver's gains do not hold one. Change guidance.nodes.")
    return least * (1 + _SOLVER_SLACK), found


def _least_scale(closed: Array, factor: Array) -> float:
    """The least s with |closed s u + factor v| <= s for all u and v in the unit ball."""
    from scipy.linalg import eigvalsh
    from scipy.optimize import minimize_scalar

    lowest = float(np.linalg.norm(closed, 2)) ** 2
    if lowest >= 1:
        return math.inf

    def squared(share: float) -> float:
        return float(eigvalsh(factor @ factor.T / (1 - share), np.eye(6) - closed @ closed.T / share)[-1])

    bounds = (lowest + 1e-9 * (1 - lowest), 1 - 1e-12)
    return math.sqrt(minimize_scalar(squared, bounds=bounds, options={"xatol": 1e-10}).fun)
