"""The mission's way through its phases: it checks their needs, and gives guidance each assignment."""

import math

from fsw.guidance.law import Assignment, Job
from fsw.guidance.laws.final_approach import FinalApproach
from fsw.guidance.stations import Stations
from fsw.guidance.task import Guidance
from fsw.link.events import Events
from fsw.link.packets import Contact, EventId, Mode, Need, Outcome
from fsw.navigation.navigator import Navigator
from fsw.safety.arrivals import Arrivals
from fsw.safety.modes import ENGAGED, GUIDED, Modes, State, Trigger
from fsw.safety.phases import PHASES_A_LEG, Aim, Parts, Phase, phases_of
from fsw.safety.responses import Responses
from fsw.table.records import Leg, Mission, Monitor, Vector

__all__: list[str] = []

# Guidance begins this early, so that the first burn can start at t = 0. That burn settles the way round a
# keep-out zone, so there the usual starts must have been tried by then.
FIRST_PLAN_S, FIRST_CONSTRAINED_PLAN_S = -8.0, -105.0
LEAVING_S = 600.0  # after a fixed escape; by then the chaser is outside a zone of 50 m


class Timeline:
    def __init__(
        self,
        navigator: Navigator,
        guidance: Guidance,
        approach: FinalApproach,
        modes: Modes,
        responses: Responses,
        events: Events,
    ) -> None:
        self._solution, self._diagnostics = navigator.solution, navigator.diagnostics
        self._guidance, self._modes, self._responses, self._events = guidance, modes, responses, events
        self._stations = stations = Stations(navigator.solution)
        arrivals = Arrivals(navigator.solution, stations)
        self._parts = Parts(navigator, stations, arrivals, approach, modes, responses, events)
        self.reset()

    def reset(self) -> None:
        self.mission: Mission | None = None
        self._phases: list[Phase] = []
        self.rewind()

    def configure(self, mission: Mission) -> None:
        self.mission, self._phases = mission, phases_of(mission, self._parts)
        self._stations.configure(mission)
        self.rewind()

    def rewind(self) -> None:
        self._enter(0)
        self.has_missed = False  # so Resume starts again from the phase's fallback
        self.has_escaped = False  # the phase's fixed escape has been fired ...
        self.leaving_until_s = -math.inf  # ... and until then the chaser may still be inside the zone
        self.delay_s = 0.0  # by which holds and aborts have put the phases back
        self.held_since_s: float | None = None  # by command
        self.station: Leg | None = None  # where a commanded hold keeps the chaser
        self._due_s = -math.inf  # when the present assignment ends
        self._is_waiting = False  # for what the next phase needs
        self._reported = 0  # the needs that the ground was last told are lacking

    def go_to(self, leg: int, has_arrived: bool) -> None:
        """As the saved state has it."""
        self._enter(min(PHASES_A_LEG * leg + has_arrived, len(self._phases) - 1))

    @property
    def has_arrived(self) -> bool:
        """The leg's arrival has been judged, and its hold has begun."""
        return self._index % PHASES_A_LEG > 0

    @property
    def current_leg(self) -> Leg | None:
        """The rules in force."""
        return self.phase.rules if self.phase else None

    @property
    def fixed_escape(self) -> Vector | None:
        """The burn that leaves the present phase, if that is not to be searched for."""
        return self.phase.escape if self.phase and not self.has_escaped else None

    def note_escape(self, time_s: float) -> None:
        self.has_escaped, self.leaving_until_s = True, time_s + LEAVING_S

    def zone_applies(self, time_s: float) -> bool:
        """It gives way to a phase that has its own corridor, and to the way out of one."""
        has_left = self.has_escaped and time_s >= self.leaving_until_s
        return has_left or not (self.phase and self.phase.has_own_corridor)

    def touch(self, _: Contact) -> None:
        if self.phase:
            self.phase.touch()

    def resume(self) -> Outcome:
        phase, modes = self.phase, self._modes
        if phase is None:
            return Outcome.NO_TABLE
        if modes.state is State.DOCKED or not phase.may_resume():
            return Outcome.WRONG_MODE
        if modes.state in ENGAGED and self.held_since_s is None:
            phase.go_on()
            return Outcome.DONE
        if self.has_missed or modes.mode is Mode.ABORT or not phase.can_go_on():
            if not phase.start_again():
                return Outcome.WRONG_MODE
            self._enter(phase.fallback)
            self.delay_s = self._now_s() + 1 - (self._phases[self._index - 1].end_s if self._index else 0.0)
            self.has_missed = self.has_escaped = False
        elif self.held_since_s is not None:
            self.delay_s += max(self._now_s() - self.held_since_s, 0.0)
        else:
            phase.go_on()
        self.held_since_s = self.station = None
        modes.take(Trigger.RESUME)
        return Outcome.DONE

    def hold(self) -> Outcome:
        phase, modes = self.phase, self._modes
        if phase and (outcome := phase.pause()) is not None:
            return outcome
        if not (
            phase and modes.mode is not Mode.STANDBY and self._solution.valid and modes.take(Trigger.HOLD)
        ):
            return Outcome.WRONG_MODE
        if self.held_since_s is None:
            self.held_since_s = self._now_s()
        self.station = self._stations.here(phase.rules, self._now_s())
        return Outcome.DONE

    def update(self, time_s: float) -> None:
        phase, modes, denied = self.phase, self._modes, self._responses.denied
        if phase is None:
            return
        phase.watch(time_s)
        state, lacking = modes.state, phase.needs & denied
        if state in GUIDED and time_s < self._due_s and not (lacking or self._is_waiting):
            return
        self.has_missed |= state is State.RETREATING
        if state is State.EVADED and not lacking:
            modes.take(Trigger.SUSPENSION_OVER)
        if state not in ENGAGED:
            return
        if lacking:
            self._report(lacking)
            modes.take(Trigger.SUSPEND)
        elif self._is_at_hand(phase.needs, time_s) and time_s >= self._first_plan_s():
            if self.held_since_s is None:
                self._follow_phases(phase, time_s)
            else:
                self._keep_station(phase, time_s)

    def _enter(self, index: int) -> None:
        self._index, self.leg = index, index // PHASES_A_LEG
        self.phase = self._phases[index] if self._phases else None

    def _first_plan_s(self) -> float:
        return FIRST_CONSTRAINED_PLAN_S if self._phases[0].rules.keep_out else FIRST_PLAN_S

    def _is_at_hand(self, needs: int, time_s: float) -> bool:
        """What is not may only be starting up. If it does not come, a monitor soon denies it."""
        solution = self._solution
        is_fresh = time_s - solution.last_fix < self._responses.limits[Monitor.NAVIGATION_STALE]
        return not (
            (needs & Need.RELATIVE_STATE and not (solution.valid and is_fresh))
            or (needs & Need.ATTITUDE and self._diagnostics.lacks_attitude)
            or (needs & Need.TARGET_POSE and not solution.pose.valid)
        )

    def _report(self, lacking: int) -> None:
        if lacking & ~self._reported:
            self._events.report(EventId.NEED_LACKING, lacking)
        self._reported = lacking

    def _follow_phases(self, phase: Phase, time_s: float) -> None:
        """However late this comes, as after an outage, no phase is passed over without being closed."""
        index, lacking, self._is_waiting = self._index, 0, False
        while time_s >= phase.end_s + self.delay_s and not self._is_waiting:
            self.has_missed = not phase.close(self.delay_s)
            if self.has_missed:
                return
            following = self._phases[self._index + 1]
            following.watch(time_s)
            lacking = following.needs & self._responses.denied
            self._is_waiting = bool(lacking) or not self._is_at_hand(following.needs, time_s)
            if not self._is_waiting:
                self._enter(self._index + 1)
                phase = following
        self._report(lacking)
        if self._modes.state in GUIDED and time_s < self._due_s and index == self._index:
            return
        if aim := phase.aim(time_s, self.delay_s):
            self._assign(phase.job, aim, time_s)
        self._modes.take(phase.trigger)

    def _keep_station(self, phase: Phase, time_s: float) -> None:
        """After a restart, the station is taken anew from the estimate."""
        station = self.station = self.station or self._stations.here(phase.rules, time_s // 1)
        self._is_waiting, self._reported = False, 0
        if time_s < station.time_s:
            aim = Aim(station)
        else:
            aim = Aim(self._stations.next_step(station, time_s, math.inf), bool(station.hover))
        self._assign(Job.TRAJECTORY, aim, time_s)
        self._modes.take(Trigger.STAY)

    def _assign(self, job: Job, aim: Aim, time_s: float) -> None:
        has_plan = self._due_s == -math.inf and self._guidance.adoption.has_burns_for(aim.leg)
        start_s = max(time_s // 1 + 1, 0.0)
        self._guidance.steer_to(job, Assignment(aim.leg, start_s, aim.hovering, has_plan, aim.box))
        self._due_s = aim.leg.time_s

    def _now_s(self) -> float:
        """Just after a restart the time is not known yet; the estimate's is the next best."""
        return self._solution.time if math.isnan(self._events.time_s) else self._events.time_s // 1
