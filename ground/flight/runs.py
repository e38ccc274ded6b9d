"""A campaign's record of each flight, and their statistics, gathered in fixed memory."""

import heapq
import math
from collections.abc import Iterable
from statistics import NormalDist
from typing import Any

import numpy as np
from msgspec import Struct

from ground.astro.burn import Vector
from ground.astro.orbit import Array
from ground.flight.loop import Flight
from ground.verdict.judge import Verdict

__all__: list[str] = []

MAX_PLOTTED = 1000
WORST_KEPT = 10
MAX_PATHS = 100  # a campaign stores the paths of this many first flights, and of each that fails
_PATH_SAMPLES = 400


class Run(Struct, frozen=True):
    """Vectors are in the scenario's frame."""

    seed: int
    passed: bool
    final_error_m: Vector | None
    final_error_m_s: Vector | None
    allowance_used: float | None  # the largest share of a tolerance
    delta_v_m_s: float
    min_range_m: float
    burns: int
    navigation_mean_square: float | None
    navigation_within_3_sigma: float | None
    reason: str
    path: bytes = b""  # packed; read it with `path_lvlh`

    def path_lvlh(self) -> Array:
        """Rows of the time and the true position; none if the campaign did not keep this flight's path."""
        return np.frombuffer(self.path, "<f4", len(self.path) // 16 * 4).reshape(-1, 4).astype(float)

    @staticmethod
    def of(flight: Flight, verdict: Verdict) -> "Run":
        mean_square, within = flight.history.consistency() or (None, None)
        rows = np.column_stack([flight.history.times_s, flight.history.truth[:, :3]])
        rows = rows[rows[:, 0] >= 0]
        rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), _PATH_SAMPLES)).round().astype(int)]
        return Run(
            seed=flight.seed,
            passed=verdict.passed,
            final_error_m=verdict.final_error_m,
            final_error_m_s=verdict.final_error_m_s,
            allowance_used=max(
                (item.used for item in verdict.findings if item.used is not None), default=None
            ),
            delta_v_m_s=verdict.delta_v_m_s,
            min_range_m=verdict.min_range_m,
            burns=len(verdict.burns),
            navigation_mean_square=mean_square,
            navigation_within_3_sigma=within,
            reason=verdict.reason,
            path=rows.astype("<f4").tobytes(),
        )


class Spread:
    """Mean, deviation and extremes of a stream of numbers (Welford, 1962)."""

    def __init__(self) -> None:
        self.count, self.mean, self._squares = 0, 0.0, 0.0
        self.least, self.most = math.inf, -math.inf

    def add(self, value: float | None) -> None:
        if value is not None:
            self.count += 1
            step = value - self.mean
            self.mean += step / self.count
            self._squares += step * (value - self.mean)
            self.least, self.most = min(self.least, value), max(self.most, value)

    @property
    def deviation(self) -> float:
        return math.sqrt(self._squares / max(self.count - 1, 1))


class Statistics:
    def __init__(self, runs: Iterable[Run]) -> None:
        self.failed_seeds: list[int] = []
        self.plotted: list[Run] = []
        self.worst: list[Run] = []
        self.costliest: list[Run] = []
        self.delta_v, self.min_range, self.mean_square, self.within_3_sigma = (Spread() for _ in range(4))
        self.errors = [Spread() for _ in range(6)]
        for run in runs:
            self._add(run)
        self.runs = self.delta_v.count
        self.passed = self.runs - len(self.failed_seeds)

    @property
    def pass_interval(self) -> tuple[float, float]:
        return wilson_interval(self.passed, self.runs)

    def as_json(self) -> dict[str, Any]:
        return {
            "runs": self.runs,
            "passed": self.passed,
            "pass_rate_interval": self.pass_interval,
            "mean_delta_v_m_s": self.delta_v.mean,
            "max_delta_v_m_s": self.delta_v.most,
            "failed_seeds": self.failed_seeds,
            "worst_seeds": [run.seed for run in self.worst],
        }

    def _add(self, run: Run) -> None:
        if not run.passed:
            self.failed_seeds.append(run.seed)
        if len(self.plotted) < MAX_PLOTTED:
            self.plotted.append(run)
        self.worst = heapq.nlargest(WORST_KEPT, [*self.worst, run], key=_badness)
        self.costliest = heapq.nlargest(3, [*self.costliest, run], key=lambda run: run.delta_v_m_s)
        self.delta_v.add(run.delta_v_m_s)
        self.min_range.add(run.min_range_m)
        self.mean_square.add(run.navigation_mean_square)
        self.within_3_sigma.add(run.navigation_within_3_sigma)
        if run.final_error_m and run.final_error_m_s:
            for spread, error in zip(self.errors, run.final_error_m + run.final_error_m_s, strict=True):
                spread.add(error)


def _badness(run: Run) -> tuple[bool, float, float]:
    return not run.passed, math.inf if run.allowance_used is None else run.allowance_used, run.delta_v_m_s


def wilson_interval(passed: int, runs: int) -> tuple[float, float]:
    """The 95% interval of a pass rate (Wilson, 1927), which stays honest when every run passes."""
    z = NormalDist().inv_cdf(0.975)
    centre, half = passed + z * z / 2, z * math.sqrt(passed * (runs - passed) / runs + z * z / 4)
    low, high = (centre - half) / (runs + z * z), (centre + half) / (runs + z * z)
    return low if passed else 0.0, high if passed < runs else 1.0
