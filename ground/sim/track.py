"""A flight read back from its true states at whole seconds, and the thrust between them."""

import math
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ground.astro.burn import Burn, Vector
from ground.astro.orbit import G0, Array, lvlh_axes
from ground.astro.propagator import Trajectory
from ground.scenario.tables import Chaser
from ground.sim.burn_sums import summed_by

__all__: list[str] = []

# By the row of each second with thrust, its pieces: start within the second, duration, and ECI delta-v.
Pieces = dict[int, list[list[float]]]


class TrackThrust(NamedTuple):
    burns: list[Burn]  # LVLH, by start time
    pieces: Pieces
    is_inferred: bool  # from another simulator's states, whose forces are not quite ours


class Track:
    def __init__(
        self,
        chaser: Chaser,
        first_s: int,
        states: Array,
        thrust: TrackThrust,
        size: Callable[[Vector], float],
    ) -> None:
        """`states` has a row for each second from `first_s` on: the target's ECI state, then the chaser's.

        `size` is that of a delta-v, as the tank feels it.
        """
        states = states if len(states) > 1 else states.repeat(2, axis=0)
        self._chaser, self._first_s = chaser, first_s
        self._target, self._offset = states[:, :6], states[:, 6:] - states[:, :6]
        self.burns, pieces, self.is_inferred = thrust
        self._table_row = np.zeros(len(states), dtype=int)
        self._table = np.zeros((len(pieces) + 1, max(map(len, pieces.values()), default=1), 5))
        for row, (second, within) in enumerate(pieces.items(), 1):
            self._table_row[second], self._table[row, : len(within)] = row, within
        # The delta-v spent by each second.
        self._seconds = first_s + np.arange(len(states), dtype=float)
        sizes = np.reshape([size(burn.dv_m_s) for burn in self.burns], (-1, 1))
        self._spent_m_s = summed_by(self.burns, sizes, self._seconds)[:, 0]

    def at(self, times_s: ArrayLike) -> Trajectory:
        times = np.asarray(times_s, dtype=float).reshape(-1)
        seconds = np.clip(np.floor(times) - self._first_s, 0, len(self._target) - 2).astype(int)
        into = np.minimum(times - self._first_s - seconds, 1.0)[:, None]
        pieces = self._table[self._table_row[seconds]]
        target = between(self._target[seconds], self._target[seconds + 1], into)
        coast_end = self._offset[seconds + 1] - _response(pieces, np.ones_like(into))
        offset = between(self._offset[seconds], coast_end, into) + _response(pieces, into)
        return Trajectory(target, target + offset, self.mass_kg(times))

    def mass_kg(self, times_s: Array) -> Array:
        """By the rocket equation; a share of the first mass if that is not given."""
        chaser, spent_m_s = self._chaser, np.interp(times_s, self._seconds, self._spent_m_s, left=0.0)
        return np.asarray((chaser.mass_kg or 1.0) * np.exp(-spent_m_s / (G0 * (chaser.isp_s or math.inf))))


def known_thrust(first_s: int, target_eci: Array, seconds: Array) -> TrackThrust:
    """Each burn is the longest steady one that has its second's delta-v and centroid.

    `seconds` has a row for each with any thrust: its start, the centroid within it, and the ECI delta-v.
    """
    rows, centroids = (seconds[:, 0] - first_s).astype(int), seconds[:, 1:2].clip(0, 1)
    axes = lvlh_axes(target_eci[rows] * (1 - centroids) + target_eci[rows + 1] * centroids)
    dv_lvlh = np.einsum("nij,nj->ni", axes, seconds[:, 2:])
    thrust = TrackThrust([], defaultdict(list), is_inferred=False)
    for row, (centroid,), dv_eci, dv in zip(
        rows.tolist(), centroids.tolist(), seconds[:, 2:].tolist(), dv_lvlh.tolist(), strict=True
    ):
        half_s = min(centroid, 1 - centroid)
        thrust.pieces[row].append([centroid - half_s, 2 * half_s, *dv_eci])
        thrust.burns.append(Burn(first_s + row + centroid - half_s, 2 * half_s, tuple(dv)))
    return thrust


def between(first: Array, last: Array, into: Array) -> Array:
    """Position by Hermite's cubic. Velocity is linear, so that rounding in a position does not reach it."""
    chord = last[:, :3] - first[:, :3]
    bend = (1 - into) * (first[:, 3:] - chord) - into * (last[:, 3:] - chord)
    position = first[:, :3] + into * chord + into * (1 - into) * bend
    return np.hstack([position, first[:, 3:] + into * (last[:, 3:] - first[:, 3:])])


def _response(pieces: Array, into: Array) -> Array:
    """The position and velocity that a second's pieces of thrust have added by then."""
    age, duration, dv = into - pieces[..., 0], pieces[..., 1], pieces[..., 2:]
    done = np.where(duration > 0, np.clip(age / np.maximum(duration, 1e-12), 0, 1), age >= 0)
    moved = done * (age - done * duration / 2)
    return np.hstack([np.einsum("tp,tpi->ti", weight, dv) for weight in (moved, done)])
