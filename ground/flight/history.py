"""What a report shows of a flight, thinned as it comes so that memory does not grow with the flight."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from fsw.link.dictionary import BY_APID
from fsw.link.packets import Attitude, Event, EventId, Mode, Navigation, Plan, Status, Timing
from ground.astro.orbit import Array
from ground.files.needs import lacking_words
from ground.sim.plant import Plant
from ground.station.link import Station, words

__all__: list[str] = []

MAX_SAMPLES = 1500
MAX_EVENTS_OF_A_KIND = 40
_EXACT_MODE_CHANGES = 500  # after these, only the last in each row's span is kept
_GIVING_UP = {Mode.SAFE: "went safe", Mode.ABORT: "aborted"}
_CAUSE_WITHIN_S = 60
_CAUSES = {
    EventId.NAVIGATION_STALE,
    EventId.PLAN_REJECTED,
    EventId.SOLVER_FAILED,
    EventId.GOAL_UNREACHABLE,
    EventId.TASK_FAILED,
    EventId.FILTER_RESTARTED,
    EventId.THRUSTER_DEGRADED,
    EventId.THRUSTER_STUCK,
    EventId.LINK_LOST,
    EventId.FUEL_LOW,
    EventId.BREACH_PREDICTED,
    EventId.STATE_DAMAGED,
    EventId.GOAL_MISSED,
    EventId.ATTITUDE_LOST,
    EventId.AUTHORITY_LOST,
    EventId.CORRIDOR_LEFT,
    EventId.TARGET_LOST,
}


class Consistency(NamedTuple):
    """Navigation error over its own sigma, from t = 0 on, over all six components."""

    mean_square: float  # 1 for an honest filter
    within_3_sigma: float


class RangeErrors(NamedTuple):
    times_s: Array
    range_m: Array  # the true one
    error_m: Array  # estimate less truth
    sigma_m: Array


class History:
    """States are LVLH, a row for each of `times_s`, and NaN where nothing came."""

    def __init__(self, start_s: int, end_s: int) -> None:
        self.stride_s = stride_s = math.ceil((end_s - start_s) / MAX_SAMPLES)
        times = [*range(math.ceil(start_s / stride_s) * stride_s, end_s, stride_s), end_s]
        self.times_s = np.array(times, dtype=float)
        self._row_at: dict[float, int] = {time_s: row for row, time_s in enumerate(times)}
        self.truth, self.estimate, self.sigma, self.target_eci = np.full((4, len(times), 6), math.nan)
        # A vehicle's quaternion, scalar first, that takes body vectors to ECI.
        self.attitude = np.full((len(times), 4), math.nan)
        self.modes: dict[float, int] = {start_s: Mode.STANDBY}  # by the time of each change, in order
        # The worst frame and the worst lateness, in ms, since the row before.
        self.frames = np.full((len(times), 2), math.nan)
        self.tasks: dict[int, Timing] = {}
        self.plans: dict[int, Plan] = {}  # the last in each row's span
        self.plan_count = 0
        self.events: list[Event] = []
        self.event_counts: Counter[int] = Counter()
        self._heard: Counter[int] = Counter()
        self._last_of_kind: dict[int, Event] = {}
        self._mode = int(Mode.STANDBY)
        # For safe mode and the abort: when it first came, after which event, and how often.
        self._first_setback: dict[Mode, tuple[float, str]] = {}
        self._setbacks: Counter[Mode] = Counter()
        self._lacking: Event | None = None  # the last report of a need, unless a phase has begun since
        self._failed_sensors: set[float] = set()  # by APID

    def listen(self, station: Station) -> None:
        station.on(Navigation, self._navigation)
        station.on(Attitude, self._attitude)
        station.on(Timing, self._timing)
        station.on(Plan, self._plan)
        station.on(Event, self._event)
        station.on(Status, lambda status: self._enter(status.mode, status.time_s))

    def observe(self, plant: Plant) -> None:
        if plant.time_s in self._row_at:
            row = self._row_at[plant.time_s]
            self.truth[row], self.target_eci[row] = plant.relative_lvlh, plant.target_eci

    def consistency(self) -> Consistency | None:
        with np.errstate(all="ignore"):
            ratios: Array = ((self.estimate - self.truth) / self.sigma)[self.times_s >= 0]
        ratios = ratios[np.isfinite(ratios)]
        if not ratios.size:
            return None
        return Consistency(math.fsum(ratios**2) / ratios.size, float(np.mean(abs(ratios) <= 3)))

    def range_errors(self) -> RangeErrors:
        """At each time from t = 0 on for which an estimate came.

        Telemetry has no correlations, so sigma is that of the whole position. It is never below the range's,
        and with a camera nearly all of it lies along the line of sight.
        """
        known = np.isfinite(self.estimate + self.sigma + self.truth).all(axis=1) & (self.times_s >= 0)
        true, estimated, sigma = (
            np.linalg.norm(states[known, :3], axis=1) for states in (self.truth, self.estimate, self.sigma)
        )
        return RangeErrors(self.times_s[known], true, estimated - true, sigma)

    def setback(self) -> str:
        """Why the board could not fly, went safe or aborted, in sentences; empty if it never did."""
        sentences = [self._hindrance()] if self._lacking else []
        for mode, (time_s, cause) in self._first_setback.items():
            when = "before it knew the time" if math.isnan(time_s) else f"at t = {time_s:,.0f} s"
            after = f', after "{cause}"' if cause else ""
            again = f", and {self._setbacks[mode]:,} times in all" if self._setbacks[mode] > 1 else ""
            sentences.append(f"The board {_GIVING_UP[mode]} {when}{after}{again}.")
        return " ".join(sentences)

    def _hindrance(self) -> str:
        assert self._lacking is not None
        failed = " or ".join(BY_APID[int(apid)].packet.__name__ for apid in sorted(self._failed_sensors))
        because = f", with no good reading of {failed}" if failed else ""
        if self.event_counts[EventId.NAVIGATION_STALE] and not self.event_counts[EventId.NAVIGATION_READY]:
            return f"The board never navigated{because}."
        lacking = lacking_words(self._lacking.value)
        return f"From t = {self._lacking.time_s:z,.0f} s the board lacked {lacking}{because}."

    def events_by_name(self) -> dict[str, int]:
        counts = sorted(self.event_counts.items())
        return {words(EventId, kind).replace(" ", "_"): count for kind, count in counts}

    def _enter(self, mode: int, time_s: float) -> None:
        """Status packets count too, since the link may have lost the event."""
        if mode != self._mode and mode in _GIVING_UP:
            causes = [
                event
                for kind, event in self._last_of_kind.items()
                if kind in _CAUSES and 0 <= time_s - event.time_s <= _CAUSE_WITHIN_S
            ]
            cause = words(EventId, causes[-1].event) if causes else ""
            self._first_setback.setdefault(Mode(mode), (time_s, cause))
            self._setbacks[Mode(mode)] += 1
        if mode != self._mode and mode in (Mode.TRANSFER, Mode.DOCKING):
            self._lacking = None
        if mode != self._mode:
            if len(self.modes) >= _EXACT_MODE_CHANGES:
                time_s = float(self.times_s[self._row_after(time_s)])
            # The time may be NaN, or step back after a restart.
            self.modes[max(next(reversed(self.modes)), time_s)] = mode
        self._mode = mode

    def _row_after(self, time_s: float) -> int:
        return min(int(self.times_s.searchsorted(time_s)), len(self.times_s) - 1)

    def _navigation(self, packet: Navigation) -> None:
        if packet.time_s in self._row_at:
            row = self._row_at[packet.time_s]
            self.estimate[row], self.sigma[row] = packet[1:7], packet[7:13]

    def _attitude(self, packet: Attitude) -> None:
        if packet.time_s in self._row_at:
            self.attitude[self._row_at[packet.time_s]] = packet[1:5]

    def _timing(self, packet: Timing) -> None:
        self.tasks[packet.task] = packet
        row = self.frames[self._row_after(packet.time_s)]
        np.fmax(row, (packet.worst_frame_ms, packet.worst_lateness_ms), out=row)

    def _plan(self, packet: Plan) -> None:
        self.plans[self._row_after(packet.time_s)] = packet
        self.plan_count += 1

    def _event(self, packet: Event) -> None:
        last = self._last_of_kind.pop(packet.event, None)
        self._last_of_kind[packet.event] = packet  # last in the order of arrival
        if last and last.total == packet.total and not last.time_s < packet.time_s:
            return  # the wire has repeated it
        # The board's own total counts those that the link lost. It starts again after a restart.
        before = last.total if last and last.total < packet.total else 0
        self.event_counts[packet.event] += packet.total - before
        self._heard[packet.event] += 1
        if self._heard[packet.event] <= MAX_EVENTS_OF_A_KIND:
            self.events.append(packet)
        if packet.event == EventId.NEED_LACKING and 0 <= packet.value < 2**32:
            self._lacking = packet
        elif packet.event == EventId.SENSOR_FAILED and packet.value in BY_APID:
            self._failed_sensors.add(packet.value)
        elif packet.event == EventId.SENSOR_RECOVERED:
            self._failed_sensors.discard(packet.value)
        elif packet.event == EventId.MODE_CHANGED and 0 <= packet.value < 256:
            self._enter(int(packet.value), packet.time_s)
