"""The modes, and the mission's way through its legs.

standby --Resume--> transfer --arrival--> hold --next leg--> transfer ... --> standby
transfer or hold --Hold--> hold --Resume--> transfer, later by the time spent waiting
any --fault or EnterSafe--> safe --Resume, or the fault clears--> where it was
"""

import math

from c_kernels._flight import lib
from fsw.events import Events
from fsw.guidance.replanner import Replanner
from fsw.link.packets import EventId, Mode, Outcome
from fsw.navigation.navigator import Navigator
from fsw.sequencer import Sequencer
from fsw.table import Leg, Mission

__all__: list[str] = []

FIRST_PLAN_S = -8.0  # so that the first burn can start at t = 0
HOLD_STEP_S = (20.0, 600.0)


class Modes:
    def __init__(
        self, navigator: Navigator, guidance: Replanner, sequencer: Sequencer, events: Events
    ) -> None:
        self._navigator, self._guidance, self._sequencer, self._events = (
            navigator,
            guidance,
            sequencer,
            events,
        )
        self.reset()

    def reset(self) -> None:
        self.mode = Mode.STANDBY
        self.mission: Mission | None = None
        self.leg = 0
        self.engaged = False  # the ground wants the mission flown
        self.delay_s = 0.0  # by which holds have put the legs back
        self.held_since_s: float | None = None  # by command
        self.station: Leg | None = None  # where a commanded hold keeps the chaser
        self.due_s = math.inf  # when `update` next has something to decide

    def configure(self, mission: Mission) -> None:
        self.mission, self.leg, self.delay_s = mission, 0, 0.0
        self.held_since_s = self.station = None

    def resume(self) -> Outcome:
        if self.mission is None:
            return Outcome.NO_TABLE
        if self.leg == len(self.mission.legs):
            return Outcome.WRONG_MODE
        if self.held_since_s is not None:
            self.delay_s += self._events.time_s // 1 - self.held_since_s
        elif self.mode in (Mode.TRANSFER, Mode.HOLD):
            return Outcome.DONE
        self.held_since_s = self.station = None
        self.engaged, self.due_s = True, -math.inf
        return Outcome.DONE

    def hold(self) -> Outcome:
        if self.mission is None or self.mode is Mode.STANDBY or not self._navigator.ready:
            return Outcome.WRONG_MODE
        if self.held_since_s is None:
            self.held_since_s = self._events.time_s // 1
        x, y, z = self._navigator.filter.lvlh[0:3]
        self.station = self.mission.legs[self.leg]._replace(goal=(x, y, z, 0.0, 0.0, 0.0))
        self._cut_off()
        self.engaged, self.due_s = True, -math.inf
        return Outcome.DONE

    def make_safe(self) -> Outcome:
        """Cut the thrusters and drift until the ground says otherwise."""
        self.engaged = False
        self._cut_off()
        self._enter(Mode.SAFE)
        return Outcome.DONE

    def suspend(self) -> None:
        """Start no burn until navigation is good again. One under way was planned on good data, and ends."""
        if self.mode in (Mode.TRANSFER, Mode.HOLD):
            self._guidance.stop()
            self._enter(Mode.SAFE)
            self.due_s = -math.inf

    def update(self, time_s: float) -> None:
        """Call when `due_s` has come and navigation is good."""
        if not self.engaged or self.mission is None:
            self.due_s = math.inf
        elif time_s < FIRST_PLAN_S:
            self.due_s = FIRST_PLAN_S
        elif self.station is not None:
            self._keep_station(self.station, time_s, math.inf)
        else:
            self._follow_legs(self.mission, time_s)

    def _follow_legs(self, mission: Mission, time_s: float) -> None:
        for self.leg in range(self.leg, len(mission.legs)):  # noqa: B020
            leg = mission.legs[self.leg]
            arrival_s = leg.time_s + self.delay_s
            if time_s < arrival_s:
                self._guidance.steer_to(leg._replace(time_s=arrival_s), max(time_s // 1 + 1, 0.0))
                self._enter(Mode.TRANSFER)
                self.due_s = arrival_s
                return
            if self.mode is Mode.TRANSFER:
                self._events.report(
                    EventId.ARRIVED, math.dist(self._navigator.filter.lvlh[0:3], leg.goal[:3])
                )
                self._enter(Mode.HOLD)
            if time_s < arrival_s + leg.hold_s:
                at_rest = leg._replace(goal=(*leg.goal[:3], 0.0, 0.0, 0.0))
                self._keep_station(at_rest, time_s, arrival_s + leg.hold_s)
                return
        self.leg, self.engaged = len(mission.legs), False
        self._guidance.stop()
        self._events.report(EventId.MISSION_COMPLETE)
        self._enter(Mode.STANDBY)

    def _keep_station(self, station: Leg, time_s: float, until_s: float) -> None:
        """A hold is a chain of short transfers, each short enough that the chaser sags little between."""
        estimate, planner = self._navigator.filter, self._guidance.planner
        lib.hm_orbit_from_state(estimate.target_eci, time_s, 0.0, planner.orbit)
        pull = lib.hm_ya_pull(planner.orbit, time_s, station.goal)
        step_s = math.sqrt(4 * min(station.tolerance[:3]) / max(pull, 1e-12))
        stopping_s = 4 * math.hypot(*estimate.lvlh[3:6]) / planner.rules.acceleration
        step_s = max(min(step_s, HOLD_STEP_S[1]), HOLD_STEP_S[0], stopping_s) // 1
        self.due_s = until_s if time_s + 1.5 * step_s > until_s else time_s // 1 + step_s
        self._guidance.steer_to(station._replace(time_s=self.due_s), time_s // 1 + 1)
        self._enter(Mode.HOLD)

    def _cut_off(self) -> None:
        self._guidance.stop()
        if not math.isnan(self._events.time_s):
            self._sequencer.cut_off(self._events.time_s)

    def _enter(self, mode: Mode) -> None:
        if mode is not self.mode:
            self.mode = mode
            self._events.report(EventId.MODE_CHANGED, mode)
