"""The replanning law: fly the plan in force in the predictor, and replace it when it no longer holds."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from c_kernels._flight import lib
from fsw.guidance.adoption import Adoption
from fsw.guidance.law import Assignment, GuidanceLaw
from fsw.guidance.laws.flight_search import FlightSearch
from fsw.guidance.laws.margins import Margins
from fsw.guidance.laws.ranging import Ranging
from fsw.guidance.optimiser.open_loop import rate
from fsw.guidance.optimiser.planner import Planner
from fsw.guidance.tuning import TUNING
from fsw.link.events import Events
from fsw.link.packets import EventId, PlanStatus, Rule, Violation
from fsw.platform.steps import Steps
from fsw.table.kernels import copy_burns
from fsw.table.records import Mission

if TYPE_CHECKING:
    from c_kernels._flight import hm_navigation

__all__: list[str] = []

# A plan is checked a little less finely than it was made, so that rounding alone cannot fail it.
_CHECK_ALLOWANCE = 1.001


class Replanning(GuidanceLaw):
    def __init__(self, planner: Planner, solution: hm_navigation, adoption: Adoption, events: Events) -> None:
        self._planner, self._solution, self._adoption, self._events = planner, solution, adoption, events
        self._sequencer = adoption.sequencer
        self._margins = Margins(planner)
        self._search = FlightSearch(planner, self._margins, solution)
        self._ranging = Ranging(planner, solution)
        self._reduced_s = 0.0  # when the margins were last reduced

    def reset(self) -> None:
        self._lead_s = 1.0  # from a review's data to the first burn that it may change
        self._late_lead_s = 1.0  # what the last plan would have needed, if it came too late
        self._planner.solver.warm = False

    def configure(self, mission: Mission) -> None:
        self._mission = mission
        self._planner.configure(mission)
        self._margins.configure(mission, self._sequencer.actuation)
        self._ranging.configure(mission)

    def begin(self, assignment: Assignment) -> bool:
        leg, start_s, hovering, has_plan, self._box = assignment
        self._planner.take_leg(leg, hovering, self._box)
        # Path constraints are kept in the real dynamics, because the monitor watches them there.
        self._planner.corrected = self._mission.corrected or self._planner.constraints.active
        self._margins.take_leg(leg)
        self._search.begin_leg()
        if leg.keep_out and leg.drift_s and not hovering:
            self._lead_s = max(self._lead_s, TUNING.first_constrained_lead_s)
        self._leg, self._hovering, self._review_again = leg, hovering, False
        self._has_plan = hovering or has_plan
        spaced_s = 0.0 if has_plan else self._sequencer.last_node_s + self._mission.min_spacing
        self._start_s = max(start_s + self._sequencer.lead_s, spaced_s if spaced_s < leg.time_s else 0.0)
        self._sequencer.count_nodes_until(leg.time_s)
        self._share_reported, self._has_explained = 1.0, False
        self._possible_saving = 0.0  # the share of the plan's cost that it would save to ignore the zone
        return True

    def abandon_review(self) -> None:
        self._planner.solver.warm = False

    def lose_plan(self, cancelled: bool) -> None:
        self._has_plan = self._has_plan and not cancelled

    def review(self) -> Steps[None]:
        planner = self._planner
        if not self._solution.valid or not self._set_up():
            return
        flown = self._has_plan and (yield from planner.fly()) == lib.HM_OK
        if flown and (yield from self._still_holds()):
            if self._may_be_beaten():
                yield from self._look_for_cheaper()
            elif self._ranging.add_burn(self._sequencer.commanded_m_s):
                yield from self._plan_after_ranging()
            return
        if not flown:
            yield from planner.drop_burns()
        miss_before = self._margins.miss() if self._has_plan else math.inf
        status = yield from self._replan(flown)
        if status == lib.HM_OK:
            yield from self._offer(recovery=False)
            return
        if status != lib.HM_INFEASIBLE:
            self._events.report(EventId.SOLVER_FAILED, status)
        elif planner.constraints.on_the_way and not self._has_explained:
            yield from self._explain_failure()
        if self._box and status == lib.HM_INFEASIBLE:  # safety comes before a hold's tolerance
            self._box, self._review_again = (), True
            planner.take_leg(self._leg, self._hovering)
            return
        near = not self._hovering and (yield from self._search.come_near(self._mission, self._start_s))
        if near and self._margins.miss() < TUNING.recovery_gain * miss_before:
            yield from self._offer(recovery=True)
        elif status != lib.HM_INFEASIBLE or not self._has_plan:
            self._adoption.failures += 1

    def next_review_s(self) -> float:
        """Ever more often towards the arrival; just before each burn, and just after it starts and ends."""
        planner, sequencer, second = self._planner, self._sequencer, self._adoption.now_s // 1
        if self._leg.time_s - second < 1:
            return math.inf
        if self._review_again or self._adoption.over_budget:
            self._review_again = False
            return second + 1
        to_go_s = planner.rules.arrival - second
        period_s = math.tau / max(planner.orbit.mean_motion, 1e-9)
        if planner.constraints.on_the_way:  # near perigee, things happen faster than the period suggests
            period_s = min(period_s, math.tau * lib.hm_radian_time_at(planner.orbit, second))
        due_s = second + min(to_go_s / TUNING.reviews_to_go, period_s / TUNING.reviews_an_orbit)
        if self._may_be_beaten():
            due_s = second + 1
        if not self._has_plan:
            due_s = min(due_s, second + 2**self._adoption.failures)
        for index in range(min(sequencer.committed + 1, sequencer.plan.count)):
            burn, settling_s = sequencer.plan.burns[index], TUNING.burn_settling_s
            before_s = self._last_chance_s(burn.start) if index == sequencer.committed else second
            for time_s in (before_s, burn.start + settling_s, burn.start + burn.duration + settling_s):
                if second + 1 <= time_s < due_s:
                    due_s = time_s
        return max(due_s // 1, second + 1, self._after_prompt_burn_s())

    def _last_chance_s(self, burn_start_s: float) -> float:
        """The last review that can still change a burn."""
        return (burn_start_s - self._sequencer.notice_s) // 1 - self._lead_s

    def _after_prompt_burn_s(self) -> float:
        """If the next burn is wanted at once, no review may come first: each would put it off again."""
        sequencer, rules, lead_s = self._sequencer, self._planner.rules, TUNING.prompt_burn_lead_s
        if sequencer.committed == sequencer.plan.count or not self._planner.constraints.on_the_way:
            return -math.inf
        burn = sequencer.plan.burns[sequencer.committed]
        is_prompt = burn.node_time <= rules.earliest + lead_s < rules.arrival - 4 * lead_s
        is_movable = self._adoption.now_s + self._lead_s + sequencer.notice_s + 1 > self._start_s
        return self._last_chance_s(burn.start) + 1 if is_prompt and is_movable else -math.inf

    def _set_up(self) -> bool:
        """Give the planner the estimate and the plan in force. Returns False if no burn can still change."""
        planner, sequencer, solution = self._planner, self._sequencer, self._solution
        rules, plan, now_s = planner.rules, planner.plan, self._adoption.now_s
        sequencer.forget_before(solution.time - lib.HM_HISTORY)
        copy_burns(sequencer.plan, plan, sequencer.plan.count)
        if not planner.start_from(solution.time, solution.model, solution.target_eci, solution.offset_eci):
            return False
        # Near the end there are few nodes left to weigh, and no time to spare.
        spare_s = (rules.arrival - now_s) // TUNING.least_leads_to_go
        lead_s = min(self._lead_s, max(spare_s, self._late_lead_s))
        self._deadline_s = max(now_s // 1 + lead_s + sequencer.notice_s, self._start_s)
        nodes_due = self._fix_burns_before_deadline()
        if self._hovering and sequencer.committed == plan.count:
            outlook_s = TUNING.hover_outlook_orbits * 2 * math.pi / planner.orbit.mean_motion
            rules.arrival = min((rules.earliest + outlook_s) // 1, self._leg.time_s)
            self._start_s = rules.earliest
            sequencer.count_nodes_until(rules.arrival)
        if most := self._mission.max_burns:
            rules.max_burns = most - sequencer.nodes_commanded - nodes_due
        if rules.earliest > rules.arrival or (most and rules.max_burns <= 0):
            return False
        planner.constraints.set_span(rules.earliest, rules.arrival, planner.orbit.mean_motion)
        planner.set_element_basis()
        self._margins.update(solution)
        return True

    def _fix_burns_before_deadline(self) -> int:
        """A new plan must keep them, and begin after them. Returns how many nodes are not ordered yet."""
        rules, plan, committed = self._planner.rules, self._planner.plan, self._sequencer.committed
        earliest_s = max(self._deadline_s, self._sequencer.last_node_s + rules.min_spacing)
        fixed = nodes_due = 0
        while fixed < plan.count and (fixed < committed or plan.burns[fixed].start < self._deadline_s):
            node_s = plan.burns[fixed].node_time
            nodes_due += fixed >= committed
            earliest_s = max(earliest_s, node_s + max(rules.min_spacing, 1e-6))
            while fixed < plan.count and plan.burns[fixed].node_time == node_s:
                earliest_s = max(earliest_s, plan.burns[fixed].start + plan.burns[fixed].duration)
                fixed += 1
        plan.fixed, rules.earliest = fixed, earliest_s
        return nodes_due

    def _still_holds(self) -> Steps[bool]:
        """Whether the plan just flown arrives, and keeps its path constraints with their margins."""
        planner = self._planner
        if lib.hm_check_arrival(planner.arrives, planner.problem.goal, self._margins.keep):
            return False
        if not planner.constraints.active:
            return True
        self._margins.for_review()
        # A hover is looked after when its turn comes, so only its first half orbit is watched from here.
        dwell_s = 0.0 if self._hovering else planner.constraints.safety.dwell / 2
        return not (yield from planner.worst_violation(planner.path_precision, dwell_s))

    def _may_be_beaten(self) -> bool:
        """A flight takes the first safe plan, and goes on looking for a cheaper one while that can pay."""
        is_open = self._has_plan and self._search.has_untried_start and not self._mission.max_burns
        return is_open and self._possible_saving > 2 * TUNING.worthwhile_saving

    def _look_for_cheaper(self) -> Steps[None]:
        planner = self._planner
        fuel = lib.hm_plan_fuel(planner.rules.cost, planner.plan, planner.plan.fixed)
        self._margins.for_planning()
        to_beat = (1 - TUNING.worthwhile_saving) * fuel
        if (yield from self._search.improve(self._mission, self._start_s, to_beat)) == lib.HM_OK:
            yield from self._offer(recovery=False)

    def _plan_after_ranging(self) -> Steps[None]:
        """The plan in force stands unless the goal can be reached safely after the ranging burn too."""
        planner, solution, revision = self._planner, self._solution, self._sequencer.revision
        planner.constraints.set_span(planner.rules.earliest, planner.rules.arrival, planner.orbit.mean_motion)
        if planner.constraints.active:
            self._margins.for_planning()
        yield from planner.drop_burns()
        if (yield from self._search.reach(self._mission, self._start_s, False, False)) == lib.HM_OK:
            yield from self._offer(recovery=False)
        if self._sequencer.revision != revision:
            self._events.report(
                EventId.RANGING_BURN, math.hypot(*solution.sigma[0:3]) / math.hypot(*solution.lvlh[0:3])
            )

    def _explain_failure(self) -> Steps[None]:
        """Once for each run of failures: if a path constraint is in the way, say which."""
        self._has_explained = True
        self._margins.for_planning()
        if (yield from self._search.come_closest()) == lib.HM_OK and (
            yield from self._report_violation(None)
        ):
            self._events.report(EventId.PLAN_REJECTED, lib.HM_UNSAFE)

    def _find_violation(self, dwell_s: float | None) -> Steps[Violation | None]:
        """The worst of the planner's plan, with the margins that are set and then with none."""
        planner = self._planner
        tolerance_m = _CHECK_ALLOWANCE * planner.path_precision
        if not (depth_m := (yield from planner.worst_violation(tolerance_m, dwell_s))):
            return None
        rule, at_s = planner.constraints.describe_worst()
        self._margins.for_none()
        bare_m = min((yield from planner.worst_violation(tolerance_m, dwell_s)), depth_m)
        unit_s = lib.HM_CLOSING_SECONDS if rule is Rule.CLOSING_SPEED else 1
        return Violation(self._adoption.now_s, rule, at_s, depth_m / unit_s, bare_m / unit_s)

    def _report_violation(self, dwell_s: float | None) -> Steps[bool]:
        """Returns whether the planner's plan has one."""
        if violation := (yield from self._find_violation(dwell_s)):
            self._adoption.announce(violation)
        return violation is not None

    def _replan(self, from_plan_in_force: bool) -> Steps[int]:
        """Search with the whole margins, and then with less if no plan keeps them. Returns a status."""
        margins, constraints = self._margins, self._planner.constraints
        safety, now_s = constraints.safety, self._adoption.now_s
        restore_s = self._reduced_s + TUNING.margin_restore_horizons * safety.uncertainty.horizon
        if margins.share < 1 and now_s > restore_s:
            margins.share *= 2
        # The chaser could drift into danger during a long search, so the rarer starts wait for a second try.
        persistent = self._adoption.failures > 0
        while True:
            if constraints.active:
                margins.for_planning()
            status = yield from self._search.reach(
                self._mission, self._start_s, from_plan_in_force, persistent
            )
            # Near the end there may be nothing left to do, and then less margin would not help.
            too_late = safety.arrival - safety.start < safety.uncertainty.horizon
            if status == lib.HM_OK or not constraints.active or too_late:
                return status
            if margins.share <= TUNING.least_margin_share or (
                yield from self._is_infeasible_without_margins()
            ):
                margins.share = 1.0
                return status
            margins.share /= 2
            self._reduced_s, from_plan_in_force = self._adoption.now_s, False

    def _is_infeasible_without_margins(self) -> Steps[bool]:
        """After a failed search: whether the closest plan breaks a bare rule by more than its margin."""
        planner = self._planner
        if not planner.constraints.keep_out_m or (yield from self._search.come_closest()) != lib.HM_OK:
            return False
        planner.slack_m = 0.0
        worst = yield from self._find_violation(None)
        return worst is not None and worst.bare_depth_m > worst.depth_m - worst.bare_depth_m

    def _offer(self, recovery: bool) -> Steps[None]:
        """Check the planner's plan, and have it adopted if it passes and is still in time."""
        planner, adoption, found = self._planner, self._adoption, self._planner.solver.solution
        slack_m = 0.0 if recovery else planner.slack_m
        flaw = yield from self._check(recovery)
        fuel, penalty, bound = found.fuel, found.penalty, found.bound
        if planner.constraints.keep_out_m and not (flaw or recovery):
            bound = yield from planner.lower_bound()
        taken_s = adoption.now_s // 1 - planner.time_s
        self._lead_s = min(max(1 + 2 * taken_s, self._lead_s // 2), TUNING.longest_lead_s)
        is_late = adoption.now_s // 1 + 1 + self._sequencer.notice_s > self._deadline_s
        self._late_lead_s = 1 + taken_s if is_late and not flaw else 1.0
        if flaw:
            adoption.failures += not (recovery and self._has_plan)
            self._events.report(EventId.PLAN_REJECTED, flaw)
        elif is_late:
            self._review_again = True
        elif adoption.adopt(planner.plan):
            self._has_plan, self._has_explained = True, False
            self._margins.accept_plan(slack_m)
            self._report_shortfalls(recovery)
            # The bound is for plans that end no further out in the band than this one.
            bound = max(min(bound - penalty, fuel), 0.0)
            has_zone = planner.constraints.keep_out_m > 0 and not recovery
            self._possible_saving = 1 - bound / fuel if has_zone and fuel else 0.0
            status = PlanStatus.RECOVERY if recovery else rate(fuel, bound)
            adoption.announce(planner.summary(status, fuel, bound))

    def _check(self, recovery: bool) -> Steps[int]:
        """Returns an hm_flaw. A recovery plan need not arrive, or stay in a hover region."""
        planner = self._planner
        flaw = lib.hm_check_burns(planner.rules, planner.plan)
        if not (flaw or recovery):
            flaw = lib.hm_check_arrival(planner.arrives, planner.problem.goal, self._margins.limit)
        if flaw or not planner.constraints.active:
            return flaw
        if recovery:
            self._margins.for_review()
        is_unsafe = yield from self._report_violation(0.0 if recovery else None)
        return lib.HM_UNSAFE if is_unsafe or (yield from self._speeds_on_slack()) else lib.HM_SOUND

    def _speeds_on_slack(self) -> Steps[bool]:
        """Slack is for leaving a breach. It can also buy time, by closing too fast, and that is refused."""
        planner, constraints = self._planner, self._planner.constraints
        if not (planner.slack_m and constraints.safety.max_closing):
            return False
        self._margins.for_none()
        if not (yield from planner.worst_violation(planner.path_precision, 0.0)):
            return False
        rule, at_s = constraints.describe_worst()
        is_chosen = rule is Rule.CLOSING_SPEED and at_s >= constraints.safety.first_chance
        return is_chosen and (yield from self._report_violation(0.0))

    def _report_shortfalls(self, recovery: bool) -> None:
        arrives, goal, margins = self._planner.arrives, self._planner.problem.goal, self._margins
        misses = recovery and lib.hm_check_arrival(arrives, goal, margins.tolerance) != lib.HM_SOUND
        if misses and not self._adoption.unreachable:
            self._events.report(EventId.GOAL_UNREACHABLE, math.dist(arrives[0:3], goal[0:3]))
        self._adoption.unreachable = misses
        if margins.share < self._share_reported:
            self._events.report(EventId.MARGINS_REDUCED, margins.share)
        self._share_reported = margins.share
