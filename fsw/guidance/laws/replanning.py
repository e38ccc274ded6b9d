"""The guidance task: review the plan in force, and replace it when it no longer arrives."""

import math

from c_kernels._flight import lib
from fsw.control.sequencer import Sequencer, copy_burns
from fsw.events import Events
from fsw.guidance.laws.flight_search import PROMPT_BURN_LEAD_S, FlightSearch
from fsw.guidance.laws.margins import Margins
from fsw.guidance.laws.tube import TubeLaw
from fsw.guidance.optimiser.open_loop import rate
from fsw.guidance.optimiser.planner import Planner
from fsw.link.endpoint import Endpoint
from fsw.link.packets import EventId, Plan, PlanStatus
from fsw.model import fires_axes_apart, set_rules
from fsw.navigation.navigator import Navigator
from fsw.steps import Steps, spend
from fsw.table import Leg, Mission

__all__: list[str] = []

FRAME_WORK = 7500
LEAST_FRAME_WORK = 1000
REVIEWS_TO_GO = 40  # the next review is this fraction of the time left away
REVIEWS_AN_ORBIT = 20
SETTLING_S = 2  # after a burn starts or ends, the filter knows what it did
FIRST_GUARDED_LEAD_S, LONGEST_LEAD_S = 24, 900
HOVER_OUTLOOK_ORBITS = 0.75  # in a hover, an exit within this calls for a transfer of this length
LEAST_MARGIN_SHARE = 0.25


class Replanner:
    def __init__(self, navigator: Navigator, sequencer: Sequencer, link: Endpoint, events: Events) -> None:
        self._filter, self._sequencer, self._link, self._events = navigator.solution, sequencer, link, events
        self.planner = Planner()
        self.margins = Margins(self.planner)
        self._search = FlightSearch(self.planner, self.margins, self._filter)
        self._tube = TubeLaw(self.planner, sequencer, link)
        self._steps: Steps[None] | None = None
        self._now_s = self._start_s = self._reduced_s = 0.0
        self.reset()

    def reset(self) -> None:
        self.stop()
        self._lead_s = 1.0  # from a review's data to the first burn that it may change
        self.frame_work = FRAME_WORK
        self.planner.solver.warm = False

    def configure(self, mission: Mission) -> None:
        self._mission = mission
        set_rules(self.planner.rules, mission)
        self.planner.constraints.safety.axes_stop_apart = fires_axes_apart(mission)
        self.margins.configure(mission)

    def steer_to(self, leg: Leg, start_s: float, hovering: bool = False) -> None:
        """While `hovering`, the chaser is already in the leg's region, and is to stay until its time."""
        self.stop()
        self.planner.take_leg(leg, hovering)
        # The rules are kept in the real dynamics, and the monitor watches them there.
        self.planner.corrected = self._mission.corrected or self.planner.constraints.active
        self.margins.take_leg(leg)
        self._search.begin_leg()
        if leg.keep_out and leg.drift_s and not hovering:
            self._lead_s = max(self._lead_s, FIRST_GUARDED_LEAD_S)
        self._leg, self._hovering, self._has_plan = leg, hovering, hovering
        self._in_tube = bool(self._mission.tube.steps) and leg == self._mission.legs[0] and start_s == 0
        self._start_s, self._nodes_before = start_s + self._sequencer.lead_s, self._sequencer.nodes_commanded
        self._review_at_s, self._share_reported = -math.inf, 1.0

    def stop(self) -> None:
        self._abandon()
        self._sequencer.cancel()
        self._review_at_s = math.inf
        self._has_plan = self.unreachable = self._in_tube = self._hovering = self._review_again = False
        self.failures = 0  # reviews in a row that needed a plan and found none
        self.over_budget = 0  # plans in a row that needed more fuel than is allowed

    def review_soon(self) -> None:
        """Unless a review is under way."""
        if self._review_at_s < math.inf:
            self._review_at_s = -math.inf

    def drop_plan(self) -> None:
        self._sequencer.cancel()
        self._has_plan = False
        self.review_now()

    def review_now(self) -> None:
        """The plan in force has been cut short."""
        if self._steps is not None or self._review_at_s < math.inf:
            self._abandon()
            self._review_at_s = -math.inf
            if self._in_tube and self._has_plan:
                self._leave_tube()

    def advance(self, time_s: float) -> None:
        if time_s < self._review_at_s:
            return
        self._now_s = time_s
        if self._steps is None:
            self._steps = self._follow_tube() if self._in_tube else self._review()
        if spend(self._steps, self.frame_work):
            self._steps = None
            self._review_at_s = self._tube.due_s(self._mission) if self._in_tube else self._next_review_s()

    def slow_down(self) -> bool:
        """Do less in each frame from now on. Returns False if it already does the least."""
        before, self.frame_work = self.frame_work, max(self.frame_work // 2, LEAST_FRAME_WORK)
        return self.frame_work < before

    def _abandon(self) -> None:
        if self._steps is not None:
            self._steps.close()
            self.planner.solver.warm = False
        self._steps = None

    def _next_review_s(self) -> float:
        planner, sequencer, second = self.planner, self._sequencer, self._now_s // 1
        if self._leg.time_s - second < 1:
            return math.inf
        if self._review_again:
            self._review_again = False
            return second + 1
        to_go_s = planner.rules.arrival - second
        period_s = 2 * math.pi / max(planner.orbit.mean_motion, 1e-9)
        if planner.constraints.on_the_way:
            period_s = min(period_s, 2 * math.pi * lib.hm_radian_time_at(planner.orbit, second))
        due_s = second + min(to_go_s / REVIEWS_TO_GO, period_s / REVIEWS_AN_ORBIT)
        if not self._has_plan:
            due_s = min(due_s, second + 2**self.failures)
        for index in range(min(sequencer.committed + 1, sequencer.plan.count)):
            burn = sequencer.plan.burns[index]
            last_chance_s = (
                (burn.start - sequencer.lead_s) // 1 - self._lead_s
                if index == sequencer.committed
                else second
            )
            for time_s in (last_chance_s, burn.start + SETTLING_S, burn.start + burn.duration + SETTLING_S):
                if second + 1 <= time_s < due_s:
                    due_s = time_s
        return float(max(due_s // 1, second + 1, self._past_hasty_burn_s()))

    def _past_hasty_burn_s(self) -> float:
        """An earlier review could put off a burn that is wanted at once, again and again."""
        sequencer, rules = self._sequencer, self.planner.rules
        if sequencer.committed == sequencer.plan.count or not self.planner.constraints.on_the_way:
            return -math.inf
        burn = sequencer.plan.burns[sequencer.committed]
        time_limited = (
            burn.node_time <= rules.earliest + PROMPT_BURN_LEAD_S < rules.arrival - 4 * PROMPT_BURN_LEAD_S
        )
        return float((burn.start - sequencer.lead_s) // 1 - self._lead_s + 1) if time_limited else -math.inf

    def _follow_tube(self) -> Steps[None]:
        mission, estimate = self._mission, self._filter
        self._sequencer.forget_before(estimate.time - lib.HM_HISTORY)
        if self._has_plan:
            holds = yield from self._tube.follow(mission, estimate)
        elif holds := (yield from self._tube.plan_centre(mission, self._leg, estimate)):
            solution = self.planner.solver.solution
            self._has_plan = holds = self._is_affordable()
            self._announce(rate(solution.fuel, solution.bound), solution.fuel, solution.bound)
        if not holds:
            self._leave_tube()

    def _leave_tube(self) -> None:
        self._in_tube = self._has_plan = False
        self._events.report(EventId.TUBE_LEFT, self._tube.excursion)

    def _review(self) -> Steps[None]:
        planner, estimate = self.planner, self._filter
        if not estimate.valid or not self._take_stock():
            return
        flown = self._has_plan and (yield from planner.fly()) == lib.HM_OK
        if flown and (yield from self._still_holds()):
            return
        if not flown:
            planner.plan.count = planner.plan.fixed
            planner.fly_linear()
        miss_before = self.margins.miss() if self._has_plan else math.inf
        status = yield from self._reach(flown)
        if status == lib.HM_OK:
            yield from self._offer(recovery=False)
            return
        if status != lib.HM_INFEASIBLE:
            self._events.report(EventId.SOLVER_FAILED, status)
        near = not self._hovering and (yield from self._search.come_near(self._mission, self._start_s))
        if near and self.margins.miss() < 0.95 * miss_before:
            yield from self._offer(recovery=True)
        elif status != lib.HM_INFEASIBLE or not self._has_plan:
            self.failures += 1

    def _still_holds(self) -> Steps[bool]:
        planner, constraints = self.planner, self.planner.constraints
        if lib.hm_check_arrival(planner.arrives, planner.problem.goal, self.margins.keep):
            return False
        if not constraints.active:
            return True
        self.margins.for_review()
        dwell_s = constraints.safety.dwell
        # A hover is looked after when its turn comes, so only its beginning is watched from here.
        constraints.safety.dwell = 0.0 if self._hovering else dwell_s / 2
        depth_m = yield from constraints.breach(planner.path_precision)
        constraints.safety.dwell = dwell_s
        return not depth_m

    def _reach(self, from_plan_in_force: bool) -> Steps[int]:
        margins, safety = self.margins, self.planner.constraints.safety
        if margins.share < 1 and self._now_s > self._reduced_s + 4 * safety.uncertainty.horizon:
            margins.share *= 2
        # The chaser could drift out of a corridor during a long search, so half margins are tried before one.
        may_swing = self.failures > 0 or not (safety.walls and safety.keep_out)
        least_share = LEAST_MARGIN_SHARE if may_swing or self._has_plan else 0.5
        while True:
            if self.planner.constraints.active:
                margins.for_planning()
            status = yield from self._search.reach(
                self._mission, self._start_s, from_plan_in_force, may_swing
            )
            # Near the end there may be nothing left to do, and then less margin would not help.
            hopeless = safety.arrival - safety.start < safety.uncertainty.horizon
            if status == lib.HM_OK or not self.planner.constraints.active or hopeless:
                return status
            if margins.share <= least_share:
                margins.share = 1.0
                return status
            margins.share /= 2
            self._reduced_s, from_plan_in_force = self._now_s, False

    def _take_stock(self) -> bool:
        """Copy the estimate and the plan in force. Returns False if no burn could still be changed."""
        planner, sequencer, estimate = self.planner, self._sequencer, self._filter
        rules, plan = planner.rules, planner.plan
        sequencer.forget_before(estimate.time - lib.HM_HISTORY)
        copy_burns(sequencer.plan, plan, sequencer.plan.count)
        if not planner.start_from(estimate.time, estimate.model, estimate.target_eci, estimate.offset_eci):
            return False
        # Near the end there are few nodes left to weigh, and no time to spare.
        lead_s = min(self._lead_s, max((rules.arrival - self._now_s) // 16, 1))
        self._deadline_s = max(self._now_s // 1 + lead_s + sequencer.lead_s, self._start_s)
        nodes_due = self._fix_burns_before_deadline()
        if self._hovering and sequencer.committed == plan.count:
            outlook_s = HOVER_OUTLOOK_ORBITS * 2 * math.pi / planner.orbit.mean_motion
            rules.arrival = min((rules.earliest + outlook_s) // 1, self._leg.time_s)
            self._start_s, self._nodes_before = rules.earliest, sequencer.nodes_commanded
        if most := self._mission.max_burns:
            rules.max_burns = most - (sequencer.nodes_commanded - self._nodes_before) - nodes_due
        if rules.earliest > rules.arrival or (most and rules.max_burns <= 0):
            return False
        planner.constraints.set_span(rules.earliest, rules.arrival, planner.orbit.mean_motion)
        self.margins.update(estimate)
        return True

    def _fix_burns_before_deadline(self) -> int:
        """A new plan must keep them, and begin after them. Returns how many nodes are not ordered yet."""
        rules, plan, committed = self.planner.rules, self.planner.plan, self._sequencer.committed
        earliest_s, fixed, nodes_due = self._deadline_s, 0, 0
        while fixed < plan.count and (fixed < committed or plan.burns[fixed].start < self._deadline_s):
            node_s = plan.burns[fixed].node_time
            nodes_due += fixed >= committed
            earliest_s = max(earliest_s, node_s + max(rules.min_spacing, 1e-6))
            while fixed < plan.count and plan.burns[fixed].node_time == node_s:
                earliest_s = max(earliest_s, plan.burns[fixed].start + plan.burns[fixed].duration)
                fixed += 1
        plan.fixed, rules.earliest = fixed, earliest_s
        return nodes_due

    def _offer(self, recovery: bool) -> Steps[None]:
        """Check the planner's plan, and put it in force if it passes and is still in time."""
        planner, solution = self.planner, self.planner.solver.solution
        flaw = yield from self._check(recovery)
        fuel, penalty, bound = solution.fuel, solution.penalty, solution.bound
        if planner.constraints.safety.keep_out and not (flaw or recovery):
            bound = yield from self._search.lower_bound()
        taken_s = self._now_s // 1 - planner.time_s
        self._lead_s = min(max(1 + 2 * taken_s, self._lead_s // 2), LONGEST_LEAD_S)
        if self._now_s // 1 + 1 + self._sequencer.lead_s > self._deadline_s:
            self._review_again = True
            return
        if flaw:
            self.failures += not (recovery and self._has_plan)
            self._events.report(EventId.PLAN_REJECTED, flaw)
            return
        if not self._is_affordable():
            return
        self._sequencer.adopt(planner.plan)
        self.margins.accept_plan()
        self._has_plan, self.failures = True, 0
        misses = recovery and lib.hm_check_arrival(
            planner.arrives, planner.problem.goal, self.margins.tolerance
        )
        if misses and not self.unreachable:
            miss_m = math.dist(planner.arrives[0:3], planner.problem.goal[0:3])
            self._events.report(EventId.GOAL_UNREACHABLE, miss_m)
        self.unreachable = bool(misses)
        if self.margins.share < self._share_reported:
            self._events.report(EventId.MARGINS_REDUCED, self.margins.share)
        self._share_reported = self.margins.share
        # The bound is for plans that end no further out in the band than this one.
        bound = max(min(bound - penalty, fuel), 0.0)
        self._announce(PlanStatus.RECOVERY if recovery else rate(fuel, bound), fuel, bound)

    def _check(self, recovery: bool) -> Steps[int]:
        planner, constraints = self.planner, self.planner.constraints
        flaw: int = lib.hm_check_burns(planner.rules, planner.plan)
        if not (flaw or recovery):
            flaw = lib.hm_check_arrival(planner.arrives, planner.problem.goal, self.margins.limit)
        if flaw or not constraints.active:
            return flaw
        dwell_s = constraints.safety.dwell
        if recovery:
            self.margins.for_review()
            constraints.safety.dwell = 0.0
        depth_m = yield from constraints.breach(1.001 * planner.path_precision)
        constraints.safety.dwell = dwell_s
        return int(lib.HM_UNSAFE if depth_m else lib.HM_SOUND)

    def _is_affordable(self) -> bool:
        sequencer, mission = self._sequencer, self._mission
        total = sequencer.commanded_m_s + lib.hm_plan_fuel(
            mission.cost, self.planner.plan, sequencer.committed
        )
        self.over_budget = self.over_budget + 1 if total > mission.fuel_budget else 0
        if self.over_budget == 1:
            self._events.report(EventId.FUEL_LOW, total)
        self._review_again = self.over_budget > 0
        return not self.over_budget

    def _announce(self, status: PlanStatus, fuel: float, bound: float) -> None:
        planner = self.planner
        burns = planner.plan.count - planner.plan.fixed
        passes = min(planner.passes, 255)
        self._link.send(Plan(planner.time_s, status, fuel, bound, burns, passes, planner.solver.pivots))
