"""Thrusters: from commanded burns, through the valves, to the force that each burn really gives."""

import math
from bisect import insort
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any

import numpy as np

from ground.astro.burn import Burn, Vector
from ground.astro.orbit import Array
from ground.scenario.model import Scenario
from ground.scenario.physics import vehicles
from ground.sim.chance import draw_per_axis
from ground.sim.hardware.thrust import Push, Thrust

__all__: list[str] = []

# A command that was rounded to single precision on its way still counts as the smallest one.
_ROUNDING = 1e-6


@dataclass(eq=False)
class _Firing:
    start_s: float
    span_s: float
    dv: Array
    end_s: float  # a cut-off brings this forward
    wanted_force: Array = field(default_factory=lambda: np.zeros(3))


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
        self._pointing = rotation_matrix(
            np.radians(draw_per_axis(seed, "pointing", chaser.pointing_error_deg))
        )
        self._efficiency = np.ones(3)
        self._queued: list[_Firing] = []
        self._running: list[_Firing] = []
        self._stuck: _Firing | None = None
        self._throttles = chaser.throttle
        self._delay_s = chaser.valve_delay_s or 0.0
        self._min_on_time_s = (chaser.min_on_time_s or 0.0) * (1 - _ROUNDING)
        self.thrust = Thrust(truth, chaser.rise_time_s or 0.0)
        self.next_edge_s = self._next_valve_s = math.inf

    @property
    def delivered(self) -> list[Burn]:
        return self.thrust.delivered

    def fire(self, burn: Burn) -> None:
        dv = np.array(burn.dv_m_s, dtype=float)
        dv = np.where(self._sizes(dv) >= self._min_burn_m_s, dv, 0.0)
        start_s = float(max(burn.time_s, self._truth.time_s)) + self._delay_s
        # On/off valves can give an impulse's components only by staying open for different times.
        by_axis = burn.duration_s == 0 and not self._throttles and not self._vehicle.steerable
        for part in np.diag(dv) if by_axis else [dv]:
            if part.any():
                self._queue(start_s, burn.duration_s, part)

    def cut_off(self, time_s: float) -> None:
        time_s = max(time_s, self._truth.time_s) + self._delay_s
        self._queued = [firing for firing in self._queued if firing.start_s < time_s]
        for firing in self._queued + self._running:
            if firing is not self._stuck:
                firing.end_s = min(firing.end_s, time_s)
        self._move_valves_at(time_s)

    def set_efficiency(self, efficiency: Vector) -> None:
        if not np.array_equal(efficiency, self._efficiency):
            self._efficiency = np.array(efficiency, dtype=float)
            self._move_valves_at(self._truth.time_s)

    def set_stuck(self, force: Vector) -> None:
        if np.array_equal(force, self._stuck.wanted_force if self._stuck else np.zeros(3)):
            return
        now_s = self._truth.time_s
        self._move_valves_at(now_s)
        if self._stuck:
            self._stuck.end_s, self._stuck = now_s, None
        if any(force):
            self._stuck = _Firing(now_s, math.inf, np.zeros(3), math.inf, np.array(force, dtype=float))
            self._running.append(self._stuck)

    def switch(self) -> None:
        """End and start whatever is due now, and set the force until the next edge."""
        if self._next_valve_s <= self._truth.time_s:
            self._move_valves()
        self.thrust.switch()
        self.next_edge_s = min(self._next_valve_s, self.thrust.next_edge_s)

    def arrival_lag_m_s(self) -> Array:
        """What to add to the truth's velocity now, so that each impulse ordered by now counts in full."""
        now_s = self._truth.time_s
        ordered = takewhile(lambda firing: firing.start_s <= now_s + self._delay_s, self._queued)
        delayed = (self._spoil(firing.dv).vector for firing in ordered if firing.span_s == 0)
        return sum(delayed, self.thrust.lag_m_s(now_s, whole_impulses=True))

    def _queue(self, start_s: float, span_s: float, dv: Array) -> None:
        if span_s == 0 and self._thrust_n:
            span_s = float(self._sizes(dv).max()) * self._truth.state.mass_kg / self._thrust_n
        if span_s < self._min_on_time_s:
            return
        end_s = start_s + span_s
        insort(self._queued, _Firing(start_s, end_s - start_s, dv, end_s), key=lambda firing: firing.start_s)
        self._move_valves_at(start_s)

    def _move_valves_at(self, time_s: float) -> None:
        self._next_valve_s = min(self._next_valve_s, time_s)
        self.next_edge_s = min(self.next_edge_s, time_s)

    def _move_valves(self) -> None:
        now_s = self._truth.time_s
        self._running = [firing for firing in self._running if firing.end_s > now_s]
        starting, impulses = [], []
        while self._queued and self._queued[0].start_s <= now_s:
            firing = self._queued.pop(0)
            if firing.span_s == 0:
                impulses.append(self._spoil(firing.dv))
            else:
                starting.append(firing)
        self._running += starting
        mass_kg = self._truth.state.mass_kg
        for impulse in impulses:
            mass_kg *= math.exp(-impulse.spent / self._truth.exhaust_m_s)
        for firing in starting:
            firing.wanted_force = self._wanted_force(firing, mass_kg)

        self.thrust.change(self._forces(), impulses)
        edges = [firing.end_s for firing in self._running] + [firing.start_s for firing in self._queued[:1]]
        self._next_valve_s = min(edges, default=math.inf)

    def _wanted_force(self, firing: _Firing, mass_kg: float) -> Array:
        if self._throttles or not self._thrust_n:
            return firing.dv * (mass_kg * self._lightening(firing)) / firing.span_s
        direction = firing.dv / math.hypot(*firing.dv) if self._vehicle.steerable else np.sign(firing.dv)
        return direction * self._thrust_n

    def _sizes(self, vector: Array) -> Array:
        """What a limit is compared with, on each axis."""
        return np.full(3, math.hypot(*vector)) if self._vehicle.steerable else np.abs(vector)

    def _spoil(self, command: Array) -> Push:
        """What a commanded force or delta-v becomes."""
        made = self._pointing @ (command * self._scale * self._efficiency)
        return Push(made, self._vehicle.spent(made.tolist()))

    def _lightening(self, firing: _Firing) -> float:
        """The share of the mass now that turns this burn's delta-v into its force (the rocket equation)."""
        exhaust_m_s, end_s = self._truth.exhaust_m_s, firing.start_s + firing.span_s
        others_m_s = 0.0
        for other in (*self._running, *takewhile(lambda queued: queued.start_s < end_s, self._queued)):
            if other is not firing:
                first_s, last_s = max(other.start_s, firing.start_s), min(other.end_s, end_s)
                share_inside = (last_s - first_s) / other.span_s if other.span_s else 1.0
                lighter_for = (end_s - (first_s + last_s) / 2) / firing.span_s
                others_m_s += self._vehicle.spent(other.dv) * share_inside * lighter_for
        own = self._vehicle.spent(firing.dv) / exhaust_m_s
        return math.exp(-others_m_s / exhaust_m_s) * (-math.expm1(-own) / own if own else 1.0)

    def _forces(self) -> dict[object, Push]:
        overload = np.ones(3)
        if self._thrust_n:
            wanted = sum((firing.wanted_force for firing in self._running), np.zeros(3))
            overload = np.maximum(self._sizes(wanted) / self._thrust_n, 1.0)
        return {firing: self._spoil(firing.wanted_force / overload) for firing in self._running}


def rotation_matrix(vector: Array) -> Array:
    """The matrix that turns about a vector by its length (Rodrigues' formula)."""
    turns = math.hypot(*vector) / math.tau
    skew = np.cross(np.eye(3), vector)
    matrix: Array = np.eye(3) + np.sinc(2 * turns) * skew + np.sinc(turns) ** 2 / 2 * skew @ skew
    return matrix
