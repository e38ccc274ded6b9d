"""A plan with no more than so many burns. No convex problem says that, so this is a local search."""

import math

from c_kernels._flight import ffi, lib
from fsw.guidance.optimiser.planner import Planner
from fsw.guidance.tuning import TUNING
from fsw.platform.steps import Steps
from fsw.table.records import MAX_COUNTED_BURNS

__all__: list[str] = []


class FewBurns:
    def __init__(self, planner: Planner) -> None:
        self._planner = planner
        self._times = [0.0] * (MAX_COUNTED_BURNS + TUNING.spare_burns + 2)
        self._trial = ffi.new("double[]", len(self._times))
        self._count = 0
        self._step_s = 0.0

    def lay_out(self, step_s: float) -> Steps[bool]:
        """Put the nodes at the best times found, starting from the solver's solution with no such limit.

        With `step_s` > 0 they stay on that grid. Returns False if no choice reached the goal.
        """
        rules = self._planner.rules
        self._step_s = step_s
        self._take_largest(rules.max_burns + TUNING.spare_burns)
        while self._count > rules.max_burns:
            yield from self._drop_cheapest()
        cost = yield from self._cost()
        for index in range(2 * self._count):
            cost = yield from self._scan(index % self._count, cost)
        stride_s = (rules.arrival - rules.earliest) / TUNING.scan_points
        for _ in range(TUNING.most_sweeps):
            before = cost
            for index in range(2 * self._count):
                time_s = self._times[index // 2] + (stride_s if index % 2 else -stride_s)
                cost = yield from self._try(index // 2, time_s, cost)
            if not cost < before:
                stride_s /= 2
            if stride_s < max(step_s / 2, TUNING.finest_stride_s):
                break
        return (yield from self._cost()) < math.inf

    def _take_largest(self, most: int) -> None:
        solution, rules = self._planner.solver.solution, self._planner.rules
        self._count, smaller_than = 0, math.inf
        while self._count < most and smaller_than > 0:
            largest = 0.0
            for k in range(solution.count):
                size = lib.hm_burn_fuel(rules.cost, solution.impulses[k].dv) * (1 + 1e-9 * k)
                if largest < size < smaller_than:
                    largest, self._times[self._count] = size, solution.impulses[k].time
            self._count += largest > 0
            smaller_than = largest
        for end_s in (rules.earliest, rules.arrival):
            if end_s not in self._times[: self._count]:
                self._times[self._count] = end_s
                self._count += 1

    def _drop_cheapest(self) -> Steps[None]:
        times, last = self._times, self._count - 1
        self._count, least, choice = last, math.inf, last
        for index in range(last + 1):
            times[index], times[last] = times[last], times[index]
            if (cost := (yield from self._cost(spaced=False))) < least:
                least, choice = cost, index
            times[index], times[last] = times[last], times[index]
        times[choice] = times[last]

    def _scan(self, index: int, cost: float) -> Steps[float]:
        rules = self._planner.rules
        for point in range(TUNING.scan_points + 1):
            time_s = rules.earliest + (rules.arrival - rules.earliest) * point / TUNING.scan_points
            cost = yield from self._try(index, time_s, cost)
        return cost

    def _try(self, index: int, time_s: float, cost: float) -> Steps[float]:
        """Move one burn if that is cheaper, and return the cost then."""
        rules, was_s = self._planner.rules, self._times[index]
        if self._step_s:
            time_s = rules.earliest + round((time_s - rules.earliest) / self._step_s) * self._step_s
        self._times[index] = min(max(time_s, rules.earliest), rules.arrival)
        moved = yield from self._cost()
        if moved < cost * (1 - 1e-9):
            return moved
        self._times[index] = was_s
        return cost

    def _cost(self, spaced: bool = True) -> Steps[float]:
        planner, times = self._planner, self._times[: self._count]
        times.sort()
        closest_s = max(planner.rules.min_spacing * spaced, 1e-6)
        for index, time_s in enumerate(times):
            if index and time_s - times[index - 1] < closest_s:
                return math.inf
            self._trial[index] = time_s
        lib.hm_nodes_at(planner.problem, self._trial, self._count)
        yield from planner.linearise()
        if (yield from planner.solve_linear()) != lib.HM_OK:
            return math.inf
        return float(planner.solver.solution.fuel + planner.solver.solution.penalty)
