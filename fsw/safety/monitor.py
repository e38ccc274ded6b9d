"""The safety task: from the filter's state and the burns in force, will the next minute break a rule?"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from c_kernels._flight import ffi, lib
from fsw.control.sequencer import Sequencer
from fsw.events import Events
from fsw.guidance.optimiser.constraints import ConstraintCheck
from fsw.guidance.task import Guidance
from fsw.link.packets import EventId, Mode
from fsw.model import copy_burns
from fsw.safety.modes import Modes
from fsw.safety.retreat import Retreat
from fsw.steps import Steps, spend
from fsw.table import Leg

if TYPE_CHECKING:
    from c_kernels._flight import hm_navigation

__all__: list[str] = []

FRAME_WORK = 6000
LOOK_AHEAD_S = 60.0
EVERY_S, ALERT_EVERY_S, UNCONSTRAINED_EVERY_S = 10, 5, 300
PERSISTENCE = 6  # checks in a row, which leaves guidance time to mend the plan
LEAST_DRIFT_RADIANS = 3.0  # watched when there is no plan to follow
TOLERANCE_M = 0.05


class Monitor:
    def __init__(
        self,
        estimate: hm_navigation,
        sequencer: Sequencer,
        guidance: Guidance,
        modes: Modes,
        retreat: Retreat,
        events: Events,
    ) -> None:
        self._estimate, self._sequencer, self._guidance = estimate, sequencer, guidance
        self._modes, self._retreat, self._events = modes, retreat, events
        self._constraints = ConstraintCheck(ffi.new("hm_safety *"), ffi.new("hm_track *"))
        self._plan, self._orbit = ffi.new("hm_plan *"), ffi.new("hm_orbit *")
        self._predictor = ffi.new("hm_predictor *")
        self.reset()

    def reset(self) -> None:
        self._steps: Steps[None] | None = None
        self._due_s = -math.inf
        self._persistence = 0
        self._inside: Leg | None = None  # the leg whose corridor the chaser has been seen in

    def check(self, time_s: float) -> None:
        if time_s < self._due_s:
            return
        if self._steps is None:
            self._steps = self._look(time_s // 1)
        steps, self._steps = self._steps, None  # if it raises, the next check starts afresh
        if not spend(steps, FRAME_WORK):
            self._steps = steps

    def _look(self, second: float) -> Steps[None]:
        modes, leg = self._modes, self._modes.current_leg
        if leg is None or not self._estimate.valid:
            self._due_s = second + 1
            return
        self._retreat.prepare(leg)
        if not (leg.keep_out or leg.corridor):
            self._due_s = second + UNCONSTRAINED_EVERY_S
            return
        mode = modes.mode
        watching = modes.watched and second >= 0
        depth_m = (yield from self._predict(leg, mode, self._sequencer.plan.count)) if watching else 0.0
        self._persistence = self._persistence + 1 if depth_m and mode is modes.mode else 0
        self._due_s = second + (ALERT_EVERY_S if self._persistence else EVERY_S)
        if self._persistence == 1:
            self._events.report(EventId.BREACH_PREDICTED, depth_m)
            self._guidance.review_soon()
        if self._persistence < 2:
            return
        imminent = self._constraints.search.violation[0].time < second + LOOK_AHEAD_S / 2
        burn_is_near = mode is not Mode.ABORT and self._sequencer.next_start_s < second + LOOK_AHEAD_S
        if burn_is_near and not (yield from self._predict(leg, mode, self._sequencer.committed)):
            self._persistence = 0
            self._guidance.review_now(
                cancel_plan=True
            )  # the danger is in the burn, and without it there is time to think
        elif (self._persistence >= PERSISTENCE or imminent) and modes.watched:
            self._persistence = 0
            modes.abort(commanded=False)

    def _predict(self, leg: Leg, mode: Mode, burns: int) -> Steps[float]:
        """The depth of the worst breach, with no margins, if the first so many burns are flown."""
        estimate, constraints, plan, source = (
            self._estimate,
            self._constraints,
            self._plan,
            self._sequencer.plan,
        )
        if lib.hm_orbit_from_state(estimate.target_eci, estimate.time, estimate.model.j2, self._orbit):
            return 0.0
        end_s, guided = estimate.time + LOOK_AHEAD_S, mode in (Mode.TRANSFER, Mode.HOLD)
        if mode is Mode.ABORT:
            end_s = max(end_s, self._retreat.ends_s)
        copy_burns(source, plan, burns)
        plan.fixed = burns
        if guided and self._inside is not leg and self._is_inside(leg):
            self._inside = leg
        self._inside = self._inside if guided else None
        constraints.take_rules(
            leg._replace(
                hover=(),
                corridor=leg.corridor if self._inside is leg else (),
                drift_s=leg.drift_s
                if guided
                else max(leg.drift_s, LEAST_DRIFT_RADIANS / self._orbit.mean_motion),
            )
        )
        constraints.safety.axes_stop_apart = self._sequencer.axes_apart
        constraints.set_span(estimate.time, end_s, self._orbit.mean_motion)
        # A retreat is judged by where it ends, not by the danger that it leaves.
        constraints.safety.first_chance = -math.inf
        constraints.safety.start = self._retreat.ends_s if mode is Mode.ABORT else estimate.time
        constraints.safety.start = min(max(constraints.safety.start, estimate.time), end_s)
        lib.hm_predictor_start(
            self._predictor,
            ffi.addressof(estimate.model),
            estimate.time,
            estimate.target_eci,
            estimate.offset_eci,
            plan.burns,
            plan.count,
        )
        constraints.start(self._orbit, self._predictor, plan)
        if (yield from constraints.record()) != lib.HM_OK:
            return 0.0
        return (yield from constraints.worst_violation(TOLERANCE_M))

    def _is_inside(self, leg: Leg) -> bool:
        x, y, z = self._estimate.lvlh[0:3]
        return all(nx * x + ny * y + nz * z <= limit for (nx, ny, nz), limit in leg.corridor)
