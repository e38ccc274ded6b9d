"""The classical rendezvous methods of Kara-Zaitri (2010), chapter 5, to set beside the planner.

Each gives LVLH impulses that reach the exact goal in the linear model. None knows a tolerance, a burn limit
or a safety rule.
"""

import contextlib
import math

import numpy as np
from numpy.typing import ArrayLike

from ground.astro.burn import Burn
from ground.astro.orbit import Array
from ground.astro.yamanaka_ankersen import transition
from ground.errors import InputError, NoSolutionError
from ground.planning.mission import goal_state
from ground.scenario.model import Scenario

__all__ = ["local_search", "pseudo_inverse", "two_impulses"]

# A singular value or a residual below this share of the largest is rounding.
_ROUNDING = 1e-10
# The search rounds the corner of each norm over this share of the cost.
_SMOOTHING = 1e-7
_CROSS_TRACK = [1, 4]


def two_impulses(scenario: Scenario) -> list[Burn]:
    """One burn at each end. Raises NoSolutionError if the transfer time is singular for this goal."""
    return pseudo_inverse(scenario, 2)


def pseudo_inverse(scenario: Scenario, count: int) -> list[Burn]:
    """The burns of least summed squares at `count` even times."""
    if count < 2:
        raise InputError(f"The count of impulses is {count}; it must be at least 2")
    transfer, times = _Transfer(scenario), np.linspace(0, 1, count)
    return transfer.burns(times, transfer.completed(times, np.zeros((count, 3))))


def local_search(scenario: Scenario, most: int = 6) -> list[Burn]:
    """Add a burn at a time, up to `most`, and each time move them all to a local optimum of the cost."""
    if most < 2:
        raise InputError(f"The count of impulses is {most}; it must be at least 2")
    transfer, norm = _Transfer(scenario), scenario.guidance.cost
    times, dv = np.array([0.0, 1.0]), np.zeros((2, 3))
    found = []
    for count in range(2, most + 1):
        if count > 2:
            times, dv = transfer.improved(*_one_more(times, dv), norm)
        # A singular choice of times may be mended by the next burn.
        with contextlib.suppress(NoSolutionError):
            dv = transfer.completed(times, dv)
            found.append((burn_cost(norm, dv), times, dv))
    if not found:
        return transfer.burns(times, transfer.completed(times, dv))
    least = min(cost for cost, _, _ in found)
    times, dv = next(plan for cost, *plan in found if cost <= least * (1 + 10 * _SMOOTHING))
    return transfer.burns(times, dv)


def burn_cost(norm: str, dv: ArrayLike) -> float:
    """The cost of rows of delta-v, by one of the names of guidance.cost."""
    return _smooth_cost(norm, np.reshape(dv, (-1, 3)), 0.0)[0]


def _smooth_cost(norm: str, dv: Array, corner: float) -> tuple[float, Array]:
    """The cost and its gradient."""
    if norm == "energy":
        return float((dv**2).sum()), 2 * dv
    squares = dv**2 if norm == "l1" else (dv**2).sum(axis=1, keepdims=True)
    sizes = np.sqrt(squares + corner**2)
    return float(sizes.sum()), dv / np.maximum(sizes, 1e-300)


def _one_more(times: Array, dv: Array) -> tuple[Array, Array]:
    """Spread N - 1 burns over N (equation II.5.22)."""
    count = len(times) + 1
    weights = np.zeros((count, count - 1))
    np.fill_diagonal(weights, np.arange(count - 1, 0, -1))
    np.fill_diagonal(weights[1:], np.arange(1, count))
    return weights @ times / (count - 1), weights @ dv / count


class _Transfer:
    """Times are shares of the transfer. Positions are times the mean motion, so that every row is in m/s."""

    def __init__(self, scenario: Scenario) -> None:
        leg, *later = scenario.all_legs
        if later or leg.faces:
            has = "[[legs]]" if later else "a hover region"
            raise InputError(
                f"{scenario.name} has {has}; the classical methods need one leg, with a point as its goal"
            )
        self._target = target = scenario.target.elements
        self._time_s, self._period_s = leg.time_s, target.period
        self._units: Array = np.repeat([target.mean_motion, 1.0], 3)
        drift = self._to_arrival(np.zeros(1))[0] @ (scenario.start.position_m + scenario.start.velocity_m_s)
        goal = self._units * goal_state(scenario, leg)
        self._wanted = goal - drift
        self._noise = _ROUNDING * max(abs(goal).max(), abs(drift).max())

    def burns(self, times: Array, dv: Array) -> list[Burn]:
        return sorted(
            Burn(time * self._time_s, 0.0, (x + 0.0, y + 0.0, z + 0.0))
            for time, (x, y, z) in zip(times.tolist(), dv.tolist(), strict=True)
            if math.hypot(x, y, z) > self._noise
        )

    def completed(self, times: Array, dv: Array) -> Array:
        """The nearest burns to `dv` that reach the goal."""
        effect = self._effect(times)
        change: Array = np.linalg.lstsq(effect, self._wanted - effect @ dv.ravel(), rcond=_ROUNDING)[0]
        dv = dv + change.reshape(-1, 3)
        left = abs(self._wanted - effect @ dv.ravel())
        if left.max() > 1e3 * self._noise + 1e-14 * abs(effect).max() * abs(dv).max():
            part = "across the orbit plane" if left.argmax() in _CROSS_TRACK else "in the orbit plane"
            raise NoSolutionError(
                f"No plan: {self._time_s:,.10g} s ({self._time_s / self._period_s:.5g} orbits) is a singular "
                f"time for {len(times)} impulses: no choice of them reaches this goal {part}. "
                "Change goal.time_s or the number of impulses."
            )
        return dv

    def improved(self, times: Array, dv: Array, norm: str) -> tuple[Array, Array]:
        """A local optimum over the burns and the inner times (equation II.5.21)."""
        from scipy.optimize import minimize

        count, inner = len(times), len(times) - 2
        unit = float(abs(np.linalg.lstsq(self._effect(times), self._wanted, rcond=1e-4)[0]).sum())
        if unit <= self._noise:
            return times, dv
        # Times in radians of orbit and burns in shares of the cost weigh alike.
        radians = math.tau * self._time_s / self._period_s
        rows = 1 / np.linalg.norm(self._effect(np.linspace(0, 1, 12) ** 1.1), axis=1)

        def split(point: Array) -> tuple[Array, Array]:
            return np.concatenate([[0], point[:inner] / radians, [1]]), point[inner:].reshape(count, 3)

        def cost(point: Array) -> tuple[float, Array]:
            value, gradient = _smooth_cost(norm, split(point)[1], _SMOOTHING)
            return value, np.concatenate([np.zeros(inner), gradient.ravel()])

        def miss(point: Array) -> Array:
            times, dv = split(point)
            return np.asarray(rows * (self._effect(times) @ dv.ravel() - self._wanted / unit))

        def slopes(point: Array) -> Array:
            times, dv = split(point)
            step = 1e-6
            change = self._effect(times + step / radians) - self._effect(times - step / radians)
            by_time = (change.reshape(6, count, 3) * dv).sum(axis=2)[:, 1:-1] / (2 * step)
            return np.asarray(rows[:, None] * np.hstack([by_time, self._effect(times)]))

        result = minimize(
            cost,
            np.concatenate([times[1:-1] * radians, np.clip(dv.ravel() / unit, -10, 10)]),
            jac=True,
            method="SLSQP",
            bounds=[(0, radians)] * inner + [(None, None)] * dv.size,
            constraints={"type": "eq", "fun": miss, "jac": slopes},
            options={"maxiter": 300, "ftol": 1e-10},
        )
        if not np.isfinite(result.x).all():
            return times, dv
        times, dv = split(result.x)
        order = np.argsort(times, kind="stable")
        return times[order], unit * dv[order]

    def _to_arrival(self, times: Array) -> Array:
        return self._units[:, None] * transition(self._target, times * self._time_s, self._time_s)

    def _effect(self, times: Array) -> Array:
        """What each component of each burn does to the arrival state: 6 × 3N."""
        return np.hstack(list(self._to_arrival(times)[:, :, 3:]))
