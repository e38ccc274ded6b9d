"""Fault responses. Each waits out a persistence, then reports an event and acts; docs/faults.md lists them."""

import math
import sys
import traceback

from c_kernels._flight import lib
from fsw.events import Events
from fsw.guidance.replanner import Replanner
from fsw.link.dictionary import BY_TYPE
from fsw.link.endpoint import Endpoint
from fsw.link.packets import AbsoluteGnss, Accelerometer, EventId, Mode, RangeBearing, RelativeGnss, Task
from fsw.modes import Modes
from fsw.navigation.navigator import Navigator
from fsw.sequencer import Sequencer

__all__: list[str] = []

STALE_S = 10.0
STUCK_S = 3
MOST_FAILED_PLANS = 5
MOST_DEAR_PLANS = 3
MOST_RESTARTS, RESTARTS_WITHIN_S = 3, 300.0

# In the order of hm_sensor.
_SENSOR_APIDS = tuple(
    BY_TYPE[kind].apid for kind in (RelativeGnss, AbsoluteGnss, Accelerometer, RangeBearing)
)


class Health:
    def __init__(
        self,
        navigator: Navigator,
        guidance: Replanner,
        sequencer: Sequencer,
        modes: Modes,
        link: Endpoint,
        events: Events,
    ) -> None:
        self._navigator, self._guidance, self._sequencer = navigator, guidance, sequencer
        self._modes, self._link, self._events = modes, link, events
        self._filter, self._thrusters = navigator.filter, navigator.filter.thrusters
        self._rejected = [0] * len(_SENSOR_APIDS)
        self._failed = [False] * len(_SENSOR_APIDS)
        self._reopened = 0
        self.reset()

    def reset(self) -> None:
        self.navigation_good = self.task_failed = False
        self._troubles = self._restarts = self._anomalies = self._relearnt = self._recent_restarts = 0
        self._restarted_s = -math.inf
        for sensor in range(len(_SENSOR_APIDS)):
            self._rejected[sensor], self._failed[sensor] = 0, False

    def check(self, time_s: float) -> None:
        self._check_navigation(time_s)
        if self._filter.troubles != self._troubles or time_s % STALE_S < 1:
            self._troubles = self._filter.troubles
            self._check_sensors(time_s)
            self._check_link()
        if time_s < self._sequencer.busy_until_s + lib.HM_LATEST or self._thrusters.uncommanded:
            self._check_thrusters(time_s)
        if self._sequencer.missed:
            self._sequencer.missed = False
            self._guidance.review_now()
        if self._guidance.failures >= MOST_FAILED_PLANS or self._guidance.over_budget >= MOST_DEAR_PLANS:
            self._modes.make_safe()
        if time_s >= self._modes.due_s and self.navigation_good:
            self._modes.update(time_s)

    def on_task_failure(self, task: Task, error: Exception) -> None:
        if not self.task_failed:
            traceback.print_exception(error, file=sys.stderr)
        self.task_failed = True
        self._events.report(EventId.TASK_FAILED, task)
        if self._modes.engaged:
            self._modes.make_safe()

    def _check_navigation(self, time_s: float) -> None:
        age_s = time_s - self._filter.last_fix
        good = self._navigator.ready and age_s < STALE_S
        if good == self.navigation_good:
            return
        self.navigation_good = good
        if good:
            self._events.report(EventId.NAVIGATION_READY)
        else:
            self._events.report(EventId.NAVIGATION_STALE, age_s // 1)
            self._modes.suspend()

    def _check_sensors(self, time_s: float) -> None:
        for sensor, apid in enumerate(_SENSOR_APIDS):
            health = self._filter.health[sensor]
            failed = STALE_S <= time_s - health.last_good < math.inf
            if health.rejected != self._rejected[sensor] and not self._failed[sensor]:
                self._events.report(EventId.MEASUREMENT_REJECTED, apid)
            if failed != self._failed[sensor]:
                self._events.report(EventId.SENSOR_FAILED if failed else EventId.SENSOR_RECOVERED, apid)
            self._rejected[sensor], self._failed[sensor] = health.rejected, failed
        if self._filter.restarts != self._restarts:
            recent = time_s - self._restarted_s < RESTARTS_WITHIN_S
            self._recent_restarts = self._recent_restarts + 1 if recent else 1
            self._restarts, self._restarted_s = self._filter.restarts, time_s
            self._events.report(EventId.FILTER_RESTARTED)
            if self._recent_restarts >= MOST_RESTARTS and self._modes.engaged:
                self._modes.make_safe()

    def _check_link(self) -> None:
        if self._link.port.reopened != self._reopened:
            self._reopened = self._link.port.reopened
            self._events.report(EventId.PORT_REOPENED)

    def _check_thrusters(self, time_s: float) -> None:
        thrusters = self._thrusters
        if thrusters.uncommanded == STUCK_S:
            self._events.report(EventId.THRUSTER_STUCK, STUCK_S)
            self._modes.make_safe()
        if thrusters.relearnt > self._relearnt:
            self._events.report(EventId.THRUSTER_DEGRADED, 1 + min(thrusters.errors.mean[0:3]))
        elif thrusters.anomalies > self._anomalies:
            self._events.report(EventId.BURN_ANOMALY)
        if thrusters.anomalies > self._anomalies and self._modes.mode is not Mode.SAFE:
            self._sequencer.cut_off(time_s)
            self._guidance.review_now()
        self._anomalies, self._relearnt = thrusters.anomalies, thrusters.relearnt
