"""The mission's way through its legs: it gives guidance each assignment, and judges each arrival."""

import math

from c_kernels._flight import ffi, lib
from fsw.guidance.law import Assignment
from fsw.guidance.laws.final_approach import FinalApproach
from fsw.guidance.stations import Stations
from fsw.guidance.task import Guidance
from fsw.link.events import Events
from fsw.link.packets import Contact, EventId, Mode, Outcome
from fsw.navigation.navigator import Navigator
from fsw.safety.modes import ENGAGED, GUIDED, Modes, State, Trigger
from fsw.safety.responses import Responses
from fsw.table.records import Leg, Mission, Monitor

__all__: list[str] = []

# Guidance begins this early, so that the first burn can start at t = 0. That burn settles the way round a
# keep-out zone, so there the usual starts must have been tried by then.
FIRST_PLAN_S, FIRST_CONSTRAINED_PLAN_S = -8.0, -105.0
LEAST_TOLERANCE_M = 0.1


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
        self._navigator, self._solution, self._guidance = navigator, navigator.solution, guidance
        self._modes, self._responses, self._events = modes, responses, events
        self._approach = approach
        self._stations = Stations(navigator.solution)
        self._orbit, self._state = ffi.new("hm_orbit *"), ffi.new("double[6]")
        self.reset()

    def reset(self) -> None:
        self.mission: Mission | None = None
        self.rewind()

    def configure(self, mission: Mission) -> None:
        self.mission = mission
        self._stations.configure(mission)
        self.rewind()

    def rewind(self) -> None:
        self.leg = 0
        self.has_arrived = False  # the leg's arrival has been judged, and its hold has begun
        self.has_missed = False  # so Resume flies the leg again
        self.has_avoided = False  # the final approach has been left by a collision avoidance
        self.delay_s = 0.0  # by which holds and aborts have put the legs back
        self.held_since_s: float | None = None  # by command
        self.station: Leg | None = None  # where a commanded hold keeps the chaser
        self._due_s = -math.inf  # when the present assignment ends

    @property
    def current_leg(self) -> Leg | None:
        """After the mission, the last."""
        return self.mission and self.mission.legs[min(self.leg, len(self.mission.legs) - 1)]

    @property
    def in_final_approach(self) -> bool:
        """The legs are over, and a docking follows them. It stays so through an abort, until Resume."""
        return (
            self.mission is not None
            and self.leg == len(self.mission.legs)
            and bool(self.mission.docking.stages)
        )

    def touch(self, _: Contact) -> None:
        if self.in_final_approach and self._modes.take(Trigger.CONTACT):
            self._navigator.vehicle.is_docked = True
            self._events.report(EventId.DOCKED, self._approach.kernel.closing)
            self._events.report(EventId.MISSION_COMPLETE)

    def resume(self) -> Outcome:
        mission, modes = self.mission, self._modes
        if mission is None:
            return Outcome.NO_TABLE
        if self.in_final_approach and modes.state is not State.DOCKED:
            is_aborted = self.has_missed or modes.mode is Mode.ABORT
            if not is_aborted and (modes.state in ENGAGED or self._approach.can_go_on):
                self._approach.go()
                modes.take(Trigger.RESUME)
                return Outcome.DONE
            if not self._is_clear_of_target(mission.legs[-1]):
                return Outcome.WRONG_MODE
            # The last leg leads back to the first hold point.
            self.leg, self.has_avoided, self.has_missed = self.leg - 1, False, True
            self._approach.rewind()
        if self.leg == len(mission.legs):
            return Outcome.WRONG_MODE
        if modes.state in ENGAGED and self.held_since_s is None:
            return Outcome.DONE
        if self.has_missed or modes.mode is Mode.ABORT:
            before = mission.legs[self.leg - 1]
            self.delay_s = self._now_s() + 1 - (before.time_s + before.hold_s if self.leg else 0.0)
            self.has_arrived = self.has_missed = False
        elif self.held_since_s is not None:
            self.delay_s += max(self._now_s() - self.held_since_s, 0.0)
        self.held_since_s = self.station = None
        modes.take(Trigger.RESUME)
        return Outcome.DONE

    def _is_clear_of_target(self, leg: Leg) -> bool:
        """Inside its zone a leg has no plan, and the monitor would undo the way out."""
        least_m = leg.keep_out or math.hypot(*leg.goal[:3]) / 2
        return bool(self._solution.valid) and math.hypot(*self._solution.lvlh[0:3]) > least_m

    def hold(self) -> Outcome:
        leg, modes = self.current_leg, self._modes
        if self.in_final_approach:
            self._approach.pause()
            return Outcome.DONE if modes.state is State.DOCKING else Outcome.WRONG_MODE
        if (
            leg is None
            or modes.mode is Mode.STANDBY
            or not self._solution.valid
            or not modes.take(Trigger.HOLD)
        ):
            return Outcome.WRONG_MODE
        if self.held_since_s is None:
            self.held_since_s = self._now_s()
        self.station = self._stations.here(leg, self._now_s())
        return Outcome.DONE

    def update(self, time_s: float) -> None:
        state, mission = self._modes.state, self.mission
        if state in GUIDED and time_s < self._due_s:
            return
        self.has_missed |= state is State.RETREATING
        if state is State.EVADED and not self._responses.suspensions:
            self._modes.take(Trigger.SUSPENSION_OVER)
        if mission is None or state not in ENGAGED or self._responses.suspensions:
            return
        stale_s = self._responses.limits[Monitor.NAVIGATION_STALE]
        if not self._solution.valid or time_s - self._solution.last_fix >= stale_s:
            return
        if time_s < (FIRST_CONSTRAINED_PLAN_S if mission.legs[0].keep_out else FIRST_PLAN_S):
            return
        if self.held_since_s is None:
            self._follow_legs(mission, time_s)
            return
        # After a restart, the station is taken anew from the estimate.
        self.station = self.station or self._stations.here(
            mission.legs[min(self.leg, len(mission.legs) - 1)], time_s // 1
        )
        if time_s < self.station.time_s:
            self._assign(Trigger.STAY, self.station, time_s)
        else:
            self._keep_station(self.station, time_s, math.inf)

    def _follow_legs(self, mission: Mission, time_s: float) -> None:
        while self.leg < len(mission.legs):
            leg = mission.legs[self.leg]
            leg = leg._replace(time_s=leg.time_s + self.delay_s)
            if time_s < leg.time_s:
                self._assign(Trigger.TRANSFER, self._stations.arrival(leg), time_s)
                return
            # However late this comes, as after an outage, no hold or leg follows an arrival unjudged.
            if not (self.has_arrived or self._judge_arrival(leg)):
                return
            if time_s < leg.time_s + leg.hold_s:
                self._keep_station(leg, time_s, leg.time_s + leg.hold_s)
                return
            self.leg, self.has_arrived = self.leg + 1, False
        if mission.docking.stages:
            self._guidance.steer_to(Assignment(mission.legs[-1], time_s // 1 + 1, is_final_approach=True))
            self._due_s = math.inf
            self._modes.take(Trigger.DOCK)
            return
        self._events.report(EventId.MISSION_COMPLETE)
        self._modes.take(Trigger.FINISH)

    def _judge_arrival(self, leg: Leg) -> bool:
        miss_m, tolerances = self._miss(leg)
        self.has_missed = self._responses.observe(Monitor.GOAL_MISSED, tolerances)
        if not self.has_missed:
            self.has_arrived = True
            self._events.report(EventId.ARRIVED, miss_m)
            self._modes.take(Trigger.STAY)
        return self.has_arrived

    def _miss(self, leg: Leg) -> tuple[float, float]:
        """In metres and in tolerances. By position, since a burn at the arrival is not estimated yet."""
        solution, state = self._solution, self._state
        if leg.hover:
            miss_m = self._stations.outside_m(leg)
            return miss_m, miss_m / max(min(leg.tolerance[:3]), LEAST_TOLERANCE_M)
        if leg.in_elements:
            return self._miss_in_elements(leg)
        state[0:6] = solution.lvlh
        if (
            lib.hm_orbit_from_state(solution.target_eci, solution.time, solution.model.j2, self._orbit)
            == lib.HM_OK
        ):
            lib.hm_ya_propagate(self._orbit, solution.time, leg.time_s, state)
        worst = 0.0
        for i in range(3):
            allowed_m = max(leg.tolerance[i], solution.sigma[i], LEAST_TOLERANCE_M)
            worst = max(worst, abs(state[i] - leg.goal[i]) / allowed_m)
        return math.dist(state[0:3], leg.goal[:3]), worst

    def _miss_in_elements(self, leg: Leg) -> tuple[float, float]:
        """The miss in metres is that of the element that is furthest out."""
        solution, elements, worst = self._solution, self._state, (0.0, 0.0)
        lib.hm_relative_elements(solution.target_eci, solution.offset_eci, solution.model.j2, elements)
        for i in range(6):
            miss_m = abs(elements[i] - leg.goal[i])
            worst = max(worst, (miss_m / max(leg.tolerance[i], solution.sigma[0], LEAST_TOLERANCE_M), miss_m))
        return worst[1], worst[0]

    def _keep_station(self, station: Leg, time_s: float, until_s: float) -> None:
        self._assign(
            Trigger.STAY, self._stations.next_step(station, time_s, until_s), time_s, bool(station.hover)
        )

    def _assign(self, trigger: Trigger, leg: Leg, time_s: float, hovering: bool = False) -> None:
        has_plan = self._due_s == -math.inf and self._guidance.adoption.has_burns_for(leg)
        self._guidance.steer_to(Assignment(leg, max(time_s // 1 + 1, 0.0), hovering, has_plan))
        self._due_s = leg.time_s
        self._modes.take(trigger)

    def _now_s(self) -> float:
        """Just after a restart the time is not known yet; the estimate's is the next best."""
        return self._solution.time if math.isnan(self._events.time_s) else self._events.time_s // 1
