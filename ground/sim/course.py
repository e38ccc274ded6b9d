"""A chaser's course through the truth, known at any instant, and its drift if the thrusters die."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from c_kernels._ground import ffi, lib
from ground.astro.burn import Burn
from ground.astro.orbit import Array, eccentric_from_mean
from ground.astro.propagator import Trajectory
from ground.scenario.keep_out import KeepOut
from ground.scenario.model import Scenario
from ground.scenario.physics import drifting_truth
from ground.scenario.terms import elements_in
from ground.sim.burn_sums import delivered_by
from ground.sim.open_loop import fly_scenario
from ground.sim.track import Track

__all__: list[str] = []

# Our truth and another simulator's drift apart, so a coast in that is followed afresh this often.
_RESTARTS_AN_ORBIT = 24


def distinct(values: ArrayLike) -> Array:
    """In rising order. np.unique would load numpy.ma, which takes as long as drawing a report."""
    rising = np.sort(np.asarray(values, dtype=float))
    return np.asarray(rising[np.diff(rising, append=math.inf) > 0])


@dataclass(frozen=True)
class Course:
    """The scenario's start, flown with these LVLH burns. A state includes an impulse at its time.

    With a `track`, the states are read back from that and not flown again. Drifts go on in our truth.
    """

    scenario: Scenario
    burns: Sequence[Burn]
    constant_thrust: bool = False
    track: Track | None = None
    is_pulsed: bool = False  # the burns are thousands of small pulses

    @classmethod
    def along(cls, scenario: Scenario, track: Track, *, is_pulsed: bool = False) -> "Course":
        burns = [burn for burn in track.burns if burn.time_s + burn.duration_s >= 0]
        return cls(scenario, burns, track=track, is_pulsed=is_pulsed)

    def states(self, times_s: ArrayLike) -> Array:
        """LVLH, a row for each time."""
        return self._fly(times_s).relative_lvlh

    def arrival(self, time_s: float) -> tuple[float, float, float, float, float, float]:
        """The LVLH state with each impulse that was ordered by then, which slow valves deliver later."""
        chaser, state = self.scenario.chaser, self.states([time_s])[0]
        due_s = time_s + (chaser.valve_delay_s or 0.0) + (chaser.rise_time_s or 0.0)
        for burn in self.burns:
            if burn.duration_s == 0 and time_s < burn.time_s <= due_s:
                state[3:] += burn.dv_m_s
        return tuple(state.tolist())

    def times(self, from_s: float, to_s: float, per_orbit: float) -> Array:
        """Times that crowd at perigee, with both ends and the edges and middle of each burn among them."""
        orbit = self.scenario.target.elements
        first, last = (
            eccentric_from_mean(orbit.mean_anomaly + orbit.mean_motion * time_s, orbit.e)
            for time_s in (from_s, to_s)
        )
        anomalies = np.linspace(first, last, max(math.ceil((last - first) / math.tau * per_orbit), 64))[1:-1]
        even = (anomalies - orbit.e * np.sin(anomalies) - orbit.mean_anomaly) / orbit.mean_motion
        edges = [burn.time_s + share * burn.duration_s for burn in self.burns for share in (0, 0.5, 1)]
        edges += [burn.time_s for burn in self.scenario.target.burns]
        return distinct(np.clip([from_s, to_s, *even, *edges], from_s, to_s))

    def drift(self, stop_s: float, times_s: Array, *, from_axis: bool = False) -> Array:
        """LVLH states at these rising times, if every thruster stops at `stop_s`.

        With `from_axis`, z is measured from the along-track axis, which curves with the target's orbit.
        """
        return self.drifts(np.array([stop_s]), [times_s], from_axis=from_axis)[0]

    def drifts(self, stops_s: Array, times_s: Sequence[Array], *, from_axis: bool = False) -> list[Array]:
        """`drift` for each of these rising stops, with the course flown only once."""
        stopped = zip(self._stopped(stops_s), times_s, strict=True)
        return [self._follow(truth, times, from_axis) for truth, times in stopped]

    @staticmethod
    def _follow(truth: Any, times_s: Array, from_axis: bool) -> Array:
        states = np.empty((len(times_s), 6))
        state, measure = ffi.addressof(truth, "state"), ffi.new("hm_zone *", ((1, 1, 1), from_axis))
        for row, time_s in enumerate(times_s.tolist()):
            status = lib.hm_truth_advance(truth, time_s)
            lib.hm_truth_in_zone(state, measure, ffi.from_buffer("double[]", states[row]))
            if status != lib.HM_TRUTH_OK:
                # A body that comes down stops there.
                states[row:] = states[row]
                break
        return states

    def least_drift_ranges(self, stops_s: Array, ends_s: Array, zone: KeepOut | None = None) -> Array:
        """For each time that the thrusters stop, the least range of the drift from then to its end.

        With a zone, the axes are weighted so that a range under its `least_m` is inside it.
        """
        ranges_m, first = [], ffi.new("double[6]")
        for truth, end_s in zip(self._stopped(stops_s), ends_s.tolist(), strict=True):
            if zone and not zone.is_sphere:
                truth.zone = zone.weights, zone.along_axis
                lib.hm_truth_in_zone(ffi.addressof(truth, "state"), ffi.addressof(truth, "zone"), first)
                truth.least_range_m = math.hypot(*first[0:3])
            lib.hm_truth_advance(truth, end_s)
            ranges_m.append(truth.least_range_m)
        return np.array(ranges_m)

    def elements(self, times_s: ArrayLike) -> Array:
        """Mean relative orbital elements, a row for each time."""
        flown, elements = self._fly(times_s), elements_in(self.scenario)
        return np.array(list(map(elements.of, flown.target_eci, flown.chaser_eci)))

    def delivered_m_s(self, times_s: Array) -> Array:
        return delivered_by(self.burns, times_s)

    def target_eci(self, time_s: float) -> Array:
        return np.asarray(self._fly([time_s]).target_eci[0])

    def offsets_eci(self, times_s: Array) -> Array:
        """The chaser's state less the target's, a row for each time."""
        flown = self._fly(times_s)
        return np.asarray(flown.chaser_eci - flown.target_eci)

    def restarts(self, from_s: float, to_s: float) -> Array:
        """Times in a coast from which a drift must be followed afresh: none, if the coast is that drift."""
        if not (self.track and self.track.is_inferred):
            return np.empty(0)
        settled = [math.ceil(start + duration) + 1 for start, duration, _ in self.burns]
        regular = self.times(from_s, to_s, _RESTARTS_AN_ORBIT).round()
        return np.asarray(np.clip([*regular, *settled], from_s, to_s))

    def _stopped(self, stops_s: Array) -> Iterator[Any]:
        """An hm_truth without thrust, at each time."""
        for stop in zip(stops_s, *self._fly(stops_s), strict=True):
            yield drifting_truth(self.scenario, *stop)

    def _fly(self, times_s: ArrayLike) -> Trajectory:
        if self.track:
            return self.track.at(times_s)
        return fly_scenario(self.scenario, self.burns, times_s, constant_thrust=self.constant_thrust)
