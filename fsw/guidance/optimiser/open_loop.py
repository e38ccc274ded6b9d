"""One whole plan on the user's own nodes or at free times, with its proof. The ground calls this."""

import math

from c_kernels._flight import ffi, lib
from fsw.guidance.optimiser.few_burns import FewBurns
from fsw.guidance.optimiser.keep_out import KeepOutSearch
from fsw.guidance.optimiser.planner import Planner
from fsw.guidance.tuning import TUNING
from fsw.link.packets import PlanStatus
from fsw.platform.steps import Steps
from fsw.table.kernels import copy_burns
from fsw.table.records import FREE_TIMES, Tube

__all__: list[str] = []


def rate(cost: float, bound: float) -> PlanStatus:
    return PlanStatus.OPTIMAL if cost - bound <= TUNING.optimal_gap * cost + 1e-12 else PlanStatus.FEASIBLE


class OpenLoop:
    def __init__(self, planner: Planner, nodes: int, thorough: bool, tube: Tube) -> None:
        self._planner, self._nodes, self._tube = planner, nodes, tube
        self._few_burns = FewBurns(planner)
        self._keep_out = KeepOutSearch(planner, thorough)
        self._best = ffi.new("hm_plan *")
        self._moved = False  # whether the nodes are no longer the user's

    def plan(self) -> Steps[int]:
        """From the planner's start and goal. Returns a kernel status."""
        planner = self._planner
        yield from planner.drop_burns()
        if (status := (yield from self._lay_out())) != lib.HM_OK:
            return status
        status = yield from self._find()
        return (yield from self._keep_rules(status))

    def replan(self) -> Steps[int]:
        """From the last plan, once it has been flown in a better model."""
        status = yield from self._keep_out.refit()
        return (yield from self._keep_rules(status))

    def prove(self) -> Steps[float]:
        """A lower bound for the last linearised problem, without the rules that are not convex."""
        planner, solver = self._planner, self._planner.solver
        if self._moved or planner.thinned:
            yield from self._lay_out()
            planner.aim()
        elif not (solver.narrowed or planner.constraints.keep_out_m):
            return float(solver.solution.bound)
        return (yield from planner.lower_bound())

    def _find(self) -> Steps[int]:
        return self._planner.correct() if self._planner.problem.free_times else self._keep_out.find()

    def _keep_rules(self, status: int) -> Steps[int]:
        planner = self._planner
        if self._moved:
            return status
        flawed = status == lib.HM_OK and lib.hm_check_burns(planner.rules, planner.plan)
        if planner.problem.free_times:
            unsafe = status == lib.HM_OK and planner.constraints.active
            unsafe = unsafe and (yield from planner.worst_violation(planner.path_precision)) > 0
            flawed = flawed or unsafe or status == lib.HM_ITERATION_CAP
        return (yield from self._plan_within_rules()) if flawed else status

    def _lay_out(self) -> Steps[int]:
        planner = self._planner
        self._moved = False
        if self._tube.steps:
            planner.lay_out_tube(self._tube)
        elif self._nodes != FREE_TIMES:
            lib.hm_nodes_even(planner.problem, self._nodes)
        elif (status := lib.hm_nodes_for_search(planner.problem)) != lib.HM_OK:
            return status
        yield from planner.linearise()
        return lib.HM_OK

    def _plan_within_rules(self) -> Steps[int]:
        """The convex optimum breaks a rule that it could not know. Choose nodes on which it cannot."""
        planner, rules = self._planner, self._planner.rules
        span_s = rules.arrival - rules.earliest
        step_s = 0.0 if self._nodes == FREE_TIMES else span_s / (self._nodes - 1)
        spacing_s = rules.min_spacing or step_s
        if not spacing_s:
            coarse = rules.max_burn < math.inf or planner.constraints.active
            spacing_s = span_s / (TUNING.default_spacings if coarse else TUNING.fine_spacings)
            spacing_s = max(spacing_s, TUNING.spacing_burns * rules.min_burn / rules.acceleration)
        self._moved = True
        lib.hm_nodes_spaced(planner.problem, planner.solver.solution, spacing_s, step_s)
        yield from planner.linearise()
        if rules.max_burns:
            if (status := (yield from planner.solve_linear())) != lib.HM_OK:
                return status
            if not (yield from self._few_burns.lay_out(step_s)):
                return lib.HM_INFEASIBLE
        status = yield from self._find()
        is_free = self._nodes == FREE_TIMES and not (
            rules.min_spacing or rules.max_burns or rules.max_burn < math.inf
        )
        if status == lib.HM_OK and is_free and planner.constraints.on_the_way:
            status = yield from self._refine_times(spacing_s)
        return status

    def _refine_times(self, spacing_s: float) -> Steps[int]:
        """Free times under path constraints: offer each burn two ever nearer neighbours, and solve again."""
        planner, solution = self._planner, self._planner.solver.solution
        best_times, best_cost = list(planner.problem.time[0 : planner.problem.nodes]), solution.fuel
        copy_burns(planner.plan, self._best, planner.plan.count)
        for _ in range(TUNING.time_refinements):
            spacing_s /= 2
            burns = self._best.burns[planner.plan.fixed : self._best.count]
            ends = planner.rules.earliest, planner.rules.arrival
            times = {*ends, *(burn.node_time + step * spacing_s for burn in burns for step in (-1, 0, 1))}
            times = {round(time_s, 6) if time_s not in ends else time_s for time_s in times}
            trial = sorted(time_s for time_s in times if ends[0] <= time_s <= ends[1])
            if (yield from self._solve_on(trial)) == lib.HM_OK and solution.fuel < best_cost:
                best_times, best_cost = trial, solution.fuel
                copy_burns(planner.plan, self._best, planner.plan.count)
        return (yield from self._solve_on(best_times))

    def _solve_on(self, times: list[float]) -> Steps[int]:
        """From the best plan so far."""
        planner = self._planner
        copy_burns(self._best, planner.plan, self._best.count)
        lib.hm_nodes_at(planner.problem, times, len(times))
        yield from planner.linearise()
        yield from planner.fly()
        return (yield from planner.correct())
