"""What a report shows of a flight, thinned as it comes so that memory does not grow with the flight."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from fsw.link.packets import Event, EventId, Mode, Navigation, Plan, Timing
from ground.astro.orbit import Array
from ground.sim.world import World
from ground.station.link import Station, words

__all__: list[str] = []

MAX_SAMPLES = 1500
MAX_EVENTS_OF_A_KIND = 40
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
}


class Consistency(NamedTuple):
    """Navigation error over its own sigma, from t = 0 on, over all six components."""

    mean_square: float  # 1 for an honest filter
    within_3_sigma: float


class History:
    """States are LVLH, a row for each of `times_s`, and NaN where nothing came."""

    def __init__(self, start_s: int, end_s: int) -> None:
        self.stride_s = stride_s = math.ceil((end_s - start_s) / MAX_SAMPLES)
        times = [*range(math.ceil(start_s / stride_s) * stride_s, end_s, stride_s), end_s]
        self.times_s = np.array(times, dtype=float)
        self._row_at: dict[float, int] = {time_s: row for row, time_s in enumerate(times)}
        self.truth, self.estimate, self.sigma = np.full((3, len(times), 6), math.nan)
        # The worst frame and the worst lateness, in ms, since the row before.
        self.frames = np.full((len(times), 2), math.nan)
        self.tasks: dict[int, Timing] = {}
        self.plans: dict[int, Plan] = {}  # the last in each row's span
        self.plan_count = 0
        self.events: list[Event] = []
        self.event_counts: Counter[int] = Counter()

    def listen(self, station: Station) -> None:
        station.on(Navigation, self._navigation)
        station.on(Timing, self._timing)
        station.on(Plan, self._plan)
        station.on(Event, self._event)

    def observe(self, world: World) -> None:
        if world.time_s in self._row_at:
            self.truth[self._row_at[world.time_s]] = world.relative_lvlh

    def consistency(self) -> Consistency | None:
        with np.errstate(all="ignore"):
            ratios: Array = ((self.estimate - self.truth) / self.sigma)[self.times_s >= 0]
        ratios = ratios[np.isfinite(ratios)]
        if not ratios.size:
            return None
        return Consistency(math.fsum(ratios**2) / ratios.size, float(np.mean(abs(ratios) <= 3)))

    def setback(self) -> str:
        """Why the board first gave up its mission, as a sentence; empty if it never did."""
        for change in self.events:
            if change.event == EventId.MODE_CHANGED and change.value in _GIVING_UP:
                recent = [
                    event for event in self.events if 0 <= change.time_s - event.time_s <= _CAUSE_WITHIN_S
                ]
                causes = [words(EventId, event.event) for event in recent if event.event in _CAUSES]
                after = f', after "{causes[-1]}"' if causes else ""
                return (
                    f"The board {_GIVING_UP[Mode(int(change.value))]} at t = {change.time_s:,.0f} s{after}."
                )
        return ""

    def _row_after(self, time_s: float) -> int:
        return min(int(self.times_s.searchsorted(time_s)), len(self.times_s) - 1)

    def _navigation(self, packet: Navigation) -> None:
        if packet.time_s in self._row_at:
            row = self._row_at[packet.time_s]
            self.estimate[row], self.sigma[row] = packet[1:7], packet[7:13]

    def _timing(self, packet: Timing) -> None:
        self.tasks[packet.task] = packet
        row = self.frames[self._row_after(packet.time_s)]
        np.fmax(row, (packet.worst_frame_ms, packet.worst_lateness_ms), out=row)

    def _plan(self, packet: Plan) -> None:
        self.plans[self._row_after(packet.time_s)] = packet
        self.plan_count += 1

    def _event(self, packet: Event) -> None:
        self.event_counts[packet.event] += 1
        if self.event_counts[packet.event] <= MAX_EVENTS_OF_A_KIND:
            self.events.append(packet)
