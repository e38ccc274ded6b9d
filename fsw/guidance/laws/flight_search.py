"""The search for a new plan in flight: on the flight's own nodes, with thrust held back for corrections."""

import math
from typing import Any

from c_kernels._flight import lib
from fsw.guidance.laws.margins import Margins
from fsw.guidance.optimiser.few_burns import FewBurns
from fsw.guidance.optimiser.keep_out import KeepOutSearch
from fsw.guidance.optimiser.planner import Planner
from fsw.guidance.optimiser.solver import PROVEN_GAP
from fsw.steps import Steps
from fsw.table import FREE_TIMES, Cost, Mission

__all__: list[str] = []

LEAST_SLOTS = 100
CONSTRAINED_SLOTS = (24, 40)  # with rules on the way, each node may need a row of its own
SLOTS_AN_ORBIT = 8
MOST_QP_SLOTS = 200  # with the short slots at each end, this fits the QP
PROMPT_BURN_LEAD_S = 5.0
SPHERE_GAP = 3e-3


class FlightSearch:
    def __init__(self, planner: Planner, margins: Margins, estimate: Any) -> None:
        self._planner, self._margins, self._estimate = planner, margins, estimate
        self._few_burns = FewBurns(planner)
        self._keep_out = KeepOutSearch(planner, thorough=False)
        planner.solver.time_limited = True
        self.lower_bound = self._keep_out.lower_bound

    def begin_leg(self) -> None:
        self._keep_out.has_tried_all = False
        # With a sphere no plan is proved anyway, and the last digits of an l2 cost are most of the work.
        self._planner.solver.exchange.gap = (
            SPHERE_GAP if self._planner.constraints.safety.keep_out else PROVEN_GAP
        )

    def reach(self, mission: Mission, start_s: float, from_safe_plan: bool, may_swing: bool) -> Steps[int]:
        """From the plan that the planner has just flown. Returns a kernel status."""
        planner, safety = self._planner, self._planner.constraints.safety
        self._keep_out.may_swing = may_swing
        nodes_before, path_constrained = planner.problem.nodes, planner.constraints.on_the_way
        timed = mission.nodes == FREE_TIMES and not (mission.min_spacing or path_constrained)
        timed = timed and (yield from self._find_times())
        self._lay_out(
            mission, start_s, MOST_QP_SLOTS if mission.cost is Cost.ENERGY else lib.HM_MAX_NODES - 64
        )
        if timed:
            lib.hm_nodes_move_to(planner.problem, planner.solver.solution, self._roomy_slot_s())
        yield from planner.linearise(warm=nodes_before == planner.problem.nodes)
        if mission.max_burns:
            return (yield from self._reach_with_few_burns())
        self._margins.hold_back(self._estimate)
        status = yield from (
            self._keep_out.mend() if from_safe_plan and safety.keep_out else self._keep_out.find()
        )
        if status == lib.HM_INFEASIBLE:
            lib.hm_nodes_open(planner.problem)
            status = yield from self._keep_out.find()
        if status == lib.HM_OK and self._margins.forbid_breach():
            status = yield from planner.correct()
        return status

    def come_near(self, mission: Mission, start_s: float) -> Steps[bool]:
        """The recovery plan. It knows nothing of the safety rules, so its check must."""
        planner = self._planner
        if mission.max_burns:
            return False
        self._lay_out(mission, start_s, MOST_QP_SLOTS)
        yield from planner.linearise()
        for i in range(6):
            miss = abs(planner.arrives[i] - planner.problem.goal[i])
            planner.precision[i] = max(planner.precision[i], 0.02 * miss)
        return bool((yield from planner.correct(self._margins.tolerance)) == lib.HM_OK)

    def _lay_out(self, mission: Mission, start_s: float, most_slots: int) -> None:
        planner, rules = self._planner, self._planner.rules
        span_s, path_constrained = rules.arrival - start_s, planner.constraints.on_the_way
        by_orbits = int(SLOTS_AN_ORBIT * span_s * planner.orbit.mean_motion / (2 * math.pi))
        if path_constrained:
            slots = max(min(mission.nodes, CONSTRAINED_SLOTS[1]), CONSTRAINED_SLOTS[0], by_orbits)
        else:
            slots = max(by_orbits if mission.nodes == FREE_TIMES else mission.nodes, LEAST_SLOTS)
        slots = min(slots, most_slots)
        shortest_s = max(1.0, 3 * rules.min_burn / rules.acceleration, rules.min_spacing)
        if mission.max_burns:
            shortest_s = max(shortest_s, span_s / slots)
        lib.hm_nodes_for_flight(planner.problem, start_s, slots, shortest_s, path_constrained)
        if path_constrained and not rules.min_spacing:
            lib.hm_nodes_add_prompt(planner.problem, PROMPT_BURN_LEAD_S)

    def _find_times(self) -> Steps[bool]:
        """Where the burns would fall if they were free. The flight's own nodes then move there."""
        planner = self._planner
        if lib.hm_nodes_for_search(planner.problem) != lib.HM_OK:
            return False
        planner.problem.gain = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
        yield from planner.linearise()
        planner.aim()
        status = yield from planner.solver.relaxed()
        planner.problem.gain = planner.model.gain
        planner.solver.warm = False
        return bool(status == lib.HM_OK)

    def _roomy_slot_s(self) -> float:
        """A node may leave the middle of its slot only if its burn is short beside the slot."""
        planner = self._planner
        return float(max(20.0, 10 * planner.solver.solution.fuel / planner.rules.acceleration))

    def _reach_with_few_burns(self) -> Steps[int]:
        planner = self._planner
        planner.aim()
        if (status := (yield from planner.solver.relaxed())) != lib.HM_OK:
            return status
        if not (yield from self._few_burns.lay_out(0.0)):
            return int(lib.HM_INFEASIBLE)
        return (yield from self._keep_out.find())
