"""Tube guidance (Deaconu, Louembet and Theron, 2012): one centre line, and fixed feedback about it.

The gains come in the table, from a semidefinite programme solved at the desk. While errors stay within what
it assumed, the estimate is inside the tube at every step.
"""

import math
from typing import Any

from c_kernels._flight import ffi, lib
from fsw.control.sequencer import Sequencer
from fsw.guidance.optimiser.planner import Planner
from fsw.link.endpoint import Endpoint
from fsw.link.packets import TubeCentre
from fsw.model import smallest_burn
from fsw.steps import SLICE, Steps
from fsw.table import Cost, Leg, Mission

__all__: list[str] = []

LEAD_S = 2  # from the estimate that a burn is worked out from, to its earliest start


class TubeLaw:
    def __init__(self, planner: Planner, sequencer: Sequencer, link: Endpoint) -> None:
        self._planner, self._sequencer, self._link = planner, sequencer, link
        self._centre = ffi.new("hm_predictor *")
        self._error, self._centre_lvlh = ffi.new("double[6]"), ffi.new("double[6]")
        self._burn = ffi.new("hm_burn *")
        self.step = 0
        self.excursion = 0.0  # of the last estimate from the centre, in the tube's semi-axes

    def due_s(self, mission: Mission) -> float:
        if self.step == len(mission.tube.steps):
            return math.inf
        longest_s = mission.max_burn / mission.thrusters.acceleration
        return (mission.tube.steps[self.step].time_s - longest_s / 2 - self._sequencer.lead_s) // 1 - LEAD_S

    def plan_centre(self, mission: Mission, leg: Leg, estimate: Any) -> Steps[bool]:
        planner, problem = self._planner, self._planner.problem
        self.step = planner.plan.count = planner.plan.fixed = 0
        if not planner.start_from(estimate.time, estimate.model, estimate.target_eci, estimate.offset_eci):
            return False
        planner.rules.earliest = 0.0
        for i in range(6):
            room = leg.tolerance[i] - mission.tube.arrival[i]
            planner.precision[i] = max(0.05 * room, 1e-3 if i < 3 else 1e-6)
            problem.box[i], problem.band[i] = 0.9 * room, 0.0
        planner.lay_out_tube(mission.tube)
        yield from planner.linearise()
        planner.fly_linear()
        if (yield from planner.correct()) != lib.HM_OK or lib.hm_check_burns(planner.rules, planner.plan):
            return False
        self._centre[0] = planner.start_predictor()[0]
        return True

    def follow(self, mission: Mission, estimate: Any) -> Steps[bool]:
        """Command the next step's burn. Returns False if the tube no longer holds."""
        step, centre, error = mission.tube.steps[self.step], self._centre, self._error
        while (
            status := lib.hm_predictor_advance(centre, estimate.time, centre.steps + SLICE)
        ) == lib.HM_BUSY:
            yield SLICE
        if status != lib.HM_OK or estimate.time > self.due_s(mission):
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
        self.excursion = math.sqrt(squares)
        if not self.excursion <= 1:
            return False
        self._work_out_burn(mission)
        self.step += 1
        size = lib.hm_burn_size(mission.cost, self._burn.dv)
        if size:
            self._burn.node_time, self._burn.duration = step.time_s, size / mission.thrusters.acceleration
            self._burn.start = step.time_s - self._burn.duration / 2
        return bool(size <= mission.max_burn and (not size or self._sequencer.append(self._burn[0])))

    def _work_out_burn(self, mission: Mission) -> None:
        step, plan, dv = mission.tube.steps[self.step], self._planner.plan, self._burn.dv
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
