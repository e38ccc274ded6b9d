"""The thrust that open valves give: its rise and tail-off, and an account of what it delivered.

Thrust follows the valves with a first-order lag, exp(-t/rise)/rise, whose area is 1 and whose centroid is at
`rise`. So the valves' own square pulse, flown `rise` late, has the true pulse's impulse and centroid, and
leaves the chaser in the same state. The truth flies that one, which can be flown again as one steady burn.
While the thrust rises or tails off, `lag_m_s` gives what the true velocity differs by.
"""

import math
from collections import deque
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from c_kernels._ground import lib
from ground.astro.burn import Burn
from ground.astro.orbit import Array

__all__: list[str] = []

# After this many time constants, less is left of a change than rounding can show.
_SETTLED = 37


class Push(NamedTuple):
    """A force or an impulse's delta-v, and its size as the tank feels it."""

    vector: Array
    spent: float


@dataclass
class _Change:
    time_s: float
    forces: dict[object, Push]
    impulses: list[Push]
    step_m_s2: Array
    flown: bool = False


@dataclass
class _Steady:
    """One firing's force, since when it has been so, and the delta-v that each newton has given since."""

    force: Array
    since_s: float
    dv_per_newton: float = 0.0


class Thrust:
    """The owner stops the truth at `next_edge_s` and calls `switch`."""

    def __init__(self, truth: Any, rise_s: float) -> None:
        self._truth, self._rise_s = truth, rise_s
        self._waiting: deque[_Change] = deque()
        # The changes whose rise or tail-off is not over.
        self.settling: deque[_Change] = deque()
        self._last_force = np.zeros(3)
        self._steady: dict[object, _Steady] = {}
        self._done: list[Burn] = []
        self._switched_s, self._switched_mass_kg = truth.time_s, truth.state.mass_kg

    @property
    def next_edge_s(self) -> float:
        return self._waiting[0].time_s + self._rise_s if self._waiting else math.inf

    @property
    def delivered(self) -> list[Burn]:
        unbooked = self._dv_per_newton_since_switch()
        so_far = [burn for steady in self._steady.values() for burn in self._as_burns(steady, unbooked)]
        return sorted(self._done + so_far, key=lambda burn: burn.time_s)

    def change(self, forces: dict[object, Push], impulses: list[Push]) -> None:
        """The valves move now: each running firing has this force, and these impulses are given."""
        force = sum((push.vector for push in forces.values()), np.zeros(3))
        step_m_s2 = (force - self._last_force) / self._truth.state.mass_kg
        self._last_force = force
        self._waiting.append(_Change(self._truth.time_s, forces, impulses, step_m_s2))
        if self._rise_s:
            self.settling.append(self._waiting[-1])

    def switch(self) -> None:
        while self.next_edge_s <= self._truth.time_s:
            self._fly(self._waiting.popleft())

    def lag_m_s(self, time_s: float, *, whole_impulses: bool = False) -> Array:
        """The true velocity minus the truth's, at a time before the next edge. Times must not go back."""
        rise_s, lag = self._rise_s, np.zeros(3)
        for change in self.settling:
            age_s = time_s - change.time_s
            risen = -math.expm1(-age_s / rise_s)
            lag += change.step_m_s2 * (min(age_s, rise_s) - rise_s * risen)
            for impulse in change.impulses:
                lag += impulse.vector * ((1.0 if whole_impulses else risen) - change.flown)
        while self.settling and time_s - self.settling[0].time_s > _SETTLED * rise_s:
            self.settling.popleft()
        return lag

    def _fly(self, change: _Change) -> None:
        truth, now_s = self._truth, self._truth.time_s
        change.flown = True
        unbooked = self._dv_per_newton_since_switch()
        for firing, steady in list(self._steady.items()):
            steady.dv_per_newton += unbooked
            if firing not in change.forces:
                self._done += self._as_burns(self._steady.pop(firing))
        for dv, spent_m_s in change.impulses:
            if spent_m_s:
                lib.hm_truth_impulse(truth, dv.tolist(), spent_m_s)
                self._done.append(Burn(now_s, 0.0, tuple(dv.tolist())))
        total, spent = np.zeros(3), 0.0
        for firing, (force, size) in change.forces.items():
            before = self._steady.get(firing)
            if not before or not np.array_equal(force, before.force):
                self._done += self._as_burns(before) if before else []
                self._steady[firing] = _Steady(force, now_s)
            total, spent = total + force, spent + size
        truth.force_lvlh, truth.spent_force = total.tolist(), spent
        self._switched_s, self._switched_mass_kg = now_s, truth.state.mass_kg

    def _dv_per_newton_since_switch(self) -> float:
        """The integral of 1/mass, while the mass falls steadily."""
        truth = self._truth
        at_first_mass: float = (truth.time_s - self._switched_s) / self._switched_mass_kg
        used: float = truth.spent_force / truth.exhaust_m_s * at_first_mass
        return at_first_mass * (-math.log1p(-used) / used if used else 1.0)

    def _as_burns(self, steady: _Steady, unbooked: float = 0.0) -> list[Burn]:
        """What a firing has delivered since its force last changed: one burn, or none."""
        dv = steady.force * (steady.dv_per_newton + unbooked)
        span_s = self._truth.time_s - steady.since_s
        return [Burn(steady.since_s, span_s, tuple(dv.tolist()))] if dv.any() else []
