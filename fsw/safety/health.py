"""Fault responses. Each waits out a persistence, then reports an event and acts: see docs/faults.md."""

import math
import sys
import traceback

from c_kernels._flight import ffi, lib
from fsw.control.sequencer import Sequencer
from fsw.events import Events
from fsw.executive import Executive
from fsw.guidance.task import Guidance
from fsw.guidance.tuning import TUNING
from fsw.link.dictionary import BY_TYPE
from fsw.link.endpoint import Endpoint
from fsw.link.packets import (
    AbsoluteGnss,
    Accelerometer,
    EventId,
    Isolate,
    Mode,
    RangeBearing,
    RelativeGnss,
    Task,
)
from fsw.navigation.navigator import Navigator
from fsw.safety.modes import Modes

__all__: list[str] = []

STALE_S = 10.0
STUCK_S, STILL_STUCK_S = 3, 10
MOST_OVERRUNS = 3  # of guidance, since it last slowed down
UNWELL_S = 3.0  # after a task has failed or frames have been skipped
DEAD = 0.05  # of its thrust
FIRST_RETRY_S, MOST_RETRIES = 15.0, 4
MOST_FAILED_PLANS = 5
MOST_PLANS_OVER_BUDGET = 3
MOST_RESTARTS, RESTARTS_WITHIN_S = 3, 300.0

# In the order of hm_sensor.
_SENSOR_APIDS = tuple(
    BY_TYPE[kind].apid for kind in (RelativeGnss, AbsoluteGnss, Accelerometer, RangeBearing)
)


class Health:
    def __init__(
        self,
        navigator: Navigator,
        guidance: Guidance,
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
        self.executive: Executive | None = None  # made later, since its table names this task
        self.reset()

    def reset(self) -> None:
        self.navigation_good = self.task_failed = self._link_lost = False
        self.link_timeout_s = math.inf
        self._heard, self._heard_s, self._failed_s = self._link.heard, math.nan, -math.inf
        self._overruns = self._skipped = self._retries = self._unauthentic = 0
        self._retry_s = math.inf
        self._widenings = self._troubles = self._restarts = self._anomalies = self._relearnt = (
            self._recent_restarts
        ) = 0
        self._restarted_s = -math.inf
        for sensor in range(len(_SENSOR_APIDS)):
            self._rejected[sensor], self._failed[sensor] = 0, False

    def check(self, time_s: float) -> None:
        self._check_navigation(time_s)
        if (
            self._filter.troubles != self._troubles
            or time_s % STALE_S < 1
            or not self.navigation_good
            or self._link_lost
        ):
            self._troubles = self._filter.troubles
            self._check_sensors(time_s)
            self._check_link(time_s)
            self._check_timing()
        if self._thrusters.anomalies != self._anomalies or self._thrusters.uncommanded:
            self._check_thrusters(time_s)
        if time_s >= self._retry_s:
            self._try_thrusters_again()
        if self._sequencer.missed:
            self._sequencer.missed = False
            self._guidance.review_now()
        has_failed = self._guidance.adoption.failures >= MOST_FAILED_PLANS and self._retry_s == math.inf
        if has_failed or self._guidance.adoption.over_budget >= MOST_PLANS_OVER_BUDGET:
            self._modes.make_safe()
        if (
            time_s >= self._modes.due_s
            and self.navigation_good
            and not (self._link_lost or self._waits_for_thrusters())
        ):
            self._modes.update(time_s)

    def is_well(self) -> bool:
        """Whether the watchdog may be fed: no task has failed of late, and no frame has been skipped."""
        assert self.executive is not None
        if self.executive.frames_skipped != self._skipped:
            self._skipped, self._failed_s = self.executive.frames_skipped, self._events.time_s
        return not self._events.time_s < self._failed_s + UNWELL_S

    def on_task_failure(self, task: Task, error: Exception) -> None:
        if not self.task_failed:
            traceback.print_exception(error, file=sys.stderr)
        self.task_failed, self._failed_s = True, self._events.time_s
        self._events.report(EventId.TASK_FAILED, task)
        if self._modes.engaged:
            self._modes.make_safe()

    def _check_navigation(self, time_s: float) -> None:
        age_s = time_s - self._navigator.solution.last_fix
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
        if self._filter.widenings != self._widenings:
            self._widenings = self._filter.widenings
            self._events.report(EventId.FILTER_WIDENED, self._filter.widened_by)
            self._guidance.review_soon()
        if self._filter.restarts != self._restarts:
            recent = time_s - self._restarted_s < RESTARTS_WITHIN_S
            self._recent_restarts = self._recent_restarts + 1 if recent else 1
            self._restarts, self._restarted_s = self._filter.restarts, time_s
            self._events.report(EventId.FILTER_RESTARTED)
            if self._recent_restarts >= MOST_RESTARTS and self._modes.engaged:
                self._modes.make_safe()

    def _check_link(self, time_s: float) -> None:
        link, events = self._link, self._events
        if link.port.reopened != self._reopened:
            self._reopened = link.port.reopened
            events.report(EventId.PORT_REOPENED)
        if link.verifier.forged + link.verifier.replayed != self._unauthentic:
            self._unauthentic = link.verifier.forged + link.verifier.replayed
            events.report(EventId.PACKETS_UNAUTHENTIC, self._unauthentic)
        if link.heard != self._heard or math.isnan(self._heard_s):
            self._heard, self._heard_s = link.heard, time_s
        lost = time_s - self._heard_s >= self.link_timeout_s
        if lost and not self._link_lost:
            events.report(EventId.LINK_LOST, time_s - self._heard_s)
            self._modes.suspend()
        elif self._link_lost and not lost:
            events.report(EventId.LINK_RESTORED)
        self._link_lost = lost

    def _check_timing(self) -> None:
        """On a board too slow for its budget, guidance takes smaller steps; its plans only come later."""
        if self.executive is None or not self.executive.reports_overruns:
            return
        overruns = sum(slot.overruns for slot in self.executive.schedule if slot.task is Task.GUIDANCE)
        if overruns >= self._overruns + MOST_OVERRUNS:
            self._overruns = overruns
            if self._guidance.slow_down():
                self._events.report(EventId.WORK_REDUCED, self._guidance.frame_work / TUNING.frame_work)

    def _waits_for_thrusters(self) -> bool:
        """Near the target, a drift that is known to be safe beats steering with an axis missing."""
        leg = self._modes.current_leg
        return self._retry_s < math.inf and leg is not None and leg.keep_out > 0

    def _try_thrusters_again(self) -> None:
        """Thrusters that seem dead may only have missed their orders. Unused, they could never show it."""
        self._retry_s, self._retries = math.inf, self._retries + 1
        if self._retries <= MOST_RETRIES:
            lib.hm_thrusters_retry(ffi.addressof(self._thrusters))
            self._events.report(EventId.THRUSTER_RETRIED, self._retries)
            self._guidance.review_now()
        elif (
            self._guidance.adoption.unreachable
            or self._guidance.adoption.failures
            or self._modes.mode is Mode.SAFE
        ):
            self._modes.make_safe()

    def _check_thrusters(self, time_s: float) -> None:
        thrusters = self._thrusters
        if thrusters.uncommanded == STUCK_S:
            self._events.report(EventId.THRUSTER_STUCK, STUCK_S)
        if STUCK_S <= thrusters.uncommanded < STILL_STUCK_S:
            self._link.send(Isolate(time_s // 1 + 1))
            self._guidance.review_now()
        elif thrusters.uncommanded == STILL_STUCK_S:
            self._events.report(EventId.THRUSTER_STUCK, STILL_STUCK_S)
            self._modes.make_safe()
        if thrusters.relearnt > self._relearnt:
            weakest = 1 + min(thrusters.errors.mean[0:3])
            self._events.report(EventId.THRUSTER_DEGRADED, weakest)
            if weakest < DEAD and self._retry_s == math.inf:
                self._retry_s = time_s + FIRST_RETRY_S * 2**self._retries
                if self._waits_for_thrusters():
                    self._modes.suspend()
        elif thrusters.anomalies > self._anomalies:
            self._events.report(EventId.BURN_ANOMALY)
        if thrusters.anomalies > self._anomalies and self._modes.mode is not Mode.SAFE:
            self._sequencer.cut_off(time_s)
            self._guidance.review_now()
        self._anomalies, self._relearnt = thrusters.anomalies, thrusters.relearnt
