"""A way past the keep-out sphere. That rule is not convex, so this is a local search from a few sides.

Each search starts with the sphere replaced by a plane on one side. From then on its planes are tangents
taken from the last safe plan, so every plan is safe and none costs more than the one before.
"""

from __future__ import annotations

import math
from itertools import product
from typing import TYPE_CHECKING

from c_kernels._flight import ffi, lib
from fsw.guidance.optimiser.planner import CONVEX, NO_SIDE, Options, Planner, Side
from fsw.guidance.tuning import TUNING
from fsw.model import copy_burns
from fsw.steps import Steps

if TYPE_CHECKING:
    from c_kernels._flight import hm_plan

__all__: list[str] = []

NO_SWAY = NO_SIDE[1]
SPIRALS = ((0.0,), (TUNING.spiral_ratio, -TUNING.spiral_ratio))
# Zero starts from the tangents of the plan that ignores the sphere.
SIDES = ((0, 0, 0), (-1, 0, 0), (1, 0, 0), (0, 0, 1), (0, 0, -1), (0, 1, 0), (0, -1, 0))


def _copy(source: hm_plan, target: hm_plan) -> None:
    copy_burns(source, target, source.count)
    target.fixed = source.fixed


class KeepOutSearch:
    def __init__(self, planner: Planner, thorough: bool) -> None:
        """A `thorough` search tries every side, and relaxes each to the end."""
        self._planner, self._thorough = planner, thorough
        self._least_gain, self._most_steps = TUNING.thorough_descent if thorough else TUNING.flight_descent
        self._unsafe, self._best = ffi.new("hm_plan *"), ffi.new("hm_plan *")
        self._best_cost = self._unsafe_cost = math.inf
        self._safe_side: Side | None = None  # the first whose planes gave a plan
        self.has_tried_all = False  # on this leg; after that, a time-limited search tries only what worked
        self.may_swing = True  # which takes far longer than trying the sides
        self._worked = (NO_SIDE, False)

    def mend(self) -> Steps[int]:
        """From a plan that was safe, and is nearly so. If its own tangents lead astray, search anew."""
        planner, solver = self._planner, self._planner.solver
        before = lib.hm_plan_fuel(planner.rules.cost, planner.plan, planner.plan.fixed)
        if (yield from planner.correct()) != lib.HM_OK:
            return (yield from self.find())
        if (
            solver.solution.fuel
            <= TUNING.astray_ratio * before + TUNING.astray_burns * planner.rules.min_burn
        ):
            return lib.HM_OK
        _copy(planner.plan, self._best)
        return (yield from self.find(solver.solution.fuel + solver.solution.penalty))

    def refit(self) -> Steps[int]:
        """From a plan that was safe in a rougher model. Its tangents in this one may need relaxing anew."""
        planner, solver = self._planner, self._planner.solver
        before = solver.solution.fuel
        status = yield from planner.correct()
        if (
            status != lib.HM_OK
            or not planner.constraints.keep_out_m
            or solver.solution.fuel <= TUNING.astray_ratio * before
        ):
            return status
        self._best_cost = solver.solution.fuel + solver.solution.penalty
        _copy(planner.plan, self._best)
        solver.release()
        yield from self._relax(NO_SIDE, gap=0.0)
        yield from self._take(self._best)
        return (yield from planner.correct())

    def find(self, best_cost: float = math.inf) -> Steps[int]:
        """Like the planner's `correct`, from a plan that need not be safe."""
        planner, self._best_cost, self._safe_side = self._planner, best_cost, None
        planner.solver.release()
        status = yield from planner.correct(CONVEX)
        if status != lib.HM_OK or not planner.constraints.keep_out_m:
            return status
        if not (yield from planner.worst_violation(planner.path_precision)):
            return status
        _copy(planner.plan, self._unsafe)
        self._unsafe_cost = planner.solver.solution.fuel
        return (yield from self._search())

    def _search(self) -> Steps[int]:
        """On few nodes first. With many, a plan creeps along the sphere in small burns, for little gain."""
        planner, problem = self._planner, self._planner.problem
        if coarse := self._thorough and problem.nodes > TUNING.coarse_nodes:
            planner.thinned = True
            while lib.hm_nodes_thin_out(problem) > TUNING.coarse_nodes:
                pass
            yield from self._try_sides(persistent=True)
            if self._best_cost == math.inf:
                lib.hm_nodes_open(problem)
        if self._best_cost == math.inf or not self._thorough:
            yield from self._try_sides(persistent=not coarse)
        if self._best_cost == math.inf:
            return lib.HM_INFEASIBLE
        yield from self._take(self._best)
        status = yield from planner.correct(Options(gap=TUNING.local_gap))
        if status != lib.HM_OK and self._safe_side:
            # With margins, a safe plan's own tangents can ask a little more than any plan can give.
            yield from self._take(self._unsafe)
            status = yield from planner.correct(Options(side=self._safe_side, gap=TUNING.local_gap))
        return status

    def _try_sides(self, persistent: bool) -> Steps[None]:
        planner, passes = self._planner, self._planner.passes
        x, y, z = planner.problem.goal[0:3]
        size = math.hypot(x, y, z) or 1.0
        first = (x / size, y / size, z / size)
        yield from self._try((first, NO_SWAY), forgiving=False)
        # A plan on that side that stays unsafe has a first burn that sweeps its drifts through the sphere.
        # Only a swing mends that, and that plan is the one to swing.
        if swept := self._best_cost == math.inf and planner.passes > passes + 1:
            _copy(planner.plan, self._unsafe)
        if self.has_tried_all:
            if self._best_cost == math.inf:
                yield from self._try(*self._worked)
            if self._best_cost < math.inf or not swept:
                return
        for side in SIDES:
            if side != first and (self._thorough or (self._best_cost == math.inf and not swept)):
                yield from self._try((side, NO_SWAY), forgiving=False)
        if self.may_swing:
            yield from self._try_swings(persistent)
            self.has_tried_all = not self._thorough

    def _try_swings(self, persistent: bool) -> Steps[None]:
        """Swing out of the plane at whichever phase the drifts come level with the target.

        If that fails, swing radially too, so that they spiral about the along-track axis.
        """
        reach = TUNING.swing_radii * self._planner.constraints.keep_out_m
        for spirals in SPIRALS[: 1 + persistent]:
            if self._best_cost < (TUNING.costly_ratio * self._unsafe_cost if self._thorough else math.inf):
                return
            for turn, spiral in product(range(TUNING.swings), spirals):
                if self._thorough or self._best_cost == math.inf:
                    angle = (
                        2 * math.pi * (3 * turn % TUNING.swings) / TUNING.swings
                    )  # neighbours tend to fail together
                    sway = (reach * math.cos(angle), reach * math.sin(angle), spiral)
                    yield from self._try((SIDES[0], sway), forgiving=True)

    def _try(self, side: Side, forgiving: bool) -> Steps[None]:
        before = self._best_cost
        yield from self._take(self._unsafe)
        if not forgiving:
            yield from self._relax(side)
        elif (yield from self._back_out(side)):
            yield from self._relax(NO_SIDE)
        if self._best_cost < before and (forgiving or not self.has_tried_all):
            self._worked = side, forgiving

    def _back_out(self, side: Side) -> Steps[bool]:
        """Let plans break the rules, at a high price, while their tangents turn to where none need."""
        planner, last_m = self._planner, math.inf
        for step in range(TUNING.most_elastic_steps):
            part = TUNING.swing_fade**step if step < TUNING.swing_steps else 0.0
            swayed = (side[0], (part * side[1][0], part * side[1][1], side[1][2]))
            if (
                yield from planner.correct(Options(side=swayed, elastic=True, gap=TUNING.local_gap))
            ) != lib.HM_OK:
                break
            slack_m = planner.solver.solution.slack
            if slack_m <= planner.path_precision:
                return True
            if step > TUNING.swing_steps and slack_m > TUNING.elastic_stall_ratio * last_m:
                break
            last_m = slack_m
            planner.solver.release()
        return False

    def _take(self, plan: hm_plan) -> Steps[None]:
        _copy(plan, self._planner.plan)
        self._planner.solver.release()
        yield from self._planner.fly()

    def _relax(self, side: Side, gap: float = TUNING.local_gap) -> Steps[None]:
        planner, last = self._planner, math.inf
        for _ in range(self._most_steps):
            if (yield from planner.correct(Options(side=side, gap=gap))) != lib.HM_OK:
                return
            if side is not NO_SIDE:
                self._safe_side = self._safe_side or side
            cost = planner.solver.solution.fuel + planner.solver.solution.penalty
            if cost < self._best_cost:
                self._best_cost = cost
                _copy(planner.plan, self._best)
            if cost > last * (1 - self._least_gain):
                return
            last, side = cost, NO_SIDE
            planner.solver.release()
