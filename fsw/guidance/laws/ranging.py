"""The burn that lets a camera measure range: a known push across the line of sight, if none is planned."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from c_kernels._flight import lib
from fsw.guidance.optimiser.planner import Planner
from fsw.guidance.tuning import TUNING
from fsw.table.records import Mission

if TYPE_CHECKING:
    from c_kernels._flight import hm_navigation

__all__: list[str] = []


class Ranging:
    def __init__(self, planner: Planner, solution: hm_navigation) -> None:
        self._planner, self._solution = planner, solution

    def configure(self, mission: Mission) -> None:
        self._mission = mission
        self._commanded_m_s, self._moved_s = 0.0, 0.0

    def add_burn(self, commanded_m_s: float) -> bool:
        """If one is due, make it the last fixed burn of the planner's plan, which then ends there."""
        planner, solution, mission = self._planner, self._solution, self._mission
        if not solution.is_angles_only or mission.max_burns:
            return False
        plan, rules, rate = planner.plan, planner.rules, planner.orbit.mean_motion
        range_m, orbit_s = math.hypot(*solution.lvlh[0:3]), math.tau / rate
        size_m_s = min(max(TUNING.ranging_share * rate * range_m, rules.min_burn), rules.max_burn)
        if commanded_m_s >= self._commanded_m_s + size_m_s / 2:  # any burn of about that size serves
            self._commanded_m_s, self._moved_s = commanded_m_s, solution.time
        if (
            solution.time < self._moved_s + TUNING.watching_orbits * orbit_s
            or math.hypot(*solution.sigma[0:3]) < TUNING.most_range_error * range_m
        ):
            return False
        start_s, duration_s = rules.earliest, size_m_s / mission.thrusters.acceleration
        end_s = start_s + duration_s + max(rules.min_spacing, rules.settling)
        # Near the target's plane and along the chaser's motion across it, a burn can only widen the ellipse.
        y, vy = solution.lvlh[1], solution.lvlh[4]
        if (
            abs(rate * y) > max(abs(vy), size_m_s) / 2
            or rules.arrival < end_s + orbit_s / 2
            or plan.fixed >= lib.HM_MAX_BURNS
            or self._planned_m_s(start_s + orbit_s) >= size_m_s / 2
            or any(start_s < closes_s + 1 and opens_s < end_s for opens_s, closes_s in mission.no_burn)
        ):
            return False
        plan.burns[plan.fixed] = start_s, duration_s, (0.0, math.copysign(size_m_s, vy), 0.0), start_s
        plan.count = plan.fixed = plan.fixed + 1
        rules.earliest = end_s
        return True

    def _planned_m_s(self, until_s: float) -> float:
        plan, total_m_s = self._planner.plan, 0.0
        for index in range(plan.count):
            if self._solution.time <= plan.burns[index].start < until_s:
                total_m_s += math.hypot(*plan.burns[index].dv)
        return total_m_s
