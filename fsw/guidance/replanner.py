"""The guidance task: review the plan in force, and replace it when it no longer arrives."""

import math

from c_kernels._flight import ffi, lib
from fsw.events import Events
from fsw.guidance.few_burns import FewBurns
from fsw.guidance.margins import Margins
from fsw.guidance.open_loop import rate
from fsw.guidance.planner import Planner
from fsw.guidance.steps import Steps
from fsw.link.endpoint import Endpoint
from fsw.link.packets import EventId, Plan, PlanStatus
from fsw.model import set_rules
from fsw.navigation.navigator import Navigator
from fsw.sequencer import BURN_BYTES, Sequencer
from fsw.table import FREE_TIMES, Cost, Leg, Mission

__all__: list[str] = []

FRAME_WORK = 9000
LEAST_SLOTS = 100
SLOTS_AN_ORBIT = 8  # at least, when the burn times are free
MOST_QP_SLOTS = 200  # with the short slots at each end, this fits the QP
REVIEWS_TO_GO = 40  # the next review is this fraction of the time left away
REVIEWS_AN_ORBIT = 20
SETTLING_S = 2  # after a burn starts or ends, the filter knows what it did
LONGEST_LEAD_S = 64


class Replanner:
    def __init__(self, navigator: Navigator, sequencer: Sequencer, link: Endpoint, events: Events) -> None:
        self._filter, self._sequencer, self._link, self._events = navigator.filter, sequencer, link, events
        self.planner = Planner()
        self.margins = Margins(self.planner)
        self._few_burns = FewBurns(self.planner)
        self._steps: Steps[None] | None = None
        self._now_s = self._start_s = 0.0
        self.reset()

    def reset(self) -> None:
        self.stop()
        self._lead_s = 1.0  # from a review's data to the first burn that it may change
        self.planner.solver.warm = False

    def configure(self, mission: Mission) -> None:
        self._mission = mission
        set_rules(self.planner.rules, mission)
        self.planner.corrected = mission.corrected
        self.margins.configure(mission)

    def steer_to(self, leg: Leg, start_s: float) -> None:
        self.stop()
        self.planner.rules.arrival = leg.time_s
        self.planner.problem.goal = leg.goal
        self.planner.solver.warm = False
        self.margins.set_tolerance(leg.tolerance)
        self._start_s, self._nodes_before = start_s, self._sequencer.nodes_commanded
        self._review_at_s = -math.inf

    def stop(self) -> None:
        self._abandon()
        self._sequencer.cancel()
        self._review_at_s = math.inf
        self._has_plan = self.unreachable = False
        self.failures = 0  # reviews in a row that needed a plan and found none
        self.planned_m_s = 0.0

    def review_now(self) -> None:
        """The plan in force has been cut short."""
        if self._steps is not None or self._review_at_s < math.inf:
            self._abandon()
            self._review_at_s = -math.inf

    def advance(self, time_s: float) -> None:
        if time_s < self._review_at_s:
            return
        self._now_s, budget = time_s, FRAME_WORK
        if self._steps is None:
            self._steps = self._review()
        for work in self._steps:
            budget -= work + 10
            if budget <= 0:
                return
        self._steps = None
        self._review_at_s = self._next_review_s()

    def _abandon(self) -> None:
        if self._steps is not None:
            self._steps.close()
            self.planner.solver.warm = False
        self._steps = None

    def _next_review_s(self) -> float:
        planner, sequencer, second = self.planner, self._sequencer, self._now_s // 1
        to_go_s = planner.rules.arrival - second
        if to_go_s < 1:
            return math.inf
        period_s = 2 * math.pi / max(planner.orbit.mean_motion, 1e-9)
        due_s = second + min(to_go_s / REVIEWS_TO_GO, period_s / REVIEWS_AN_ORBIT)
        if not self._has_plan:
            due_s = min(due_s, second + 2**self.failures)
        for index in range(min(sequencer.committed + 1, sequencer.plan.count)):
            burn = sequencer.plan.burns[index]
            last_chance_s = burn.start // 1 - self._lead_s if index == sequencer.committed else second
            for time_s in (last_chance_s, burn.start + SETTLING_S, burn.start + burn.duration + SETTLING_S):
                if second + 1 <= time_s < due_s:
                    due_s = time_s
        return max(due_s // 1, second + 1)

    def _review(self) -> Steps[None]:
        planner, estimate = self.planner, self._filter
        if not estimate.ready or not self._take_stock():
            return
        if not self._has_plan:
            planner.fly_linear()
        elif (yield from planner.fly()) != lib.HM_OK:
            planner.plan.count = planner.plan.fixed
            planner.fly_linear()
        elif not lib.hm_check_arrival(planner.arrives, planner.problem.goal, self.margins.keep):
            return
        miss_before = self.margins.miss() if self._has_plan else math.inf
        status = yield from self._reach()
        if status == lib.HM_OK:
            self._offer(recovery=False)
            return
        if status != lib.HM_INFEASIBLE:
            self._events.report(EventId.SOLVER_FAILED, status)
        if (yield from self._come_near()) and self.margins.miss() < 0.95 * miss_before:
            self._offer(recovery=True)
        elif status != lib.HM_INFEASIBLE:
            self.failures += 1

    def _take_stock(self) -> bool:
        """Copy the estimate and the plan in force. Returns False if no burn could still be changed."""
        planner, sequencer, estimate = self.planner, self._sequencer, self._filter
        rules, plan = planner.rules, planner.plan
        sequencer.forget_before(estimate.time - lib.HM_HISTORY)
        plan.count = sequencer.plan.count
        ffi.memmove(plan.burns, sequencer.plan.burns, plan.count * BURN_BYTES)
        earliest_s = max(self._now_s // 1 + self._lead_s, self._start_s)
        self._deadline_s, fixed = earliest_s, 0
        while fixed < plan.count and (
            fixed < sequencer.committed or plan.burns[fixed].start < self._deadline_s
        ):
            node_s = plan.burns[fixed].node_time
            while fixed < plan.count and plan.burns[fixed].node_time == node_s:
                burn = plan.burns[fixed]
                earliest_s = max(
                    earliest_s, burn.start + burn.duration, node_s + max(rules.min_spacing, 1e-6)
                )
                fixed += 1
        plan.fixed, rules.earliest = fixed, earliest_s
        if self._mission.max_burns:
            rules.max_burns = self._mission.max_burns - (sequencer.nodes_commanded - self._nodes_before)
            if rules.max_burns <= 0:
                return False
        if earliest_s > rules.arrival:
            return False
        if not planner.start_from(estimate.time, estimate.model, estimate.target_eci, estimate.offset_eci):
            return False
        self.margins.update(estimate)
        return True

    def _lay_out(self, most_slots: int) -> None:
        mission, rules = self._mission, self.planner.rules
        span_s = rules.arrival - self._start_s
        slots = mission.nodes
        if slots == FREE_TIMES:
            slots = int(SLOTS_AN_ORBIT * span_s * self.planner.orbit.mean_motion / (2 * math.pi))
        slots = min(max(slots, LEAST_SLOTS), most_slots)
        shortest_s = max(1.0, 3 * rules.min_burn / rules.acceleration, rules.min_spacing)
        if mission.max_burns:
            shortest_s = max(shortest_s, span_s / slots)
        lib.hm_nodes_for_flight(self.planner.problem, self._start_s, slots, shortest_s)

    def _reach(self) -> Steps[int]:
        planner, mission = self.planner, self._mission
        nodes_before = planner.problem.nodes
        timed = mission.nodes == FREE_TIMES and not mission.min_spacing and (yield from self._find_times())
        self._lay_out(MOST_QP_SLOTS if mission.cost is Cost.ENERGY else lib.HM_MAX_NODES - 64)
        if timed:
            lib.hm_nodes_move_to(planner.problem, planner.solver.solution, self._roomy_slot_s())
        yield from planner.linearise(warm=nodes_before == planner.problem.nodes)
        if mission.max_burns:
            return (yield from self._reach_with_few_burns())
        self.margins.hold_back(self._filter.thrusters)
        status = yield from planner.correct()
        if status == lib.HM_INFEASIBLE:
            lib.hm_nodes_open(planner.problem)
            status = yield from planner.correct()
        return status

    def _find_times(self) -> Steps[bool]:
        """Where the burns would fall if they were free. The flight's own nodes then move there."""
        planner = self.planner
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
        planner = self.planner
        return float(max(20.0, 10 * planner.solver.solution.fuel / planner.rules.acceleration))

    def _reach_with_few_burns(self) -> Steps[int]:
        planner = self.planner
        planner.aim()
        if (status := (yield from planner.solver.relaxed())) != lib.HM_OK:
            return status
        if not (yield from self._few_burns.lay_out(0.0)):
            return int(lib.HM_INFEASIBLE)
        return (yield from planner.correct())

    def _come_near(self) -> Steps[bool]:
        planner = self.planner
        if self._mission.max_burns:
            return False
        self._lay_out(MOST_QP_SLOTS)
        yield from planner.linearise()
        for i in range(6):
            planner.precision[i] = max(
                planner.precision[i], 0.02 * abs(planner.arrives[i] - planner.problem.goal[i])
            )
        status = yield from planner.correct(self.margins.tolerance)
        return bool(status == lib.HM_OK)

    def _offer(self, recovery: bool) -> None:
        """Check the planner's plan, and put it in force if it passes and is still in time."""
        planner, solution = self.planner, self.planner.solver.solution
        taken_s = self._now_s // 1 - planner.time_s
        in_time = self._now_s // 1 + 1 <= self._deadline_s
        self._lead_s = min(1 + (taken_s and 2 * taken_s), LONGEST_LEAD_S)
        if not in_time:
            self._has_plan = (
                False if self._sequencer.plan.count == self._sequencer.committed else self._has_plan
            )
            return
        flaw = lib.hm_check_burns(planner.rules, planner.plan)
        if not (flaw or recovery):
            flaw = lib.hm_check_arrival(planner.arrives, planner.problem.goal, self.margins.limit)
        if flaw:
            self.failures += 1
            self._events.report(EventId.PLAN_REJECTED, flaw)
            return
        self._sequencer.adopt(planner.plan)
        self._has_plan, self.failures = True, 0
        misses = bool(
            recovery and lib.hm_check_arrival(planner.arrives, planner.problem.goal, self.margins.tolerance)
        )
        if misses and not self.unreachable:
            miss_m = math.dist(planner.arrives[0:3], planner.problem.goal[0:3])
            self._events.report(EventId.GOAL_UNREACHABLE, miss_m)
        self.unreachable = misses
        # The bound is for plans that end no further out in the band than this one.
        bound = max(min(solution.bound - solution.penalty, solution.fuel), 0.0)
        status = PlanStatus.RECOVERY if recovery else rate(solution.fuel, bound)
        burns = planner.plan.count - planner.plan.fixed
        pivots = planner.solver.pivots
        self._link.send(Plan(planner.time_s, status, solution.fuel, bound, burns, planner.passes, pivots))
