"""A mission as a list of phases. Each has its law, its rules, its needs, its escape and its end.

Every leg is a transfer and then a hold, which may last no time. A final approach or the end follows.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from fsw.guidance.law import Job
from fsw.guidance.laws.final_approach import FinalApproach, Ports, Progress
from fsw.guidance.stations import Stations
from fsw.link.events import Events
from fsw.link.packets import EventId, Need, Outcome
from fsw.navigation.navigator import Navigator
from fsw.safety.arrivals import Arrivals
from fsw.safety.modes import Modes, State, Trigger
from fsw.safety.responses import Responses
from fsw.table.records import Face, Leg, Mission, Monitor, Vector

__all__: list[str] = []

PHASES_A_LEG = 2

# Gaps between the ports, in m.
COMMITTED_M = 0.5  # nearer than this the chaser could not stop in time, so it goes on whatever happens
BLIND_M = 2.0  # from here it can dock on its estimate alone
UNRECOVERABLE_M = 4.5  # nearer than this, a stuck thruster's push cannot be undone before contact
POSE_NEEDED_M = 20.0  # further out, the relative state may stand in for the pose

LONGEST_TURN_BACK_S = 180.0  # a quarter turn at the half a degree a second of attitude control

# From a final approach, the escape is one fixed burn that needs no position: back along the docking axis, in
# LVLH. On R-bar that alone would come back to the target, so it also drops behind.
ESCAPE_VBAR_M_S, ESCAPE_RBAR_M_S = (-0.2, 0.0, 0.0), (-0.05, 0.0, 0.2)

_TO_FLY = Need.ATTITUDE | Need.LINK
_TO_FLY_A_LEG, _TO_DOCK = _TO_FLY | Need.RELATIVE_STATE, _TO_FLY | Need.FULL_AUTHORITY
_BY_RELATIVE_STATE, _BY_POSE = _TO_DOCK | Need.RELATIVE_STATE, _TO_DOCK | Need.TARGET_POSE


class Parts(NamedTuple):
    """What the phases work with."""

    navigator: Navigator
    stations: Stations
    arrivals: Arrivals
    approach: FinalApproach
    modes: Modes
    responses: Responses
    events: Events


class Aim(NamedTuple):
    """What guidance is to do, until the leg's time."""

    leg: Leg
    hovering: bool = False
    box: tuple[Face, ...] = ()


class Phase(ABC):
    """The defaults are those of a leg. Times are the table's; the timeline adds its delay to them."""

    trigger = Trigger.STAY  # that puts the board in the phase's mode
    job = Job.TRAJECTORY  # that its law does
    needs = _TO_FLY_A_LEG
    escape: Vector | None = None  # a fixed burn; or else the retreat is searched for, under the rules
    has_own_corridor = False  # which it watches itself, in place of the rules' zone
    end_s = math.inf

    def __init__(self, parts: Parts, rules: Leg, fallback: int) -> None:
        self._parts, self.rules = parts, rules
        self.fallback = fallback  # the phase from which the mission starts again after an escape or a miss

    @abstractmethod
    def aim(self, time_s: float, delay_s: float) -> Aim | None:
        """Asked whenever the last aim has run out. With None, there is nothing more to fly."""

    def watch(self, time_s: float) -> None:  # noqa: B027
        """Each second, bring `needs` up to date, and feed the phase's own monitors."""

    def close(self, delay_s: float) -> bool:
        """At its end. Returns whether it has done its job."""
        return True

    def pause(self) -> Outcome | None:
        """Answer Hold; or return None, and the chaser keeps station where it is."""
        return None

    def may_resume(self) -> bool:
        return True

    def can_go_on(self) -> bool:
        """After a stop: whether the phase can be taken up from where the chaser now is."""
        return True

    def go_on(self) -> None:  # noqa: B027
        """Resume has been taken."""

    def start_again(self) -> bool:
        """Get ready to be flown anew, by way of the fallback. Returns False if that cannot be done yet."""
        return True

    def touch(self) -> None:  # noqa: B027
        """The ports have met."""


class Transfer(Phase):
    trigger = Trigger.TRANSFER

    def __init__(self, parts: Parts, rules: Leg, index: int) -> None:
        super().__init__(parts, rules, index)
        self.end_s = rules.time_s

    def aim(self, time_s: float, delay_s: float) -> Aim:
        return Aim(self._parts.stations.arrival(self.rules._replace(time_s=self.end_s + delay_s)))

    def close(self, delay_s: float) -> bool:
        parts = self._parts
        miss_m, tolerances = parts.arrivals.miss(self.rules._replace(time_s=self.end_s + delay_s))
        if parts.responses.observe(Monitor.GOAL_MISSED, tolerances):
            return False
        parts.events.report(EventId.ARRIVED, miss_m)
        parts.modes.take(Trigger.STAY)
        return True


class Hold(Phase):
    """It lasts beyond its end for as long as the next phase lacks what it needs."""

    def __init__(self, parts: Parts, rules: Leg, fallback: int) -> None:
        super().__init__(parts, rules, fallback)
        self.end_s = rules.time_s + rules.hold_s

    def aim(self, time_s: float, delay_s: float) -> Aim:
        station, until_s = self.rules._replace(time_s=self.rules.time_s + delay_s), self.end_s + delay_s
        step = self._parts.stations.next_step(station, time_s, until_s if time_s < until_s else math.inf)
        return Aim(step, bool(station.hover), self._parts.stations.box(station, time_s, step.time_s))


class Complete(Phase):
    """The last leg's zone is still watched."""

    trigger = Trigger.FINISH

    def aim(self, time_s: float, delay_s: float) -> None:
        self._parts.events.report(EventId.MISSION_COMPLETE)

    def may_resume(self) -> bool:
        return False


class Docking(Phase):
    """The final approach. It stays the phase through an abort, until Resume."""

    trigger, job, needs, has_own_corridor = Trigger.DOCK, Job.FINAL_APPROACH, _BY_RELATIVE_STATE, True

    def __init__(self, parts: Parts, rules: Leg, fallback: int, escape: Vector) -> None:
        super().__init__(parts, rules, fallback)
        self.escape, self._ports = escape, Ports()
        self._solution, self._diagnostics = parts.navigator.solution, parts.navigator.diagnostics

    def aim(self, time_s: float, delay_s: float) -> Aim:
        return Aim(self.rules._replace(time_s=math.inf))

    def watch(self, time_s: float) -> None:
        responses, pose, ports = self._parts.responses, self._solution.pose, self._parts.approach.ports()
        gap_m, _, outside_m, is_sure = self._ports = ports or self._ports._replace(is_sure=False)
        is_seen = (
            pose.valid
            and pose.age < responses.limits[Monitor.POSE_LOST]
            and not responses.tripped[Monitor.DOCKING_SENSOR]
        )
        if gap_m <= BLIND_M:
            self.needs = _TO_DOCK
        else:
            self.needs = _BY_POSE if is_seen or gap_m <= POSE_NEEDED_M else _BY_RELATIVE_STATE
        # With the target out of view the law pauses, and for that the relative state may do for a while.
        can_wait = is_sure and (pose.valid or pose.age < LONGEST_TURN_BACK_S)
        responses.observe(Monitor.POSE_LOST, 0.0 if can_wait or self.needs != _BY_POSE else pose.age)
        if ports and self._parts.modes.state is State.DOCKING:
            can_stop = max(gap_m, outside_m) > COMMITTED_M
            responses.observe(Monitor.CORRIDOR_LEFT, outside_m * can_stop)
            is_near = can_stop and gap_m < UNRECOVERABLE_M
            responses.observe(Monitor.STUCK_NEAR_CONTACT, self._diagnostics.stuck_trials * is_near)

    def pause(self) -> Outcome:
        if self._parts.modes.state is not State.DOCKING:
            return Outcome.WRONG_MODE
        self._parts.approach.pause()
        return Outcome.DONE

    def may_resume(self) -> bool:
        """Near the target the chaser cannot wait for what is lacking, as it does on a leg."""
        return not self.needs & self._parts.responses.denied

    def can_go_on(self) -> bool:
        ports = self._parts.approach.ports()
        return ports is not None and ports.outside_m < 0

    def go_on(self) -> None:
        self._parts.approach.go()

    def start_again(self) -> bool:
        """The last leg leads back to the first hold point. But inside its zone, a leg has no plan."""
        least_m = self.rules.keep_out or math.hypot(*self.rules.goal[:3]) / 2
        if not (self._solution.valid and math.hypot(*self._solution.lvlh[0:3]) > least_m):
            return False
        self._parts.approach.go_to(Progress())
        return True

    def touch(self) -> None:
        parts = self._parts
        if parts.modes.take(Trigger.CONTACT):
            parts.events.report(EventId.DOCKED, self._ports.closing_m_s)
            parts.events.report(EventId.MISSION_COMPLETE)


def phases_of(mission: Mission, parts: Parts) -> list[Phase]:
    """Decode a parameter table of any format."""
    phases: list[Phase] = []
    for leg in mission.legs:
        first = len(phases)
        phases += Transfer(parts, leg, first), Hold(parts, leg, first)
    if mission.docking.stages:
        escape = ESCAPE_RBAR_M_S if mission.docking.rbar else ESCAPE_VBAR_M_S
        return [*phases, Docking(parts, mission.legs[-1], first, escape)]
    return [*phases, Complete(parts, mission.legs[-1], first)]
