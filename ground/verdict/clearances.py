"""How near a course comes to breaking each rule, between samples too. It shares no code with the planner."""

import heapq
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ground.astro.orbit import Array
from ground.scenario.keep_out import KeepOut
from ground.scenario.model import Leg, Safety, Scenario
from ground.scenario.polytope import Face
from ground.sim.course import Course, distinct

__all__: list[str] = []

CUT_SHORT = "The search for the worst loss of thrust reached its limit, so a worse one may exist"

SAMPLES_AN_ORBIT = 240
_DIPS_SEARCHED = 40
# Each zoom narrows a dip sixteenfold.
_ZOOMS, _ZOOM_SAMPLES = 3, 33
# A start that is typed exactly on a boundary does not break it.
_ROUNDING_M = 1e-6
# The first state of a flight, before any impulse at t = 0.
_BEFORE_ZERO_S = -1e-9
# The search over moments of failure ends within the larger of these of the least margin ...
_DRIFT_PRECISION_M, _DRIFT_PRECISION_SHARE = 0.005, 0.01
# ... or when it has flown this many orbits of drift in a leg.
_MOST_DRIFT_ORBITS = 20_000
# Beyond this much thrust in a leg, the search starts from fewer moments than every second.
_EVERY_SECOND_S = 1000


class Clearance(NamedTuple):
    """The least margin to a rule: negative is a breach."""

    rule: str  # "hover", "corridor", "keep-out", "passive safety" or "final drift"
    margin_m: float
    time_s: float
    failure_s: float | None = None  # for passive safety, the worst moment for the thrusters to stop
    cut_short: bool = False  # the search for that moment ran out, and a worse one may exist

    @property
    def kept(self) -> bool:
        return self.margin_m >= -_ROUNDING_M


class Stage(NamedTuple):
    """A leg in its place: it starts when the hold before it ends."""

    leg: Leg
    start_s: float

    @property
    def safety(self) -> Safety:
        return self.leg.safety or Safety()


def stages(scenario: Scenario) -> list[Stage]:
    legs = scenario.all_legs
    return list(map(Stage, legs, [0.0, *(leg.end_s for leg in legs)]))


def clearances(course: Course, stage: Stage, end_s: float) -> Iterator[Clearance]:
    """One for each of the leg's rules that is in force before `end_s`."""
    leg, start_s, safety = stage.leg, stage.start_s, stage.safety
    if end_s < start_s:
        return
    if leg.faces and end_s >= leg.time_s:
        times = course.times(leg.time_s, end_s, SAMPLES_AN_ORBIT)
        yield Clearance("hover", *least(_depth_inside(course, leg.faces), times))
    if faces := safety.corridor_faces:
        times = course.times(start_s, end_s, SAMPLES_AN_ORBIT)
        yield Clearance("corridor", *least(_depth_inside(course, faces), times))
    if zone := safety.zone:
        times = course.times(start_s, end_s, SAMPLES_AN_ORBIT)
        yield Clearance(
            "keep-out", *least(lambda times: zone.distances_m(course.states(times)[:, :3]), times)
        )
    if safety.drift_zone:
        yield worst_failure(course, stage, end_s)


def worst_failure(course: Course, stage: Stage, end_s: float) -> Clearance:
    """Of the drifts that a loss of thrust would start, from the stage's start to this time."""
    return _FailureSearch(course, stage, end_s).worst()


def final_drift(course: Course, safety: Safety, from_s: float) -> Clearance | None:
    """Of the drift from the flight's last state, if the rules then in force ask for a safe one."""
    if not (zone := safety.drift_zone):
        return None
    to_s = from_s + safety.followed_orbits * course.scenario.target.elements.period
    return Clearance("final drift", *_nearest_on_drift(course, zone, from_s, to_s))


def closing_speeds(states: Array) -> Array:
    """The rate at which the range falls."""
    ranges = np.maximum(np.linalg.norm(states[:, :3], axis=1), 1e-300)
    return np.asarray(-(states[:, :3] * states[:, 3:]).sum(axis=1) / ranges)


def fastest_closing(course: Course, stage: Stage, end_s: float) -> tuple[float, float]:
    """The leg's greatest closing speed up to `end_s`, and its time. Both sides of an impulse count."""
    before = [burn.time_s + _BEFORE_ZERO_S for burn in course.burns if stage.start_s < burn.time_s <= end_s]
    times = distinct([*course.times(stage.start_s, end_s, SAMPLES_AN_ORBIT), *before])
    opening_m_s, time_s = least(lambda times: -closing_speeds(course.states(times)), times)
    return -opening_m_s, time_s


def _nearest_on_drift(course: Course, zone: KeepOut, stop_s: float, end_s: float) -> tuple[float, float]:
    """The least margin to the zone, and its time."""

    def margins_m(times_s: Array) -> Array:
        return zone.distances_m(course.drift(stop_s, times_s, from_axis=zone.along_axis)[:, :3])

    return least(margins_m, course.times(stop_s, end_s, SAMPLES_AN_ORBIT))


def _depth_inside(course: Course, faces: Sequence[Face]) -> Callable[[Array], Array]:
    planes = np.array(faces)
    return lambda times: (planes[:, 3] - course.states(times)[:, :3] @ planes[:, :3].T).min(axis=1)


def least(function: Callable[[Array], Array], times: Array) -> tuple[float, float]:
    """The least value and its time, by zooming in on the lowest dips among the samples."""
    for zoom in range(_ZOOMS + 1):
        values = function(times)
        if zoom < _ZOOMS:
            walled = np.concatenate([[math.inf], values, [math.inf]])
            dips = np.flatnonzero((values <= walled[:-2]) & (values <= walled[2:]))
            # A dip can be no deeper than the climb on either side of it suggests.
            before, after = np.maximum(dips - 1, 0), np.minimum(dips + 1, len(times) - 1)
            floors = 2 * values[dips] - np.maximum(values[before], values[after])
            chosen = np.argsort(floors)[: min(_DIPS_SEARCHED, np.count_nonzero(floors <= values.min()))]
            around = np.linspace(times[before[chosen]], times[after[chosen]], _ZOOM_SAMPLES)
            times = distinct([*around.ravel(), times[values.argmin()]])
    return float(values.min()), float(times[values.argmin()])


class _FailureSearch:
    """The moment in a leg at which a stop of all thrusters leads nearest to the zone.

    A whole coast needs one drift, from its start. In a burn, one second can move the drift by a kilometre,
    so the span between two tried moments is halved until no drift from within it could come nearer.
    Ranges are weighted on each axis, so that the zone is a sphere to the search.
    """

    def __init__(self, course: Course, stage: Stage, end_s: float) -> None:
        orbit, orbits, zone = (
            course.scenario.target.elements,
            stage.safety.followed_orbits,
            stage.safety.drift_zone,
        )
        assert zone
        self._course, self._start_s, self._end_s = course, stage.start_s, end_s
        self._zone, self._drift_s = zone, orbits * orbit.period
        self._most = math.ceil(_MOST_DRIFT_ORBITS / max(orbits, 1))
        self._spans = np.array([(start, start + duration) for start, duration, _ in course.burns]).reshape(
            -1, 2
        )

    def worst(self) -> Clearance:
        stops = self._first_stops()
        nexts = np.append(stops[1:], self._end_s)
        ends = np.where(self._thrusting((stops + nexts) / 2), stops, nexts) + self._drift_s
        if self._course.is_pulsed:
            stops, ends, ranges = self._sift(stops, ends)
        else:
            ranges = self._course.least_drift_ranges(stops, ends, self._zone)
        while len(middles := self._doubtful(stops, ranges)[: max(self._most - len(stops), 0)]):
            found = self._course.least_drift_ranges(middles, middles + self._drift_s, self._zone)
            at = np.searchsorted(stops, middles)
            stops, ranges = np.insert(stops, at, middles), np.insert(ranges, at, found)
            ends = np.insert(ends, at, middles + self._drift_s)
        stop_s, end_s = float(stops[ranges.argmin()]), float(ends[ranges.argmin()])
        margin_m, time_s = _nearest_on_drift(self._course, self._zone, stop_s, end_s)
        failure_s = max(stop_s, time_s - self._drift_s, 0.0)
        cut_short = len(self._doubtful(stops, ranges)) > 0
        return Clearance("passive safety", margin_m, max(time_s, 0.0), failure_s, cut_short)

    def _sift(self, stops: Array, ends: Array) -> tuple[Array, Array, Array]:
        """Those of a pulsed course's thousands of stops that may be the worst, with their ends and ranges.

        One drift stands for a run of stops, less the most that the pulses between them can shift it. The run
        with the lowest such floor is halved, until none could come nearer than a single stop already has.
        """
        steps = np.diff(self._course.delivered_m_s(stops), axis=0)
        shifts_m = np.append(0, self._shifts_m(stops[1:], steps).cumsum())
        tried: dict[int, float] = {}
        runs, nearest = [(-math.inf, 0, len(stops))], math.inf
        while runs and runs[0][0] < nearest - self._precision_m(nearest):
            _, first, after = heapq.heappop(runs)
            middle = (first + after + 1) // 2
            halves = np.array([half for half in ((first, middle), (middle, after)) if half[0] < half[1]])
            ranges = self._course.least_drift_ranges(stops[halves[:, 0]], ends[halves[:, 1] - 1], self._zone)
            for (first, after), range_m in zip(halves.tolist(), ranges.tolist(), strict=True):
                if after - first == 1:
                    tried[first], nearest = range_m, min(nearest, range_m)
                else:
                    heapq.heappush(
                        runs, (max(range_m - shifts_m[after - 1] + shifts_m[first], 0), first, after)
                    )
        kept = sorted(tried)
        return stops[kept], ends[kept], np.array([tried[index] for index in kept])

    def _precision_m(self, nearest: float) -> float:
        if math.isinf(nearest):
            return 0.0
        return max(_DRIFT_PRECISION_M, _DRIFT_PRECISION_SHARE * abs(nearest - self._zone.least_m))

    def _first_stops(self) -> Array:
        """Each edge and each second of a burn. The near side of an impulse is the coast before it."""
        spans = np.clip(self._spans, self._start_s, self._end_s)
        stride_s = max(1.0, float(np.ptp(spans, axis=1).sum()) / min(_EVERY_SECOND_S, self._most / 2))
        seconds = [
            stride_s * np.arange(math.ceil(first / stride_s), last / stride_s)
            for first, last in spans.tolist()
        ]
        first = [self._start_s] if self._start_s else [_BEFORE_ZERO_S, 0.0]
        restarts = self._course.restarts(self._start_s, self._end_s)
        return distinct(np.concatenate([first, spans.ravel(), restarts, *seconds]))

    def _thrusting(self, times_s: Array) -> Array:
        begun, ended = (np.searchsorted(np.sort(edges), times_s, side="right") for edges in self._spans.T)
        return np.asarray(begun > ended)

    def _doubtful(self, stops: Array, ranges: Array) -> Array:
        """The middles of the spans that may hide a nearer drift, the most suspect first."""
        middles = (stops[:-1] + stops[1:]) / 2
        # Steady thrust has half of a span's delta-v before its middle; this leaves out an impulse at its end.
        dv = 2 * (self._course.delivered_m_s(middles) - self._course.delivered_m_s(stops[:-1]))
        # As the drift shifts evenly by d, its squared range sags below the chord by d² s (1 - s) at most.
        sag = np.maximum(self._shifts_m(middles, dv), 1e-9) ** 2
        first, last = ranges[:-1] ** 2, ranges[1:] ** 2
        share = np.clip(0.5 + (first - last) / (2 * sag), 0, 1)
        floors = np.sqrt(np.maximum(first + share * (last - first) - sag * share * (1 - share), 0))
        nearest = ranges.min()
        precision = self._precision_m(nearest)
        doubtful = np.flatnonzero((floors < nearest - precision) & (np.diff(stops) > 1e-7))
        return np.asarray(middles[doubtful[np.argsort(floors[doubtful])]])

    def _shifts_m(self, times_s: Array, dv: Array) -> Array:
        """The most that each delta-v can move any point of the drift after it."""
        orbit = self._course.scenario.target.elements
        e, anomalies = orbit.e, np.array([orbit.after(time_s).true_anomaly for time_s in times_s.tolist()])
        # Only the part along the velocity changes the period, and the lag that follows is widest at perigee.
        along = abs(dv[:, 0] * (1 + e * np.cos(anomalies)) - dv[:, 2] * e * np.sin(anomalies)) / (1 - e)
        swing_s = 6 / orbit.mean_motion * (1 + e) / (1 - e)
        lag_s = 0.0 if self._zone.along_axis else 3 * self._drift_s
        return np.asarray(lag_s * along + swing_s * np.linalg.norm(dv, axis=1))
