"""By how much the chaser has missed a leg's goal, by the estimate."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from c_kernels._flight import ffi, lib
from fsw.guidance.stations import Stations
from fsw.table.records import Leg

if TYPE_CHECKING:
    from c_kernels._flight import hm_navigation

__all__: list[str] = []

LEAST_TOLERANCE_M = 0.1


class Arrivals:
    def __init__(self, solution: hm_navigation, stations: Stations) -> None:
        self._solution, self._stations = solution, stations
        self._orbit, self._state = ffi.new("hm_orbit *"), ffi.new("double[6]")

    def miss(self, leg: Leg) -> tuple[float, float]:
        """In metres and in tolerances. By position, since a burn at the arrival is not estimated yet."""
        solution, state = self._solution, self._state
        if leg.hover:
            miss_m = self._stations.outside_m(leg)
            return miss_m, miss_m / max(min(leg.tolerance[:3]), LEAST_TOLERANCE_M)
        if leg.in_elements:
            return self._miss_in_elements(leg)
        state[0:6] = solution.lvlh
        if (
            lib.hm_orbit_from_state(solution.target_eci, solution.time, solution.model.j2, self._orbit)
            == lib.HM_OK
        ):
            lib.hm_ya_propagate(self._orbit, solution.time, leg.time_s, state)
        worst = 0.0
        for i in range(3):
            allowed_m = max(leg.tolerance[i], solution.sigma[i], LEAST_TOLERANCE_M)
            worst = max(worst, abs(state[i] - leg.goal[i]) / allowed_m)
        return math.dist(state[0:3], leg.goal[:3]), worst

    def _miss_in_elements(self, leg: Leg) -> tuple[float, float]:
        """The miss in metres is that of the element that is furthest out."""
        solution, elements, worst = self._solution, self._state, (0.0, 0.0)
        lib.hm_relative_elements(solution.target_eci, solution.offset_eci, solution.model.j2, elements)
        for i in range(6):
            miss_m = abs(elements[i] - leg.goal[i])
            worst = max(worst, (miss_m / max(leg.tolerance[i], solution.sigma[0], LEAST_TOLERANCE_M), miss_m))
        return worst[1], worst[0]
