"""The safety monitor: from the navigation solution and the burns in force, will the next minute break a rule?

It uses no solver and no margins. No burn but a retreat is ordered until it has been cleared here.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from c_kernels._flight import ffi, lib
from fsw.control.sequencer import Sequencer
from fsw.guidance.optimiser.constraints import ConstraintCheck
from fsw.platform.steps import Steps, spend
from fsw.safety.modes import GUIDED, WATCHED, Modes
from fsw.safety.responses import Responses
from fsw.safety.retreat import Retreat
from fsw.safety.timeline import Timeline
from fsw.table.kernels import copy_burns, has_path_constraints
from fsw.table.records import Leg, Monitor

if TYPE_CHECKING:
    from c_kernels._flight import hm_navigation

__all__: list[str] = []

FRAME_WORK = 6000
LOOK_AHEAD_S = 60.0
EVERY_S, ALERT_EVERY_S, UNCONSTRAINED_EVERY_S = 10, 5, 300
LEAST_DRIFT_RADIANS = 3.0  # watched when there is no plan to follow
TOLERANCE_M = 0.05
# For this long after the filter has been widened, a drift's far end is mostly the estimate's noise.
SETTLING_S = lib.HM_FILTER_MATURES
_FAILED = math.inf  # the depth of a breach that could not be predicted


class SafetyMonitor:
    def __init__(
        self,
        solution: hm_navigation,
        sequencer: Sequencer,
        modes: Modes,
        timeline: Timeline,
        responses: Responses,
        retreat: Retreat,
    ) -> None:
        self._solution, self._sequencer, self._modes = solution, sequencer, modes
        self._timeline, self._responses, self._retreat = timeline, responses, retreat
        self._constraints = ConstraintCheck(ffi.new("hm_safety *"), ffi.new("hm_track *"))
        self._plan, self._orbit = ffi.new("hm_plan *"), ffi.new("hm_orbit *")
        self._predictor = ffi.new("hm_predictor *")
        self.reset()

    def reset(self) -> None:
        self._steps: Steps[None] | None = None
        self._due_s = -math.inf
        self._leg = self._revision = -1  # of the timeline and of the plan, at the last look
        self._inside: Leg | None = None  # the leg whose corridor the chaser has been seen in

    def check(self, time_s: float) -> None:
        """Look every few seconds, and at once at a new leg or at a new plan whose first burn is near."""
        sequencer = self._sequencer
        is_new_plan = sequencer.revision != self._revision and sequencer.next_start_s < time_s + LOOK_AHEAD_S
        if self._leg != self._timeline.leg:
            self._leg, self._due_s, self._steps = self._timeline.leg, -math.inf, None
        if is_new_plan or (time_s >= self._due_s and self._steps is None):
            self._revision, self._steps = sequencer.revision, self._look(time_s // 1)
        if self._steps is not None:
            steps, self._steps = self._steps, None  # if it raises, the next check starts afresh
            if not spend(steps, FRAME_WORK):
                self._steps = steps

    def _look(self, second: float) -> Steps[None]:
        leg = self._timeline.current_leg
        if leg is None or not self._solution.valid:
            self._due_s = second + 1
            return
        if is_routine := second >= self._due_s:
            self._due_s = second + (EVERY_S if has_path_constraints(leg) else UNCONSTRAINED_EVERY_S)
            self._retreat.prepare(leg)
        if not has_path_constraints(leg):
            self._sequencer.clear(self._revision, math.inf)
        elif self._modes.state in WATCHED and self._timeline.zone_applies(second):
            yield from self._judge(leg, second, is_routine)

    def _judge(self, leg: Leg, second: float, is_routine: bool) -> Steps[None]:
        sequencer, responses = self._sequencer, self._responses
        revision, state = self._revision, self._modes.state
        burns, ordered = self._copy_burns(second + LOOK_AHEAD_S), sequencer.committed
        breach_m = lasting_m = yield from self._predict(leg, burns)
        breach_s, burn_is_the_cause = self._breach_s(), False
        if breach_m and burns > ordered and breach_m != _FAILED:
            # A burn must not cause a breach. But from a drift that is already unsafe, the way out starts
            # unsafe too, so there the burns are judged by where they lead.
            without_m = yield from self._predict(leg, ordered)
            lasting_m = (yield from self._predict(leg, burns, once_over=True)) if without_m else 0.0
            burn_is_the_cause = not without_m or lasting_m > without_m + TOLERANCE_M
        has_failed = _FAILED in (breach_m, lasting_m)
        if not (has_failed or burn_is_the_cause):
            sequencer.clear(revision, second + LOOK_AHEAD_S)
        responses.observe(Monitor.PREDICTOR_FAILED, has_failed)
        if has_failed or state is not self._modes.state:
            return
        responses.observe(Monitor.BREACH, breach_m)
        if burn_is_the_cause and revision == sequencer.revision:
            responses.observe(Monitor.UNSAFE_BURN, breach_m)
        if is_routine and second >= 0:  # persistence is counted in routine checks, to measure time
            self._due_s = second + (ALERT_EVERY_S if breach_m else EVERY_S)
            is_distant = lasting_m > 0 and breach_s > second + 2 * SETTLING_S
            can_wait = is_distant and (yield from self._will_pass(leg, second, burns))
            responses.observe(Monitor.LASTING_BREACH, lasting_m * (not can_wait))
            responses.observe(Monitor.IMMINENT_BREACH, lasting_m * (breach_s < second + LOOK_AHEAD_S / 2))

    def _will_pass(self, leg: Leg, second: float, burns: int) -> Steps[bool]:
        """Whether a breach is likely to be noise, or is removed by burns just beyond the next minute."""
        if second < self._responses.tripped_s[Monitor.FILTER_WIDENED] + SETTLING_S:
            return True
        later = self._copy_burns(second + SETTLING_S)
        return later > burns and not (yield from self._predict(leg, later, once_over=True))

    def _copy_burns(self, until_s: float) -> int:
        """Take the burns of each node that begins before a time. Returns how many there are."""
        source, count = self._sequencer.plan, self._sequencer.committed
        while count < source.count and (
            source.burns[count].start < until_s
            or (count and source.burns[count].node_time == source.burns[count - 1].node_time)
        ):
            count += 1
        copy_burns(source, self._plan, count)
        return count

    def _breach_s(self) -> float:
        search = self._constraints.search
        return search.violation[0].time if search.violations else math.inf

    def _predict(self, leg: Leg, burns: int, once_over: bool = False) -> Steps[float]:
        """The depth of the worst breach if the first so many burns are flown; or only once they are over."""
        solution, constraints, plan = self._solution, self._constraints, self._plan
        if lib.hm_orbit_from_state(solution.target_eci, solution.time, solution.model.j2, self._orbit):
            return _FAILED
        plan.count = plan.fixed = burns
        over_s = solution.time
        for index in range(burns):
            burn = plan.burns[index]
            over_s = max(over_s, burn.start + burn.duration + 1e-3, burn.node_time + 1e-3)
        self._take_rules(leg)
        constraints.set_span(
            solution.time, max(solution.time + LOOK_AHEAD_S, over_s), self._orbit.mean_motion
        )
        constraints.safety.first_chance = -math.inf
        constraints.safety.start = over_s if once_over else solution.time
        lib.hm_predictor_start(
            self._predictor,
            ffi.addressof(solution.model),
            solution.time,
            solution.target_eci,
            solution.offset_eci,
            plan.burns,
            plan.count,
        )
        constraints.start(self._orbit, self._predictor, plan)
        if (yield from constraints.record()) != lib.HM_OK:
            return _FAILED
        return (yield from constraints.worst_violation(TOLERANCE_M))

    def _take_rules(self, leg: Leg) -> None:
        """A corridor counts once the chaser is in it. Unguided, only the zone does, for a longer drift."""
        if self._modes.state not in GUIDED:
            self._inside = None
            drift_s = max(leg.drift_s, LEAST_DRIFT_RADIANS / self._orbit.mean_motion)
            watched = leg._replace(hover=(), corridor=(), drift_s=drift_s, max_closing=math.inf)
        else:
            x, y, z = self._solution.lvlh[0:3]
            if all(nx * x + ny * y + nz * z <= limit for (nx, ny, nz), limit in leg.corridor):
                self._inside = leg
            watched = leg._replace(hover=(), corridor=leg.corridor if self._inside is leg else ())
        self._constraints.take_rules(watched)
        self._constraints.safety.axes_stop_apart = self._sequencer.axes_apart
