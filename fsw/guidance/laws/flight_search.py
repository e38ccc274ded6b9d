"""The search for a new plan in flight: on the flight's own nodes, with thrust held back for corrections."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from c_kernels._flight import lib
from fsw.guidance.laws.margins import Margins
from fsw.guidance.optimiser.few_burns import FewBurns
from fsw.guidance.optimiser.keep_out import KeepOutSearch
from fsw.guidance.optimiser.planner import Options, Planner
from fsw.guidance.tuning import TUNING
from fsw.platform.steps import Steps
from fsw.table.records import FREE_TIMES, Cost, Mission

if TYPE_CHECKING:
    from c_kernels._flight import hm_navigation

__all__: list[str] = []


class FlightSearch:
    def __init__(self, planner: Planner, margins: Margins, estimate: hm_navigation) -> None:
        self._planner, self._margins, self._estimate = planner, margins, estimate
        self._few_burns = FewBurns(planner)
        self._keep_out = KeepOutSearch(planner, thorough=False)
        self.come_closest = self._keep_out.come_closest
        planner.solver.time_limited = True

    def begin_leg(self) -> None:
        self._keep_out.begin_leg()
        self._planner.gap = TUNING.keep_out_gap if self._planner.constraints.keep_out_m else TUNING.proven_gap

    @property
    def has_untried_start(self) -> bool:
        return self._keep_out.has_untried_start

    def reach(self, mission: Mission, start_s: float, from_safe_plan: bool, persistent: bool) -> Steps[int]:
        """From the plan that the planner has just flown. Returns a kernel status."""
        planner, keep_out = self._planner, self._keep_out
        yield from self._set_nodes(mission, start_s)
        if mission.max_burns:
            return (yield from self._reach_with_few_burns())
        self._margins.hold_back(self._estimate)
        is_repairable = from_safe_plan and planner.constraints.keep_out_m
        status = yield from keep_out.repair(persistent) if is_repairable else keep_out.find(persistent)
        # Perhaps it failed only for want of the thrust that was held back. A search past the zone is long,
        # so it is not made again on that chance until a second try.
        if status == lib.HM_INFEASIBLE and (persistent or not keep_out.has_met_zone):
            lib.hm_nodes_open(planner.problem)
            status = yield from keep_out.find(persistent=False)
        return (yield from self._shun_slack(status))

    def improve(self, mission: Mission, start_s: float, to_beat: float) -> Steps[int]:
        """Look for a cheaper way past the zone, from one more first guess."""
        yield from self._set_nodes(mission, start_s)
        self._margins.hold_back(self._estimate)
        status = yield from self._keep_out.improve(to_beat)
        return (yield from self._shun_slack(status))

    def _shun_slack(self, status: int) -> Steps[int]:
        if status == lib.HM_OK and self._margins.forbid_violation():
            status = yield from self._planner.correct()
        return status

    def _set_nodes(self, mission: Mission, start_s: float) -> Steps[None]:
        planner, nodes_before = self._planner, self._planner.problem.nodes
        timed = mission.nodes == FREE_TIMES and not (mission.min_spacing or planner.constraints.on_the_way)
        timed = timed and (yield from self._find_times())
        most_slots = (
            TUNING.most_qp_slots if mission.cost is Cost.ENERGY else lib.HM_MAX_NODES - TUNING.end_slots
        )
        self._lay_out(mission, start_s, most_slots)
        if timed:
            lib.hm_nodes_move_to(planner.problem, planner.solver.solution, self._roomy_slot_s())
        yield from planner.linearise(warm=nodes_before == planner.problem.nodes)

    def come_near(self, mission: Mission, start_s: float) -> Steps[bool]:
        """The recovery plan. It knows nothing of the safety rules, so its check must."""
        planner = self._planner
        if mission.max_burns:
            return False
        self._lay_out(mission, start_s, TUNING.most_qp_slots)
        yield from planner.linearise()
        for i in range(6):
            miss = abs(planner.arrives[i] - planner.problem.goal[i])
            planner.precision[i] = max(planner.precision[i], TUNING.recovery_precision_share * miss)
        return bool(
            (yield from planner.correct(Options(recovery_tolerance=self._margins.tolerance))) == lib.HM_OK
        )

    def _lay_out(self, mission: Mission, start_s: float, most_slots: int) -> None:
        planner, rules = self._planner, self._planner.rules
        span_s, path_constrained = rules.arrival - start_s, planner.constraints.on_the_way
        by_orbits = int(TUNING.slots_an_orbit * span_s * planner.orbit.mean_motion / (2 * math.pi))
        if path_constrained:
            slots = max(
                min(mission.nodes, TUNING.constrained_slots[1]), TUNING.constrained_slots[0], by_orbits
            )
        else:
            slots = max(by_orbits if mission.nodes == FREE_TIMES else mission.nodes, TUNING.least_slots)
        slots = min(slots, most_slots)
        shortest_s = max(
            1.0, TUNING.shortest_slot_burns * rules.min_burn / rules.acceleration, rules.min_spacing
        )
        if mission.max_burns:
            shortest_s = max(shortest_s, span_s / slots)
        lib.hm_nodes_for_flight(planner.problem, start_s, slots, shortest_s, path_constrained)
        if path_constrained and not rules.min_spacing:
            lib.hm_nodes_add_prompt(planner.problem, TUNING.prompt_burn_lead_s)

    def _find_times(self) -> Steps[bool]:
        """Where the burns would fall if they were free. The flight's own nodes then move there."""
        planner = self._planner
        if lib.hm_nodes_for_search(planner.problem) != lib.HM_OK:
            return False
        planner.problem.gain = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
        yield from planner.linearise()
        status = yield from planner.solve_linear()
        planner.problem.gain = planner.model.gain
        planner.solver.warm = False
        return bool(status == lib.HM_OK)

    def _roomy_slot_s(self) -> float:
        """A node may leave the middle of its slot only if its burn is short beside the slot."""
        planner = self._planner
        return float(
            max(
                TUNING.roomy_slot_s,
                TUNING.roomy_slot_burns * planner.solver.solution.fuel / planner.rules.acceleration,
            )
        )

    def _reach_with_few_burns(self) -> Steps[int]:
        planner = self._planner
        if (status := (yield from planner.solve_linear())) != lib.HM_OK:
            return status
        if not (yield from self._few_burns.lay_out(0.0)):
            return lib.HM_INFEASIBLE
        return (yield from self._keep_out.find())
