"""Tube guidance (Deaconu, Louembet and Theron, 2012): one centre line, and fixed feedback about it.

The gains come in the table, from a semidefinite programme solved on the ground. While errors stay within what
it assumed, the estimate is inside the tube at every step.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from c_kernels._flight import ffi, lib
from fsw.guidance.adoption import Adoption
from fsw.guidance.law import Assignment, GuidanceLaw
from fsw.guidance.optimiser.open_loop import rate
from fsw.guidance.optimiser.planner import Planner
from fsw.guidance.tuning import TUNING
from fsw.link.endpoint import Endpoint
from fsw.link.events import Events
from fsw.link.packets import EventId, TubeCentre
from fsw.platform.steps import SLICE, Steps
from fsw.table.kernels import smallest_burn
from fsw.table.records import Cost, Mission

if TYPE_CHECKING:
    from c_kernels._flight import hm_navigation

__all__: list[str] = []


class TubeLaw(GuidanceLaw):
    """It gives up, and leaves the leg to replanning, once the tube no longer holds."""

    def __init__(
        self, planner: Planner, solution: hm_navigation, adoption: Adoption, link: Endpoint, events: Events
    ) -> None:
        """The planner is the one that replanning uses, which sets it up for each table and leg."""
        self._planner, self._solution, self._adoption = planner, solution, adoption
        self._sequencer, self._link, self._events = adoption.sequencer, link, events
        self._centre = ffi.new("hm_predictor *")
        self._error, self._centre_lvlh = ffi.new("double[6]"), ffi.new("double[6]")
        self._burn = ffi.new("hm_burn *")
        self._excursion = 0.0  # of the last estimate from the centre, in the tube's semi-axes

    def configure(self, mission: Mission) -> None:
        self._mission = mission

    def begin(self, assignment: Assignment) -> bool:
        """A tube is designed for the first leg, flown from its start and on time."""
        self._step, self._has_centre = 0, False
        mission = self._mission
        return bool(mission.tube.steps) and assignment.leg == mission.legs[0] and assignment.start_s == 0

    def review(self) -> Steps[None]:
        self._sequencer.forget_before(self._solution.time - lib.HM_HISTORY)
        if not (yield from self._follow() if self._has_centre else self._plan_centre()):
            self._give_up()

    def next_review_s(self) -> float:
        mission = self._mission
        if self._step == len(mission.tube.steps):
            return math.inf
        longest_s = mission.max_burn / mission.thrusters.acceleration
        order_s = mission.tube.steps[self._step].time_s - longest_s / 2 - self._sequencer.lead_s
        return order_s // 1 - TUNING.tube_lead_s

    def lose_plan(self, cancelled: bool) -> None:
        if self._has_centre:
            self._give_up()

    def _give_up(self) -> None:
        self.has_given_up = True
        self._events.report(EventId.TUBE_LEFT, self._excursion)

    def _plan_centre(self) -> Steps[bool]:
        mission, leg, estimate = self._mission, self._mission.legs[0], self._solution
        planner, problem = self._planner, self._planner.problem
        planner.plan.count = planner.plan.fixed = 0
        if not planner.start_from(estimate.time, estimate.model, estimate.target_eci, estimate.offset_eci):
            return False
        planner.rules.earliest = 0.0
        for i in range(6):
            room = leg.tolerance[i] - mission.tube.arrival[i]
            planner.precision[i] = max(
                TUNING.tube_precision_share * room,
                TUNING.least_tolerance_m if i < 3 else TUNING.least_tolerance_m_s,
            )
            problem.box[i], problem.band[i] = TUNING.tube_box_share * room, 0.0
        planner.lay_out_tube(mission.tube)
        yield from planner.linearise()
        planner.fly_linear()
        if (yield from planner.correct()) != lib.HM_OK or lib.hm_check_burns(planner.rules, planner.plan):
            return False
        self._centre[0] = planner.start_predictor()[0]
        self._has_centre = self._adoption.is_affordable(planner.plan)
        found = planner.solver.solution
        self._adoption.announce(planner.summary(rate(found.fuel, found.bound), found.fuel, found.bound))
        return self._has_centre

    def _follow(self) -> Steps[bool]:
        """Command the next step's burn. Returns False if the tube no longer holds."""
        mission, estimate = self._mission, self._solution
        step, centre, error = mission.tube.steps[self._step], self._centre, self._error
        while (
            status := lib.hm_predictor_advance(centre, estimate.time, centre.steps + SLICE)
        ) == lib.HM_BUSY:
            yield SLICE
        if status != lib.HM_OK or estimate.time > self.next_review_s():
            return False
        lib.hm_predictor_lvlh(centre, self._centre_lvlh)
        self._link.send(
            TubeCentre._make((estimate.time, step.time_s, *self._centre_lvlh, *mission.tube.truth))
        )
        for i in range(6):
            error[i] = estimate.lvlh[i] - self._centre_lvlh[i]
        lib.hm_ya_propagate(self._planner.orbit, estimate.time, step.time_s, error)
        squares = 0.0
        for i in range(6):
            squares += (error[i] / max(mission.tube.estimate[i], 1e-12)) ** 2
        self._excursion = math.sqrt(squares)
        if not self._excursion <= 1:
            return False
        self._work_out_burn(mission)
        self._step += 1
        size = lib.hm_burn_size(mission.cost, self._burn.dv)
        if size:
            self._burn.node_time, self._burn.duration = step.time_s, size / mission.thrusters.acceleration
            self._burn.start = step.time_s - self._burn.duration / 2
        return bool(size <= mission.max_burn and (not size or self._sequencer.append(self._burn)))

    def _work_out_burn(self, mission: Mission) -> None:
        step, plan, dv = mission.tube.steps[self._step], self._planner.plan, self._burn.dv
        for axis, gains in enumerate(step.gain):
            dv[axis] = 0.0
            for i in range(6):
                dv[axis] += gains[i] * self._error[i]
            for index in range(plan.count):
                if plan.burns[index].node_time == step.time_s:
                    dv[axis] += plan.burns[index].dv[axis]
        # Round to the nearer of nothing and the smallest burn; the tube allows for that.
        least, whole = smallest_burn(mission) * (1 + 1e-9), lib.hm_burn_size(Cost.L2, dv)
        for axis in range(3):
            size = whole if mission.cost is Cost.L2 else abs(dv[axis])
            if size < least:
                dv[axis] = dv[axis] * least / size if size > least / 2 else 0.0
