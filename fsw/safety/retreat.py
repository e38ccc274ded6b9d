"""The retreat: one burn onto a drift that leaves for good, fired again until all of it has been delivered."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from c_kernels._flight import ffi, lib
from fsw.control.sequencer import Sequencer
from fsw.link.endpoint import Endpoint
from fsw.link.packets import RetreatReady
from fsw.safety.modes import RETREATS, Modes, Trigger
from fsw.safety.timeline import Timeline
from fsw.table.kernels import set_rules
from fsw.table.records import Leg, Mission

if TYPE_CHECKING:
    from c_kernels._flight import hm_burn, hm_navigation, hm_rules

__all__: list[str] = []

START_AFTER_S = 2  # a burn under way is cut at the next second, and an order takes one more
SETTLING_S = 3  # after its end, the estimate holds the whole of a burn
SPHERE_MARGIN = 1.5
DEFAULT_RADIUS_M = 100.0
LONGEST_PAUSE_S = 60  # between tries, which grow rarer while the thrusters deliver nothing
ALLOWED_ERROR = 0.03  # of the retreat's size; hm_retreat keeps a margin for as much


class Retreat:
    def __init__(
        self,
        solution: hm_navigation,
        sequencer: Sequencer,
        modes: Modes,
        timeline: Timeline,
        link: Endpoint,
    ) -> None:
        self._solution, self._sequencer, self._modes, self._link = solution, sequencer, modes, link
        self._timeline = timeline
        self._orbit, self._rules = ffi.new("hm_orbit *"), ffi.new("hm_rules *")
        self._prepared, self._no_burn = ffi.new("hm_burn *"), ffi.new("hm_burn *")
        self._coasting = ffi.new("hm_rules *")  # its largest burn is 0
        self._coasting.acceleration = math.inf
        self._strengths, self._command = ffi.new("double[3]"), ffi.new("double[3]")
        self._counted = ffi.new("double[3]")  # of the solution's delta-v, what `remaining` already allows for
        self.remaining = ffi.new("double[3]")  # the delta-v still to be delivered
        self.reset()

    def reset(self) -> None:
        self.ready = False
        self._leg: Leg | None = None
        self.take_up(0.0)

    def configure(self, mission: Mission) -> None:
        set_rules(self._rules, mission)

    def take_up(self, size_m_s: float) -> None:
        """Go on with a retreat of this size, of which `remaining` is left. With 0, the next starts afresh."""
        self.size_m_s, self._tries, self._fixes = size_m_s, 0, self._solution.fixes
        self._counted[0:3] = self._solution.thrust_dv
        self._is_unsure = False

    def lose_count(self) -> None:
        """After a power cut, a retreat may or may not have been flown. Only the new estimate can tell."""
        self._is_unsure = True

    def prepare(self, leg: Leg) -> None:
        """Work the burn out, so that an abort never waits. With no estimate, the last one stands."""
        solution, burn = self._solution, self._prepared
        self._leg = leg
        if escape := self._timeline.fixed_escape:
            self.ready, burn.dv = True, escape
            self._link.send(RetreatReady(solution.time, *escape, 0.0))
            return
        if (found := self._search(leg, self._rules, burn)) is None:
            return
        radius_m, spare_m = found
        self.ready = True
        x, y, z = burn.dv
        self._link.send(RetreatReady(solution.time, x, y, z, radius_m + min(spare_m, 0.0)))

    def run(self, time_s: float) -> None:
        sequencer = self._sequencer
        if self._modes.state not in RETREATS:
            self.size_m_s, self._is_unsure = 0.0, False
            return
        if self._is_unsure:
            self._judge_drift(time_s)
            return
        if not self.size_m_s:
            self._begin(time_s)
            return
        if not self._solution.valid:
            return
        self._count_delivery()
        pause_s = min(SETTLING_S * 2**self._tries, LONGEST_PAUSE_S)
        if sequencer.is_busy(time_s - pause_s):
            return
        self._take_strengths()
        allowed_m_s = max(ALLOWED_ERROR * self.size_m_s, self._rules.min_burn)
        lacking = [abs(part) > allowed_m_s for part in self.remaining]
        if not any(lacking):
            self._modes.take(Trigger.RETREAT_DELIVERED)
            return
        self._tries = min(self._tries + 1, 8)
        if any(lacks and not strength for lacks, strength in zip(lacking, self._strengths, strict=True)):
            self._begin(time_s, self._tries)  # an axis has died, so find a retreat without it
        else:
            self._fire(time_s)

    def _search(self, leg: Leg, rules: hm_rules, burn: hm_burn) -> tuple[float, float] | None:
        """Fills in the burn. Returns the radius to be kept, and the margin beyond it."""
        solution = self._solution
        if not solution.valid or lib.hm_orbit_from_state(
            solution.target_eci, solution.time, 0.0, self._orbit
        ):
            return None
        range_m = math.hypot(*solution.lvlh[0:3])
        wanted_m = SPHERE_MARGIN * leg.keep_out or DEFAULT_RADIUS_M
        radius_m = min(wanted_m, (range_m + min(leg.keep_out, 0.9 * range_m)) / 2)
        start_s = solution.time + START_AFTER_S + self._sequencer.notice_s
        self._take_strengths()
        return radius_m, lib.hm_retreat(
            self._orbit, rules, self._strengths, solution.time, solution.lvlh, start_s, radius_m, burn
        )

    def _judge_drift(self, time_s: float) -> None:
        """A drift that leaves by half of what a retreat aims for will do. The monitor still watches it."""
        if self._leg is None or time_s < self._sequencer.busy_until_s + SETTLING_S:
            return
        if found := self._search(self._leg, self._coasting, self._no_burn):
            (radius_m, spare_m), self._is_unsure = found, False
            if spare_m > -radius_m / 2:
                self._modes.take(Trigger.RETREAT_DELIVERED)
            else:
                self._begin(time_s)

    def _begin(self, time_s: float, tries: int = 0) -> None:
        if self._leg is not None:
            self.prepare(self._leg)
        self.remaining[0:3] = self._prepared.dv
        self.take_up(max(math.hypot(*self.remaining), 1e-12))
        self._tries = tries
        if self._timeline.fixed_escape:  # at once, and with all the thrust there is
            actuation = self._sequencer.actuation
            self._timeline.note_escape(time_s)
            self._sequencer.fire_retreat(
                actuation.earliest_s(time_s), self.remaining, actuation.capability.braking
            )
        else:
            self._fire(time_s)

    def _count_delivery(self) -> None:
        solution = self._solution
        # If the filter has lost the count, the monitor judges the drift instead.
        if solution.fixes < self._fixes:
            self.remaining[0:3] = (0.0, 0.0, 0.0)
            self._counted[0:3] = solution.thrust_dv
        self._fixes = solution.fixes
        for axis in range(3):
            self.remaining[axis] -= solution.thrust_dv[axis] - self._counted[axis]
            self._counted[axis] = solution.thrust_dv[axis]

    def _take_strengths(self) -> None:
        """If no axis in the plane seems to work, trying them all is the only hope."""
        gain = self._solution.model.gain
        has_no_in_plane_thrust = not (gain[0][0] or gain[2][2])
        for axis in range(3):
            self._strengths[axis] = 1.0 if has_no_in_plane_thrust else gain[axis][axis]

    def _fire(self, time_s: float) -> None:
        command, sequencer = self._command, self._sequencer
        for axis in range(3):
            command[axis] = self.remaining[axis] / self._strengths[axis] if self._strengths[axis] else 0.0
        start_s = time_s // 1 + START_AFTER_S + sequencer.notice_s
        sequencer.fire_retreat(start_s, command)
