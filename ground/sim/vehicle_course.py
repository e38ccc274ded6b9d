"""A vehicle's course: its true states at whole seconds, and the net thrust in each second between them.

A vehicle fires thousands of pulses, so its flight is read back from the record and not flown again.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ground.astro.burn import Burn
from ground.astro.orbit import G0, Array, lvlh_axes
from ground.scenario.model import Scenario
from ground.sim.recorded_course import RecordedCourse, Track, joined
from ground.sim.vehicle_log import VehicleLog

__all__: list[str] = []

# Thrust that pauses for no longer than this is one burn: pulses start with each second, and end within it.
_PAUSE_S = 1.0


class VehicleTrack(Track):
    def mass_kg(self, times_s: Array) -> Array:
        """From the net thrust alone, which is near enough for the drag on a drift."""
        chaser = self._scenario.chaser
        spent = np.cumsum([0.0, *(math.hypot(*burn.dv_m_s) for burn in self.burns)])
        spent = spent[np.searchsorted([burn.time_s for burn in self.burns], times_s)]
        return np.asarray((chaser.mass_kg or 1.0) * np.exp(-spent / (G0 * (chaser.isp_s or math.inf))))


class KnownTrack(VehicleTrack):
    """`thrust` has a row for each second with any: the second, the centroid within it, and ECI delta-v."""

    def __init__(self, scenario: Scenario, log: VehicleLog, thrust: Array) -> None:
        self._thrust = thrust
        records = log.records
        states = np.hstack([records["target_eci"], records["target_eci"] + records["offset_eci"]])
        super().__init__(scenario, log.first_s, states, ())

    def _delivered(self, orders: Sequence[Burn]) -> list[Burn]:
        """Each is the longest steady burn that has its second's delta-v and centroid."""
        rows, centroids = (self._thrust[:, 0] - self._first_s).astype(int), self._thrust[:, 1:2].clip(0, 1)
        axes = lvlh_axes(self._target[rows] * (1 - centroids) + self._target[rows + 1] * centroids)
        dv_lvlh = np.einsum("nij,nj->ni", axes, self._thrust[:, 2:])
        burns = []
        for row, (centroid,), dv_eci, dv in zip(
            rows.tolist(), centroids.tolist(), self._thrust[:, 2:].tolist(), dv_lvlh.tolist(), strict=True
        ):
            half_s = min(centroid, 1 - centroid)
            self._pieces[row].append([centroid - half_s, 2 * half_s, *dv_eci])
            burns.append(Burn(self._first_s + row + centroid - half_s, 2 * half_s, tuple(dv)))
        return burns


@dataclass(frozen=True)
class VehicleCourse(RecordedCourse):
    """Its burns never overlap."""

    def delivered_m_s(self, times_s: Array) -> Array:
        edges_s, totals = self._running_total
        return np.column_stack([np.interp(times_s, edges_s, total) for total in totals.T])

    def restarts(self, from_s: float, to_s: float) -> Array:
        return np.empty(0) if isinstance(self.track, KnownTrack) else super().restarts(from_s, to_s)

    @cached_property
    def _running_total(self) -> tuple[Array, Array]:
        edges_s, steps = [-1e9], [(0.0, 0.0, 0.0)]
        for start_s, duration_s, dv in self.burns:
            edges_s += [start_s, start_s + duration_s]
            steps += [(0.0, 0.0, 0.0), dv]
        return np.maximum.accumulate(edges_s), np.cumsum(steps, axis=0)


def course_along(scenario: Scenario, track: Track) -> VehicleCourse:
    burns = [burn for burn in track.burns if burn.time_s + burn.duration_s >= 0]
    return VehicleCourse(scenario, burns, track=track)


def spells(pieces: Sequence[Burn]) -> list[Burn]:
    """One burn for each run of seconds with thrust, with its net delta-v."""
    runs: list[list[Burn]] = []
    for piece in pieces:
        if runs and piece.time_s - (runs[-1][-1].time_s + runs[-1][-1].duration_s) <= _PAUSE_S:
            runs[-1].append(piece)
        else:
            runs.append([piece])
    return [joined(run) if len(run) > 1 else run[0] for run in runs]
