"""Thrusters: from commanded burns to the force on the truth, and an account of what they delivered."""

import math
from bisect import insort
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any

import numpy as np

from c_kernels._ground import lib
from ground.astro.burn import Burn, Vector
from ground.astro.orbit import Array
from ground.astro.propagator import check_burn
from ground.scenario.model import Scenario
from ground.scenario.physics import vehicles
from ground.sim.chance import draw_per_axis

__all__: list[str] = []

# A command that was rounded to single precision on its way still counts as the smallest burn.
_ROUNDING = 1e-6


@dataclass(eq=False)
class _Firing:
    start_s: float
    span_s: float
    dv: Array
    end_s: float  # a cut-off brings this forward
    wanted_force: Array = field(default_factory=lambda: np.zeros(3))
    # The real force, since when it has been so, and the delta-v that each newton has given since.
    force: Array = field(default_factory=lambda: np.zeros(3))
    steady_since_s: float = 0.0
    dv_per_newton: float = 0.0


class Thrusters:
    """The force is constant between edges. The owner stops the truth at `next_edge_s` and calls `switch`."""

    def __init__(self, scenario: Scenario, seed: int, truth: Any) -> None:
        chaser = scenario.chaser
        self._truth = truth
        self._vehicle = vehicles(scenario)[1]
        self._thrust_n = chaser.thrust_n
        self._min_burn_m_s = (chaser.min_burn_m_s or 0.0) * (1 - _ROUNDING)
        unit_errors = draw_per_axis(seed, "thrust_scale", (1.0, 1.0, 1.0))
        errors = (unit_errors[:1] if self._vehicle.steerable else unit_errors) * (chaser.thrust_error or 0.0)
        self._scale = np.maximum(1 + errors, 0.0)
        self._pointing = _rotation(np.radians(draw_per_axis(seed, "pointing", chaser.pointing_error_deg)))
        self._efficiency = np.ones(3)
        self._queued: list[_Firing] = []
        self._running: list[_Firing] = []
        self._stuck: _Firing | None = None
        self._done: list[Burn] = []
        self._switched_s, self._switched_mass_kg = truth.time_s, truth.state.mass_kg
        self.next_edge_s = math.inf

    @property
    def delivered(self) -> list[Burn]:
        unbooked = self._dv_per_newton_since_switch()
        so_far = [burn for firing in self._running for burn in self._as_burns(firing, unbooked)]
        return sorted(self._done + so_far, key=lambda burn: burn.time_s)

    def fire(self, burn: Burn) -> None:
        check_burn(burn)
        dv = np.array(burn.dv_m_s, dtype=float)
        dv = np.where(self._sizes(dv) >= self._min_burn_m_s, dv, 0.0)
        if not dv.any():
            return
        start_s, span_s = float(max(burn.time_s, self._truth.time_s)), burn.duration_s
        if span_s == 0 and self._thrust_n:
            span_s = float(self._sizes(dv).max()) * self._truth.state.mass_kg / self._thrust_n
        end_s = start_s + span_s
        insort(self._queued, _Firing(start_s, end_s - start_s, dv, end_s), key=lambda firing: firing.start_s)
        self.next_edge_s = min(self.next_edge_s, start_s)

    def cut_off(self, time_s: float) -> None:
        time_s = max(time_s, self._truth.time_s)
        self._queued = [firing for firing in self._queued if firing.start_s < time_s]
        for firing in self._queued + self._running:
            if firing is not self._stuck:
                firing.end_s = min(firing.end_s, time_s)
        self.next_edge_s = min(self.next_edge_s, time_s)

    def set_efficiency(self, efficiency: Vector) -> None:
        if not np.array_equal(efficiency, self._efficiency):
            self._efficiency = np.array(efficiency, dtype=float)
            self.next_edge_s = self._truth.time_s

    def set_stuck(self, force: Vector) -> None:
        if np.array_equal(force, self._stuck.wanted_force if self._stuck else np.zeros(3)):
            return
        self.next_edge_s = now_s = self._truth.time_s
        if self._stuck:
            self._stuck.end_s, self._stuck = now_s, None
        if any(force):
            self._stuck = _Firing(now_s, math.inf, np.zeros(3), math.inf, np.array(force, dtype=float))
            self._running.append(self._stuck)

    def switch(self) -> None:
        """End and start whatever is due now, and set the force until the next edge."""
        truth, now_s = self._truth, self._truth.time_s
        unbooked = self._dv_per_newton_since_switch()
        for firing in self._running:
            firing.dv_per_newton += unbooked
            if firing.end_s <= now_s:
                self._done += self._as_burns(firing)
        self._running = [firing for firing in self._running if firing.end_s > now_s]

        starting = []
        while self._queued and self._queued[0].start_s <= now_s:
            firing = self._queued.pop(0)
            if firing.span_s == 0:
                self._kick(firing.dv)
            else:
                starting.append(firing)
        self._running += starting
        for firing in starting:
            firing.wanted_force = firing.dv * self._mean_mass_kg(firing) / firing.span_s

        self._set_force()
        self._switched_s, self._switched_mass_kg = now_s, truth.state.mass_kg
        edges = [firing.end_s for firing in self._running] + [firing.start_s for firing in self._queued[:1]]
        self.next_edge_s = min(edges, default=math.inf)

    def _sizes(self, vector: Array) -> Array:
        """What a limit is compared with, on each axis."""
        return np.full(3, math.hypot(*vector)) if self._vehicle.steerable else np.abs(vector)

    def _spoil(self, command: Array) -> tuple[Array, float]:
        """What a commanded force or delta-v becomes, and its size for the tank."""
        made = self._pointing @ (command * self._scale * self._efficiency)
        return made, self._vehicle.spent(made.tolist())

    def _kick(self, commanded_dv: Array) -> None:
        dv, spent = self._spoil(commanded_dv)
        if spent:
            lib.hm_truth_impulse(self._truth, dv.tolist(), spent)
            self._done.append(Burn(self._truth.time_s, 0.0, tuple(dv.tolist())))

    def _mean_mass_kg(self, firing: _Firing) -> float:
        """The mass that turns this burn's delta-v into its constant force, by the rocket equation."""
        exhaust_m_s, end_s = self._truth.exhaust_m_s, firing.start_s + firing.span_s
        others_m_s = 0.0
        for other in (*self._running, *takewhile(lambda queued: queued.start_s < end_s, self._queued)):
            if other is not firing:
                first_s, last_s = max(other.start_s, firing.start_s), min(other.end_s, end_s)
                share_inside = (last_s - first_s) / other.span_s if other.span_s else 1.0
                lighter_for = (end_s - (first_s + last_s) / 2) / firing.span_s
                others_m_s += self._vehicle.spent(other.dv) * share_inside * lighter_for
        own = self._vehicle.spent(firing.dv) / exhaust_m_s
        lightening = math.exp(-others_m_s / exhaust_m_s) * (-math.expm1(-own) / own if own else 1.0)
        return float(self._truth.state.mass_kg * lightening)

    def _set_force(self) -> None:
        total, spent = np.zeros(3), 0.0
        overload = np.ones(3)
        if self._thrust_n:
            wanted = sum((firing.wanted_force for firing in self._running), total)
            overload = np.maximum(self._sizes(wanted) / self._thrust_n, 1.0)
        for firing in self._running:
            force, size = self._spoil(firing.wanted_force / overload)
            if not np.array_equal(force, firing.force):
                self._done += self._as_burns(firing)
                firing.force, firing.steady_since_s, firing.dv_per_newton = force, self._truth.time_s, 0.0
            total, spent = total + force, spent + size
        self._truth.force_lvlh, self._truth.spent_force = total.tolist(), spent

    def _dv_per_newton_since_switch(self) -> float:
        """The integral of 1/mass, while the mass falls steadily."""
        truth = self._truth
        at_first_mass: float = (truth.time_s - self._switched_s) / self._switched_mass_kg
        used: float = truth.spent_force / truth.exhaust_m_s * at_first_mass
        return at_first_mass * (-math.log1p(-used) / used if used else 1.0)

    def _as_burns(self, firing: _Firing, unbooked: float = 0.0) -> list[Burn]:
        """What the firing has delivered since its force last changed: one burn, or none."""
        dv = firing.force * (firing.dv_per_newton + unbooked)
        span_s = self._truth.time_s - firing.steady_since_s
        return [Burn(firing.steady_since_s, span_s, tuple(dv.tolist()))] if dv.any() else []


def _rotation(vector: Array) -> Array:
    """The matrix that turns about a vector by its length (Rodrigues' formula)."""
    turns = math.hypot(*vector) / math.tau
    skew = np.cross(np.eye(3), vector)
    matrix: Array = np.eye(3) + np.sinc(2 * turns) * skew + np.sinc(turns) ** 2 / 2 * skew @ skew
    return matrix
