"""The health task: it measures what the fault monitors watch, and hands each value to `Responses`."""

import math
import sys
import traceback

from c_kernels._flight import lib
from fsw.control.sequencer import Sequencer
from fsw.guidance.task import Guidance
from fsw.link.endpoint import Endpoint
from fsw.link.events import Events
from fsw.link.packets import EventId, Task
from fsw.navigation.navigator import Navigator
from fsw.platform.executive import Executive
from fsw.safety.recovery import Recovery
from fsw.safety.responses import Responses
from fsw.table.records import Monitor

__all__: list[str] = []

EVERY_S = 10  # with nothing amiss, the slow monitors are measured only this often
UNWELL_S = 3.0  # after a task has failed or frames have been skipped
RESTARTS_WITHIN_S = 300.0

# The monitor of each sensor. The camera's counts images, not seconds.
_MONITORS = {
    lib.HM_RELATIVE_GNSS: Monitor.RELATIVE_GNSS,
    lib.HM_ABSOLUTE_GNSS: Monitor.ABSOLUTE_GNSS,
    lib.HM_ACCELEROMETER: Monitor.ACCELEROMETER,
    lib.HM_RANGE_BEARING: Monitor.RANGE_BEARING,
    lib.HM_GYRO: Monitor.GYRO,
    lib.HM_STAR_TRACKER: Monitor.STAR_TRACKER,
    lib.HM_CAMERA: Monitor.TARGET_LOST,
    lib.HM_DOCKING_SENSOR: Monitor.DOCKING_SENSOR,
}


class Health:
    def __init__(
        self,
        navigator: Navigator,
        guidance: Guidance,
        sequencer: Sequencer,
        responses: Responses,
        recovery: Recovery,
        link: Endpoint,
        events: Events,
    ) -> None:
        self._guidance, self._adoption, self._sequencer = guidance, guidance.adoption, sequencer
        self._responses, self._recovery, self._link, self._events = responses, recovery, link, events
        self._solution, self._diagnostics = navigator.solution, navigator.diagnostics
        self._apids = navigator.apids
        self._sensors = [
            (sensor, monitor, self._diagnostics.sensors[sensor]) for sensor, monitor in _MONITORS.items()
        ]
        self._rejected = [0] * lib.HM_SENSORS
        self._reopened = 0
        self.executive: Executive | None = None  # made later, since its table names this task
        self.reset()

    def reset(self) -> None:
        self._has_navigated = self._task_has_failed = self._is_alert = False
        self._heard, self._heard_s, self._failed_s = self._link.heard, math.nan, -math.inf
        # The counts as they were last seen.
        self._restarts = self._widenings = self._anomalies = self._relearnt = 0
        self._overruns = self._skipped = self._unauthentic = self._recent_restarts = 0
        self._restarted_s = -math.inf
        for sensor in range(lib.HM_SENSORS):
            self._rejected[sensor] = 0

    def check(self, time_s: float) -> None:
        responses, adoption = self._responses, self._adoption
        if self._sequencer.missed:
            self._sequencer.missed = False
            self._guidance.review_now()
        if time_s >= self._recovery.retry_s:
            self._recovery.retry_thrusters()
        # This runs every second, and nearly always finds nothing, so it must cost little then.
        is_amiss = (
            self._diagnostics.is_amiss
            or time_s - self._solution.last_fix > 2
            or responses.denied
            or adoption.failures
            or adoption.over_budget
            or not self._has_navigated
        )
        if is_amiss or self._is_alert or time_s % EVERY_S < 1:
            self._is_alert = bool(is_amiss)
            self._check_sensors()
            self._check_estimate(time_s)
            self._check_thrusters()
            self._check_link(time_s)
            self._check_guidance()

    def is_well(self) -> bool:
        """Whether the watchdog may be fed: no task has failed of late, and no frame has been skipped."""
        assert self.executive is not None
        if self.executive.frames_skipped != self._skipped:
            self._skipped, self._failed_s = self.executive.frames_skipped, self._events.time_s
        return not self._events.time_s < self._failed_s + UNWELL_S

    def on_task_failure(self, task: Task, error: Exception) -> None:
        if not self._task_has_failed:
            traceback.print_exception(error, file=sys.stderr)
        self._task_has_failed, self._failed_s = True, self._events.time_s
        self._responses.observe(Monitor.TASK_FAILED, 1, task)

    def _check_estimate(self, time_s: float) -> None:
        responses, solution, diagnostics = self._responses, self._solution, self._diagnostics
        age_s = time_s - solution.last_fix
        if not self._has_navigated and solution.valid and age_s < responses.limits[Monitor.NAVIGATION_STALE]:
            self._has_navigated = True
            if not responses.tripped[Monitor.NAVIGATION_STALE]:  # which reports it as it clears
                self._events.report(EventId.NAVIGATION_READY)
        if self._has_navigated:
            responses.observe(Monitor.NAVIGATION_STALE, age_s if solution.valid else math.inf, age_s // 1)
        elif not responses.tripped[Monitor.NAVIGATION_STALE]:
            responses.observe(Monitor.NAVIGATION_STALE, self._waited_for_first_fix_s())
        responses.observe(Monitor.ATTITUDE_LOST, solution.attitude.age)
        responses.observe(Monitor.TARGET_LOST, diagnostics.unseen_images)
        if diagnostics.widenings != self._widenings:
            new, self._widenings = diagnostics.widenings - self._widenings, diagnostics.widenings
            responses.observe(Monitor.FILTER_WIDENED, new, diagnostics.widened_by)
        if time_s - self._restarted_s >= RESTARTS_WITHIN_S:
            self._recent_restarts = 0
        if diagnostics.restarts != self._restarts:
            self._restarts, self._restarted_s = diagnostics.restarts, time_s
            self._recent_restarts += 1
            self._events.report(EventId.FILTER_RESTARTED)
        responses.observe(Monitor.FILTER_RESTARTS, self._recent_restarts)

    def _waited_for_first_fix_s(self) -> float:
        """No relative reading can be used until there is an orbit, and that sensor may be slow."""
        diagnostics = self._diagnostics
        is_overdue = diagnostics.running_for >= self._responses.limits[Monitor.ABSOLUTE_GNSS]
        return (
            diagnostics.running_for if is_overdue and not self._solution.has_orbit else diagnostics.orbit_for
        )

    def _check_sensors(self) -> None:
        responses = self._responses
        for sensor, monitor, health in self._sensors:
            if health.rejected != self._rejected[sensor] and not responses.tripped[monitor]:
                self._events.report(EventId.MEASUREMENT_REJECTED, self._apids[sensor])
            self._rejected[sensor] = health.rejected
            if health.is_expected:
                responses.observe(monitor, health.silence, self._apids[sensor])

    def _check_thrusters(self) -> None:
        responses, thrusters = self._responses, self._diagnostics
        capability, weakest = self._sequencer.actuation.capability, thrusters.weakest_gain
        if thrusters.relearnt > self._relearnt:
            responses.observe(Monitor.THRUSTER_DEGRADED, thrusters.relearnt - self._relearnt, weakest)
        elif thrusters.anomalies > self._anomalies:
            responses.observe(Monitor.BURN_ANOMALY, thrusters.anomalies - self._anomalies, 0)
        self._anomalies, self._relearnt = thrusters.anomalies, thrusters.relearnt
        responses.observe(Monitor.THRUSTER_DEAD, 1 - weakest)
        # A late accelerometer goes on showing a thruster for as long after it has been shut off.
        latency_s = thrusters.sensors[lib.HM_ACCELEROMETER].latency
        responses.observe(Monitor.THRUSTER_STILL_STUCK, thrusters.uncommanded - latency_s)
        is_new = responses.observe(Monitor.THRUSTER_STUCK, thrusters.uncommanded)
        if responses.tripped[Monitor.THRUSTER_STUCK] and not is_new:
            self._recovery.isolate()  # the order may have been lost
        if thrusters.stuck >= 0:
            responses.observe(Monitor.VALVE_STUCK, thrusters.stuck_trials)
        elif thrusters.dead >= 0 and capability.is_redundant:
            responses.observe(Monitor.THRUSTER_LOST, thrusters.dead_score, thrusters.dead + 1)
        responses.observe(Monitor.AUTHORITY_LOST, capability.missing)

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
        self._responses.observe(Monitor.LINK_LOST, time_s - self._heard_s)

    def _check_guidance(self) -> None:
        responses, executive = self._responses, self.executive
        # While an axis awaits its retry, the lack of a plan says nothing of the planner.
        is_excused = self._recovery.retry_s < math.inf
        responses.observe(Monitor.PLAN_FAILURES, 0 if is_excused else self._adoption.failures)
        responses.observe(Monitor.FUEL, self._adoption.over_budget)
        if executive is not None and executive.reports_overruns:
            overruns = sum(slot.overruns for slot in executive.schedule if slot.task is Task.GUIDANCE)
            if responses.observe(Monitor.OVERRUNS, overruns - self._overruns):
                self._overruns = overruns
