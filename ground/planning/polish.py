"""The last touches to a plan on the ground: no dust burns, and failure drifts that are safe in the truth."""

from collections.abc import Callable

import numpy as np

from c_kernels._flight import ffi, lib
from fsw.guidance.optimiser.planner import Planner
from fsw.platform.steps import finish
from fsw.table.kernels import copy_burns
from ground.scenario.keep_out import KeepOut
from ground.sim.course import Course

__all__: list[str] = []

DUST_M_S = 1e-6  # no thruster gives less
# The keep-out search settles only to about this share of the cost, so a smaller burn is its noise.
_NOISE_SHARE = 1e-4
_FAIR_PRICE = 1e-3  # of the cost, which doing without such burns may add
_MOST_ROUNDS = 6


class Polish:
    """Each change is solved for, and is undone if it leaves no plan."""

    def __init__(self, planner: Planner) -> None:
        self._planner = planner
        self._plan, self._solution = ffi.new("hm_plan *"), ffi.new("hm_solution *")

    def sweep_up_dust(self) -> None:
        """Tiny burns only mend the last fraction of a millimetre, of an exact goal or of a clearance."""
        planner = self._planner
        has_zone = planner.constraints.keep_out_m > 0
        if planner.rules.cost == lib.HM_ENERGY or not (planner.corrected or has_zone):
            return
        noise_m_s = _NOISE_SHARE * planner.solver.solution.fuel * has_zone
        if noise_m_s > DUST_M_S and self._has_burn_under(noise_m_s):
            self._attempt(lambda: self._close_nodes_under(noise_m_s))
        for change in (lambda: self._close_nodes_under(DUST_M_S), self._round_dust):
            if self._has_burn_under(DUST_M_S):
                self._attempt(change)

    def clear_drifts(self, depth_m: Callable[[], float]) -> None:
        """Widen the margin until `depth_m`, which measures the plan's failure drifts, finds no breach.

        The planner's model has no harmonic above J2, so the true drifts differ a little from its own.
        """
        planner, uncertainty = self._planner, self._planner.constraints.safety.uncertainty
        for _ in range(_MOST_ROUNDS):
            if (breach_m := depth_m()) <= 0:
                return
            floor_m = uncertainty.floor
            uncertainty.floor = 2 * (floor_m + breach_m)
            if not self._attempt(lambda: finish(planner.correct()) == lib.HM_OK):
                uncertainty.floor = floor_m
                return
            self.sweep_up_dust()

    def _attempt(self, change: Callable[[], bool]) -> bool:
        planner, problem, solver = self._planner, self._planner.problem, self._planner.solver
        copy_burns(planner.plan, self._plan, planner.plan.count)
        self._solution[0] = solver.solution[0]
        box, limits = tuple(problem.box), [list(axis[0 : problem.nodes]) for axis in problem.limit]
        solver.warm = False
        if change():
            return True
        problem.box = box
        for axis, limit in zip(problem.limit, limits, strict=True):
            axis[0 : problem.nodes] = limit
        lib.hm_choices_release(problem)
        copy_burns(self._plan, planner.plan, self._plan.count)
        solver.solution[0] = self._solution[0]
        planner.thinned = True  # so that the bound and the primer are solved for anew
        finish(planner.fly())
        return False

    def _has_burn_under(self, least_m_s: float) -> bool:
        plan, cost = self._planner.plan, self._planner.rules.cost
        return any(
            0 < lib.hm_burn_size(cost, burn.dv) < least_m_s for burn in plan.burns[plan.fixed : plan.count]
        )

    def _close_nodes_under(self, least_m_s: float) -> bool:
        """Keep only the nodes of larger burns, since dust would move to any other that was left open."""
        planner, problem, solution = self._planner, self._planner.problem, self._planner.solver.solution
        if problem.free_times:
            return False
        allowed_m_s = (1 + _FAIR_PRICE) * solution.fuel
        self._allow_for_precision()
        planner.thinned = True
        for _ in range(_MOST_ROUNDS):
            kept = {
                impulse.node
                for impulse in solution.impulses[0 : solution.count]
                if lib.hm_burn_size(planner.rules.cost, impulse.dv) >= least_m_s
            }
            for node in set(range(problem.nodes)) - kept:
                for limits in problem.limit:
                    limits[node] = 0.0
            lib.hm_choices_release(problem)
            planner.solver.warm = False
            if finish(planner.correct()) != lib.HM_OK or solution.fuel > allowed_m_s:
                return False
            if not self._has_burn_under(least_m_s):
                break
        return True

    def _round_dust(self) -> bool:
        """Where the goal needs some of the dust, each such burn is dropped or raised."""
        rules = self._planner.rules
        self._allow_for_precision()
        least_m_s, rules.min_burn = rules.min_burn, DUST_M_S
        status = finish(self._planner.correct())
        rules.min_burn = least_m_s
        return bool(status == lib.HM_OK)

    def _allow_for_precision(self) -> None:
        planner = self._planner
        if planner.corrected:
            planner.problem.box = tuple(map(max, planner.problem.box, planner.precision))


def drift_depth_m(course: Course, zone: KeepOut, from_s: float, until_s: float, drift_s: float) -> float:
    """How far into the zone the drifts go that follow the end of each burn between two times."""
    spans_s = np.array([(start, start + duration) for start, duration, _ in course.burns if start >= from_s])
    if not len(spans_s):
        return 0.0
    stops_s = np.unique(spans_s[:, 1])
    # Thrust may be lost at any time in the coast that follows, and the drift is the same.
    last_s = [max(stop_s, spans_s[spans_s[:, 1] > stop_s, 0].min(initial=until_s)) for stop_s in stops_s]
    return float(zone.least_m - course.least_drift_ranges(stops_s, np.add(last_s, drift_s), zone).min())
