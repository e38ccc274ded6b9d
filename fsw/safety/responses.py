"""Where a fault is answered: one table of monitors, limits, events and actions. docs/faults.md shows it.

Whoever measures a monitor's value hands it to `Responses.observe`. The monitor trips once the value has been
at or above its limit for `persistence` observations in a row, and clears as soon as it is below. While it is
tripped it may deny a need, and then the timeline lets no phase that has that need begin or go on.
"""

import math
from collections.abc import Callable, Mapping
from enum import Enum
from typing import NamedTuple

from fsw.link.events import Events
from fsw.link.packets import EventId, Need
from fsw.safety.modes import AUTONOMOUS, EVERY_STATE, GUIDED, WATCHED, Modes, State
from fsw.table.records import Mission, Monitor

__all__: list[str] = []


class Action(Enum):
    """Each value says what the action does, in the manual's words."""

    NONE = "None"
    REVIEW = "Guidance reviews its plan"
    REPLAN = "Cuts the burn, and replans"
    DROP_PLAN = "Drops the burns that are not ordered yet, and replans"
    RETRY = "Plans without that axis, and tries it again after 15 s, then ever more rarely"
    ISOLATE = "Isolates it, and replans"
    RETIRE = "Closes its latch valve, and allocates without it"
    SLOW_DOWN = "Halves guidance's work in each frame"
    SAFE = "Safe mode; in a final approach, a retreat"
    RETREAT = "Retreats"


class Response(NamedTuple):
    measures: str
    limit: float
    persistence: int
    event: EventId | None
    action: Action
    states: frozenset[State] = EVERY_STATE  # in which the action is taken; the event is raised in all
    cleared: EventId | None = None
    repeats: bool = False  # the value is of one moment, so the monitor is armed again as soon as it trips
    denies: Need | None = None


_DOCKING = frozenset({State.DOCKING})
_SENSOR = Response(
    "Seconds since a good reading came in, or since one was first expected",
    10,
    1,
    EventId.SENSOR_FAILED,
    Action.NONE,
    cleared=EventId.SENSOR_RECOVERED,
)

RESPONSES: Mapping[Monitor, Response] = {
    Monitor.NAVIGATION_STALE: Response(
        "Seconds since a relative reading that agreed with the filter came in, or since the start",
        *(10, 1, EventId.NAVIGATION_STALE, Action.NONE),
        cleared=EventId.NAVIGATION_READY,
        denies=Need.RELATIVE_STATE,
    ),
    Monitor.RELATIVE_GNSS: _SENSOR,
    Monitor.ABSOLUTE_GNSS: _SENSOR,
    Monitor.ACCELEROMETER: _SENSOR,
    Monitor.RANGE_BEARING: _SENSOR,
    Monitor.FILTER_WIDENED: Response(
        "New failures of the innovation tests",
        1,
        1,
        EventId.FILTER_WIDENED,
        Action.REVIEW,
        GUIDED,
        repeats=True,
    ),
    Monitor.FILTER_RESTARTS: Response(
        "Restarts of the filter, each within 300 s of the last", 3, 1, None, Action.SAFE, AUTONOMOUS
    ),
    Monitor.BURN_ANOMALY: Response(
        "New firings that are far from their command",
        1,
        1,
        EventId.BURN_ANOMALY,
        Action.REPLAN,
        GUIDED,
        repeats=True,
    ),
    Monitor.THRUSTER_DEGRADED: Response(
        "Times that two anomalous burns came in a row, after which the thrust is learnt anew",
        *(1, 1, EventId.THRUSTER_DEGRADED, Action.REPLAN, GUIDED),
        repeats=True,
    ),
    Monitor.THRUSTER_DEAD: Response(
        "The share of its thrust that an axis has lost", 0.95, 1, None, Action.RETRY
    ),
    Monitor.THRUSTER_STUCK: Response(
        "Seconds of thrust that was not ordered", 3, 1, EventId.THRUSTER_STUCK, Action.ISOLATE
    ),
    Monitor.THRUSTER_STILL_STUCK: Response(
        "The same, less the accelerometer's latency", 10, 1, EventId.THRUSTER_STUCK, Action.SAFE, AUTONOMOUS
    ),
    Monitor.LINK_LOST: Response(
        "Seconds since a packet; the limit is `link_timeout_s`",
        *(60, 1, EventId.LINK_LOST, Action.NONE),
        cleared=EventId.LINK_RESTORED,
        denies=Need.LINK,
    ),
    Monitor.PLAN_FAILURES: Response(
        "Reviews in a row that needed a plan and found none", 5, 1, None, Action.SAFE, AUTONOMOUS
    ),
    Monitor.FUEL: Response(
        "Plans in a row that would pass `fuel_budget_m_s`", 3, 1, None, Action.SAFE, AUTONOMOUS
    ),
    Monitor.OVERRUNS: Response(
        "Overruns of guidance since it last slowed down", 3, 1, None, Action.SLOW_DOWN, repeats=True
    ),
    Monitor.TASK_FAILED: Response(
        "Tasks that raised an exception", 1, 1, EventId.TASK_FAILED, Action.SAFE, AUTONOMOUS, repeats=True
    ),
    Monitor.GOAL_MISSED: Response(
        "The miss at a leg's end, in tolerances",
        5,
        1,
        EventId.GOAL_MISSED,
        Action.SAFE,
        AUTONOMOUS,
        repeats=True,
    ),
    Monitor.BREACH: Response(
        "Metres by which the next minute, or a drift from it, breaks a rule",
        *(0.05, 1, EventId.BREACH_PREDICTED, Action.REVIEW, GUIDED),
    ),
    Monitor.UNSAFE_BURN: Response(
        "The same, where the coming burn is the cause", 0.05, 1, None, Action.DROP_PLAN, GUIDED, repeats=True
    ),
    Monitor.LASTING_BREACH: Response(
        "The same, where no coming burn corrects it; checked every 5 s",
        *(0.05, 6, None, Action.RETREAT, WATCHED),
        repeats=True,
    ),
    Monitor.IMMINENT_BREACH: Response(
        "The same, less than 30 s away", 0.05, 2, None, Action.RETREAT, WATCHED, repeats=True
    ),
    Monitor.PREDICTOR_FAILED: Response(
        "Failures of the safety monitor's predictor, after which it clears no burn",
        *(1, 1, EventId.MONITOR_FAILED, Action.DROP_PLAN, GUIDED),
    ),
    Monitor.GYRO: _SENSOR,
    Monitor.STAR_TRACKER: _SENSOR,
    Monitor.ATTITUDE_LOST: Response(
        "Seconds since either supported a known attitude",
        *(10, 1, EventId.ATTITUDE_LOST, Action.NONE),
        denies=Need.ATTITUDE,
    ),
    Monitor.THRUSTER_LOST: Response(
        "The log of the odds that one of a vehicle's thrusters is dead",
        *(25, 1, EventId.THRUSTER_RETIRED, Action.RETIRE),
        repeats=True,
    ),
    Monitor.VALVE_STUCK: Response(
        "Readings in a row in which one has seemed stuck open",
        2,
        1,
        EventId.THRUSTER_STUCK,
        Action.RETIRE,
        repeats=True,
    ),
    Monitor.AUTHORITY_LOST: Response(
        "Signed forces and torques that the rest cannot give",
        1,
        1,
        EventId.AUTHORITY_LOST,
        Action.SAFE,
        AUTONOMOUS,
        denies=Need.FULL_AUTHORITY,
    ),
    Monitor.DOCKING_SENSOR: Response(
        "Seconds since a good reading, while the reflector is in view from 25 m to 2 m",
        *(10, 1, EventId.SENSOR_FAILED, Action.NONE),
        cleared=EventId.SENSOR_RECOVERED,
        denies=Need.TARGET_POSE,
    ),
    Monitor.CORRIDOR_LEFT: Response(
        "Metres outside the docking corridor, beyond the sensor's errors",
        *(0.001, 2, EventId.CORRIDOR_LEFT, Action.RETREAT, _DOCKING),
    ),
    Monitor.STUCK_NEAR_CONTACT: Response(
        "The same as for `valve_stuck`, from 4.5 m to 0.5 m", 1, 1, None, Action.RETREAT, _DOCKING
    ),
    # Even if half of all detections are false, so many in a row come once in 65,000 images.
    Monitor.TARGET_LOST: Response(
        "Images in a row that should have shown the target",
        *(16, 1, EventId.TARGET_LOST, Action.NONE),
        cleared=EventId.TARGET_FOUND,
        denies=Need.RELATIVE_STATE,
    ),
    Monitor.POSE_LOST: Response(
        "Seconds since a sighting, while a pose is needed and no estimate is good enough to wait on",
        *(10, 1, None, Action.NONE),
        denies=Need.TARGET_POSE,
    ),
}


class Responses:
    def __init__(self, modes: Modes, events: Events) -> None:
        self._modes, self._events = modes, events
        self.actions: Mapping[Action, Callable[[], object]] = {}  # see Recovery
        rows = [RESPONSES[monitor] for monitor in Monitor]
        self._rows, self._counts, self.tripped = rows, [0] * len(rows), [False] * len(rows)
        self.tripped_s = [-math.inf] * len(rows)  # when each last tripped
        self.limits, self._persistences = [row.limit for row in rows], [row.persistence for row in rows]
        self.reset()

    def reset(self) -> None:
        for monitor in Monitor:
            self._counts[monitor], self.tripped[monitor], self.tripped_s[monitor] = 0, False, -math.inf
        self.denied = 0  # the needs that tripped monitors deny

    def configure(self, mission: Mission) -> None:
        for monitor, row in enumerate(self._rows):
            self.limits[monitor], self._persistences[monitor] = row.limit, row.persistence
        self.limits[Monitor.LINK_LOST] = mission.link_timeout_s
        for monitor, limit, persistence in mission.monitors:
            self.limits[monitor] = limit or self.limits[monitor]
            self._persistences[monitor] = persistence or self._persistences[monitor]

    def is_counting(self, monitor: Monitor) -> bool:
        return self._counts[monitor] > 0

    def observe(self, monitor: Monitor, value: float, detail: float | None = None) -> bool:
        """Returns whether the monitor has tripped just now. The event carries `detail`, or else the value."""
        row = self._rows[monitor]
        if value < self.limits[monitor]:
            self._counts[monitor] = 0
            if self.tripped[monitor]:
                self._set(monitor, tripped=False)
                if row.cleared is not None:
                    self._events.report(row.cleared, detail or 0.0)
            return False
        self._counts[monitor] += 1
        if self.tripped[monitor] or self._counts[monitor] < self._persistences[monitor]:
            return False
        self.tripped_s[monitor] = self._events.time_s
        if row.repeats:
            self._counts[monitor] = 0
        else:
            self._set(monitor, tripped=True)
        if row.event is not None:
            self._events.report(row.event, value if detail is None else detail)
        if self._modes.state in row.states:
            self.actions[row.action]()
        return True

    def _set(self, monitor: Monitor, tripped: bool) -> None:
        self.tripped[monitor] = tripped
        self.denied = 0
        for row, is_tripped in zip(self._rows, self.tripped, strict=True):
            if is_tripped and row.denies:
                self.denied |= row.denies
