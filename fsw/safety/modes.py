"""The modes, and the mission's way through its legs.

standby --Resume--> transfer --arrival--> hold --next leg--> transfer ... --> standby
transfer or hold --Hold--> hold --Resume--> transfer, later by the time spent waiting
any --fault or EnterSafe--> safe --Resume, or the fault clears--> where it was
any --predicted breach or Abort--> abort --Resume--> transfer, with the whole of the leg's time again
"""

import math

from c_kernels._flight import ffi, lib
from fsw.control.sequencer import Sequencer
from fsw.events import Events
from fsw.guidance.law import Assignment
from fsw.guidance.task import Guidance
from fsw.link.packets import EventId, Mode, Outcome
from fsw.model import as_state
from fsw.navigation.navigator import Navigator
from fsw.safety.retreat import Retreat
from fsw.table import Face, Leg, Mission, State

__all__: list[str] = []

FIRST_PLAN_S, FIRST_CONSTRAINED_PLAN_S = -8.0, -40.0  # so that the first burn can start at t = 0
HOLD_STEP_S = (20.0, 600.0)
MOST_RETREATS = 6  # unasked and in a row; more would only show that the thrusters are not working
MISSED = 5.0  # tolerances; the next leg does not start from further off
LOITER_SHARE = 0.4  # of the range


class Modes:
    def __init__(
        self,
        navigator: Navigator,
        guidance: Guidance,
        sequencer: Sequencer,
        retreat: Retreat,
        events: Events,
    ) -> None:
        self._navigator, self._guidance, self._sequencer = navigator, guidance, sequencer
        self._retreat, self._events = retreat, events
        self._orbit, self._periodic = ffi.new("hm_orbit *"), ffi.new("double[6]")
        self.reset()

    def reset(self) -> None:
        self.mode = Mode.STANDBY
        self.mission: Mission | None = None
        self.leg = 0
        self.engaged = False  # the ground wants the mission flown
        self.watched = False  # the monitor may abort
        self.aborted = False  # or missed its goal: Resume flies the leg again
        self.retreats = 0
        self._retreat_owed = False
        self.delay_s = 0.0  # by which holds have put the legs back
        self.held_since_s: float | None = None  # by command
        self.station: Leg | None = None  # where a commanded hold keeps the chaser
        self.due_s = math.inf  # when `update` next has something to decide

    def configure(self, mission: Mission) -> None:
        self.mission, self.leg, self.delay_s = mission, 0, 0.0
        self.held_since_s = self.station = None
        self.watched = self.aborted = False
        self._periodic_s, self._acceleration = math.nan, mission.thrusters.acceleration

    def restore(
        self,
        mode: Mode,
        leg: int,
        flags: tuple[bool, bool, bool],
        delay_s: float,
        held_s: float,
        burning: bool,
    ) -> None:
        """After a restart. A commanded hold or an unfired retreat is worked out anew from the estimate."""
        assert self.mission is not None
        self.mode, self.leg, self.delay_s = (
            mode,
            min(leg, len(self.mission.legs)),
            0.0 if math.isnan(delay_s) else delay_s,
        )
        self.engaged, self.watched, self.aborted = flags
        self.held_since_s = None if math.isnan(held_s) else held_s
        self._retreat_owed, self.due_s = mode is Mode.ABORT and burning, -math.inf

    @property
    def current_leg(self) -> Leg | None:
        """After the mission, the last."""
        return self.mission and self.mission.legs[min(self.leg, len(self.mission.legs) - 1)]

    def resume(self) -> Outcome:
        if self.mission is None:
            return Outcome.NO_TABLE
        if self.leg == len(self.mission.legs):
            return Outcome.WRONG_MODE
        if self.aborted:
            before = self.mission.legs[self.leg - 1]
            self.delay_s = self._now_s() + 1 - (before.time_s + before.hold_s if self.leg else 0.0)
        elif self.held_since_s is not None:
            self.delay_s += max(self._now_s() - self.held_since_s, 0.0)
        elif self.mode in (Mode.TRANSFER, Mode.HOLD):
            return Outcome.DONE
        self.held_since_s = self.station = None
        self.aborted, self.retreats = False, 0
        self.engaged, self.watched, self.due_s = True, True, -math.inf
        return Outcome.DONE

    def hold(self) -> Outcome:
        leg = self.current_leg
        if leg is None or self.mode is Mode.STANDBY or not self._navigator.ready:
            return Outcome.WRONG_MODE
        if self.held_since_s is None:
            self.held_since_s = self._events.time_s // 1
        self.station, self._periodic_s = self._station_here(leg), math.nan
        self._cut_off()
        self.engaged, self.watched, self.due_s = True, True, -math.inf
        return Outcome.DONE

    def make_safe(self, commanded: bool = False) -> Outcome:
        """Cut the thrusters and drift until the ground says otherwise. After a fault, it may still abort."""
        self.engaged = False
        self.watched = self.watched and not commanded
        self._cut_off()
        self._enter(Mode.SAFE)
        return Outcome.DONE

    def abort(self, commanded: bool) -> Outcome:
        leg = self.current_leg
        if leg is None:
            return Outcome.NO_TABLE
        self._retreat.prepare(leg)
        if not self._retreat.ready:
            return Outcome.WRONG_MODE
        self.retreats = 0 if commanded else self.retreats + 1
        if self.retreats > MOST_RETREATS:
            return self.make_safe(commanded=True)
        self.engaged, self.watched, self.aborted = False, True, True
        self._cut_off()
        self._retreat.fire(self._events.time_s)
        self._events.report(EventId.ABORTED, commanded)
        self._enter(Mode.ABORT)
        return Outcome.DONE

    def suspend(self) -> None:
        """Start no burn until navigation is good again. One under way was planned on good data, and ends."""
        if self.mode in (Mode.TRANSFER, Mode.HOLD):
            self._guidance.stop()
            self._enter(Mode.SAFE)
            self.due_s = -math.inf

    def update(self, time_s: float) -> None:
        """Call when `due_s` has come and navigation is good."""
        if self._retreat_owed and self.mode is Mode.ABORT:
            self.abort(commanded=False)
        self._retreat_owed = False
        if self.engaged and self.held_since_s is not None and self.station is None:
            self.hold()
        if not self.engaged or self.mission is None:
            self.due_s = math.inf
        elif time_s < (
            first_s := FIRST_CONSTRAINED_PLAN_S if self.mission.legs[0].keep_out else FIRST_PLAN_S
        ):
            self.due_s = first_s
        elif self.station is None:
            self._follow_legs(self.mission, time_s)
        elif time_s < self.station.time_s:
            self._steer(self.station, time_s, Mode.HOLD)
        else:
            self._keep_station(self.station, time_s, math.inf)

    def _follow_legs(self, mission: Mission, time_s: float) -> None:
        for self.leg in range(self.leg, len(mission.legs)):  # noqa: B020
            leg = mission.legs[self.leg]
            leg = leg._replace(time_s=leg.time_s + self.delay_s)
            if time_s < leg.time_s:
                self._steer(leg, time_s, Mode.TRANSFER)
                return
            if self.mode is Mode.TRANSFER:
                if (miss := self._miss_in_tolerances(leg)) > MISSED:
                    self._events.report(EventId.GOAL_MISSED, miss)
                    self.aborted = True
                    self.make_safe()
                    return
                self._events.report(EventId.ARRIVED, self._miss_m(leg))
                self._enter(Mode.HOLD)
            if time_s < leg.time_s + leg.hold_s:
                self._keep_station(leg, time_s, leg.time_s + leg.hold_s)
                return
        self.leg, self.engaged, self.watched = len(mission.legs), False, False
        self._guidance.stop()
        self._events.report(EventId.MISSION_COMPLETE)
        self._enter(Mode.STANDBY)

    def _miss_in_tolerances(self, leg: Leg) -> float:
        """By position, since an impulse at the arrival is not in the estimate yet."""
        if leg.hover:
            return self._miss_m(leg) / max(min(leg.tolerance[:3]), 0.1)
        estimate, worst = self._navigator.solution, 0.0
        for i in range(3):
            error = estimate.lvlh[i] + estimate.lvlh[3 + i] * (leg.time_s - estimate.time) - leg.goal[i]
            worst = max(worst, abs(error) / max(leg.tolerance[i], estimate.sigma[i], 0.1))
        return float(worst)

    def _miss_m(self, leg: Leg) -> float:
        x, y, z = self._navigator.solution.lvlh[0:3]
        miss_m = 0.0 if leg.hover else math.dist((x, y, z), leg.goal[:3])
        for (nx, ny, nz), limit in leg.hover:
            miss_m = max(miss_m, nx * x + ny * y + nz * z - limit)
        return miss_m

    def _steer(self, leg: Leg, time_s: float, mode: Mode, hovering: bool = False) -> None:
        self._guidance.steer_to(Assignment(leg, max(time_s // 1 + 1, 0.0), hovering))
        self.due_s = leg.time_s
        self._enter(mode)

    def _station_here(self, leg: Leg) -> Leg:
        """Where a drift must be safe, standing still may not be: loiter on a periodic orbit instead."""
        estimate, now_s = self._navigator.solution, self._events.time_s // 1
        x, y, z = estimate.lvlh[0:3]
        if not (leg.hover or leg.drift_s):
            return leg._replace(time_s=now_s, goal=(x, y, z, 0.0, 0.0, 0.0), periodic=False)
        if leg.hover and not self._miss_m(leg):
            return leg._replace(time_s=now_s)
        lib.hm_orbit_from_state(estimate.target_eci, now_s, 0.0, self._orbit)
        room_m = LOITER_SHARE * math.hypot(x, y, z)
        faces = (
            Face((1, 0, 0), x + room_m),
            Face((-1, 0, 0), room_m - x),
            Face((0, 1, 0), room_m),
            Face((0, -1, 0), room_m),
        )
        return leg._replace(
            time_s=now_s + math.pi // self._orbit.mean_motion,
            goal=(x, 0.0, 0.0, 0.0, 0.0, 0.0),
            tolerance=(room_m, room_m, room_m, 0.02 * room_m, 0.02 * room_m, 0.02 * room_m),
            hover=faces,
        )

    def _keep_station(self, station: Leg, time_s: float, until_s: float) -> None:
        """At a point, a hold is a chain of transfers, so short that the chaser sags little between."""
        if station.hover:
            self._steer(station._replace(time_s=until_s), time_s, Mode.HOLD, hovering=True)
            return
        estimate, goal = self._navigator.solution, (*station.goal[:3], 0.0, 0.0, 0.0)
        step_s = HOLD_STEP_S[1]
        if not station.periodic:
            lib.hm_orbit_from_state(estimate.target_eci, time_s, 0.0, self._orbit)
            pull = lib.hm_ya_pull(self._orbit, time_s, goal)
            step_s = min(math.sqrt(4 * min(station.tolerance[:3]) / max(pull, 1e-12)), step_s)
        stopping_s = 4 * math.hypot(*estimate.lvlh[3:6]) / self._acceleration
        step_s = max(step_s, HOLD_STEP_S[0], stopping_s) // 1
        end_s = until_s if time_s + 1.5 * step_s > until_s else time_s // 1 + step_s
        if station.periodic:
            goal = self._follow_orbit(station, end_s)
        self._steer(station._replace(time_s=end_s, goal=goal), time_s, Mode.HOLD)

    def _follow_orbit(self, station: Leg, time_s: float) -> State:
        """The target's orbit is taken once, so that the periodic orbit does not wander with its estimate."""
        if self._periodic_s != station.time_s:
            estimate, self._periodic_s = self._navigator.solution, station.time_s
            lib.hm_orbit_from_state(estimate.target_eci, estimate.time, estimate.model.j2, self._orbit)
        self._periodic[0:6] = station.goal
        lib.hm_ya_close_orbit(self._orbit, station.time_s, self._periodic)
        lib.hm_ya_propagate(self._orbit, station.time_s, time_s, self._periodic)
        return as_state(self._periodic)

    def _now_s(self) -> float:
        """Just after a restart the time is not known yet; the estimate's is the next best."""
        return float(
            self._navigator.solution.time if math.isnan(self._events.time_s) else self._events.time_s // 1
        )

    def _cut_off(self) -> None:
        self._guidance.stop()
        if not math.isnan(self._events.time_s):
            self._sequencer.cut_off(self._events.time_s)

    def _enter(self, mode: Mode) -> None:
        if mode is not self.mode:
            self.mode = mode
            self._events.report(EventId.MODE_CHANGED, mode)
