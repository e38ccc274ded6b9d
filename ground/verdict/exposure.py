"""When a course was in the keep-out zone, and for how long it was not passively safe."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product

import numpy as np
from numpy.typing import NDArray

from ground.astro.orbit import Array
from ground.scenario.keep_out import KeepOut
from ground.sim.course import Course, distinct
from ground.verdict.clearances import Stage, stages
from ground.verdict.judge import Verdict

__all__: list[str] = []

_SAMPLES_AN_ORBIT = 60
_PRECISION_S = 0.25
_Mask = NDArray[np.bool_]


class Exposure:
    """Only a rule that the verdict found broken is looked into, so a sound flight costs nothing."""

    def __init__(self, course: Course, verdict: Verdict, end_s: float) -> None:
        self._course, self._findings, self._end_s = course, verdict.findings, end_s
        self._stages = [stage for stage in stages(course.scenario) if stage.start_s <= end_s]

    @property
    def entered_s(self) -> float | None:
        """When the chaser first came into a zone."""
        return min((from_s for from_s, _ in self._breaches("keep-out")), default=None)

    @property
    def unsafe_s(self) -> float:
        """For how long, in all, a loss of thrust would have led into a zone."""
        return math.fsum(to_s - from_s for from_s, to_s in self._breaches("passive safety"))

    def enters_in_promised_drift(self, lost_s: float) -> bool:
        """Whether a chaser that lost its thrust then enters within `drift_orbits`, after the end too."""
        stage = next(one for one in self._stages[::-1] if one.start_s <= max(lost_s, 0))
        until_s = math.inf if stage.safety.drift_orbits == "all" else lost_s + self._drift_s(stage)
        if (entered_s := self.entered_s) is not None:
            return entered_s <= until_s
        zone, left_s = self._stages[-1].safety.zone, until_s - self._end_s
        if math.isinf(left_s):
            zone, left_s = stage.safety.drift_zone, self._drift_s(stage)
        return left_s > 0 and bool(self._meets(zone, left_s, np.array([self._end_s], float))[0])

    def _drift_s(self, stage: Stage) -> float:
        return stage.safety.followed_orbits * self._course.scenario.target.elements.period

    def _meets(self, zone: KeepOut | None, span_s: float, stops_s: Array) -> _Mask:
        """Whether a drift of this length, from each time, meets the zone."""
        return self._course.least_drift_ranges(stops_s, stops_s + span_s, zone) < (
            zone.least_m if zone else 0.0
        )

    def _breaches(self, rule: str) -> Iterator[tuple[float, float]]:
        broken = [found for found in self._findings if found.rule == rule and not found.passed]
        for stage, found in product(self._stages, broken):
            if found.leg == stage.leg.name:
                end_s = min(self._end_s, stage.leg.end_s)
                zone, span_s, worst_s = stage.safety.zone, 0.0, found.time_s
                if rule == "passive safety":
                    zone, span_s, worst_s = stage.safety.drift_zone, self._drift_s(stage), found.failure_s
                # The worst moment is a sample, so that its breach is found however short it is.
                samples = self._course.times(stage.start_s, end_s, _SAMPLES_AN_ORBIT)
                times = distinct(np.clip([*samples, worst_s or 0.0], stage.start_s, end_s))
                yield from _spans(partial(self._meets, zone, span_s), times)


def _spans(holds: Callable[[Array], _Mask], times: Array) -> list[tuple[float, float]]:
    """Where a condition holds, with each edge between two samples found by bisection."""
    held = holds(times)
    flips = np.flatnonzero(held[:-1] != held[1:])
    before, after = times[flips], times[flips + 1]
    while len(flips) and (after - before).max() > _PRECISION_S:
        middles = (before + after) / 2
        flipped = holds(middles) != held[flips]
        before, after = np.where(flipped, before, middles), np.where(flipped, middles, after)
    edges: Sequence[float] = np.concatenate(
        [times[:1][held[:1]], (before + after) / 2, times[-1:][held[-1:]]]
    ).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
