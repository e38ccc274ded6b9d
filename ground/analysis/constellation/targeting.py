"""Trim a satellite's burns against numerical propagation under J2, and fly the result as a check.

Slots and injections are mean elements. They become osculating only to be integrated, and an integrated state
becomes mean again before it is compared with anything.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ground.analysis.constellation.legs import Leg
from ground.analysis.constellation.pattern import Circle
from ground.analysis.transfers import BURN_ARC, Engine
from ground.astro.burn import Burn
from ground.astro.mean_elements import MeanOrbit
from ground.astro.orbit import MU, Array
from ground.astro.propagator import propagate
from ground.errors import InputError, NoSolutionError

__all__: list[str] = []

NODE_TOLERANCE = math.radians(0.1)
PHASE_TOLERANCE = math.radians(0.5)

# The trim aims at about a metre in height and a hundred metres across and along.
_AIM = np.array([1e-7, 1e-5, 1e-5, 1e-5])
# Trims, in m/s: speed and turn of the first leg, then of the last; and a delay of the last, in centiradians.
_PROBES = (1e-4, 1e-2, 1e-2, 1e-2, 1e-2)
_SMALLEST_BURN = 1e-6


class Miss(NamedTuple):
    """Satellite minus slot at the deadline, in mean elements. Metres and radians."""

    node: float
    phase: float
    inclination: float
    radius: float
    eccentricity: float

    @property
    def arrived(self) -> bool:
        return (
            max(abs(self.node), abs(self.inclination)) <= NODE_TOLERANCE
            and abs(self.phase) <= PHASE_TOLERANCE
        )


def _offsets(mean: MeanOrbit, slot: Circle) -> Array:
    return mean.offset_from(slot.mean_orbit)[:4]


def _integrate(state: Array, start: float, end: float, burns: Sequence[Burn]) -> MeanOrbit:
    shifted = [burn._replace(time_s=burn.time_s - start) for burn in burns]
    return MeanOrbit.from_eci(
        propagate(state, [end - start], gravity="j2", burns=shifted)[0], second_order=True
    )


def fly(start: Circle, burns: Sequence[Burn], slot: Circle, time: float) -> Miss:
    """Integrate the whole deployment of one satellite. `start` and `slot` are taken at t = 0."""
    mean, goal = _integrate(start.to_eci(), 0.0, time, burns), slot.after(time)
    radius, inclination, across, ahead = _offsets(mean, goal).tolist()
    # Within half a degree of the equator the node means little: give the tilt of the plane in its place.
    sin_i = math.sin(goal.inclination)
    node, phase = (
        (across / sin_i, ahead - across / math.tan(goal.inclination)) if sin_i > 0.01 else (across, ahead)
    )
    return Miss(node, phase, inclination, radius * goal.radius, mean.elements.e)


def _burns(
    leg: Leg, engine: Engine, spent: float, speed: float, turn: float, delay: float = 0.0
) -> list[Burn]:
    """The leg's burns in the satellite's LVLH axes, with trims shared evenly among them."""
    burns = []
    for step in leg.steps:
        after = step.speed_after + speed / len(leg.steps)
        angle = step.side * (step.turn + turn / (after * len(leg.steps)))
        if engine.thrust_n:
            # A steered burn turns the velocity along an arc, and turns the plane less the longer it lasts.
            along, across = after - step.speed_before, angle * math.sqrt(after * step.speed_before)
            half_arc = engine.burn_time_s(math.hypot(along, across), spent) * after / step.radius / 2
            across *= half_arc / math.sin(half_arc) if 0 < half_arc < 1 else 1.0
        else:
            along, across = after * math.cos(angle) - step.speed_before, after * math.sin(angle)
        size = math.hypot(along, across)
        if size > _SMALLEST_BURN:
            duration = engine.burn_time_s(size, spent)
            burns.append(Burn(step.time + delay - duration / 2, duration, (along, 0.0 - across, 0.0)))
            spent += size
    return burns


def delta_v(burns: Sequence[Burn]) -> float:
    return math.fsum(math.hypot(*burn.dv_m_s) for burn in burns)


class _Shooting:
    """Both legs are integrated; the long coast between them is taken in closed form."""

    def __init__(
        self, start: Circle, slot: Circle, legs: tuple[Leg, Leg], engine: Engine, time: float
    ) -> None:
        self.state, self.slot, self.engine, self.time = start.to_eci(), slot, engine, time
        self.first, self.last = legs
        self.radian = math.sqrt(slot.radius**3 / MU)
        self.coasts: dict[tuple[float, float], tuple[list[Burn], MeanOrbit, float]] = {}

    def first_leg(self, speed: float, turn: float) -> tuple[list[Burn], MeanOrbit, float]:
        """Its burns, the drift orbit reached, and when."""
        if (speed, turn) not in self.coasts:
            burns = _burns(self.first, self.engine, 0.0, speed, turn)
            end = self.first.drift_time + math.tau * BURN_ARC * math.sqrt(self.first.drift.radius**3 / MU)
            self.coasts[speed, turn] = burns, _integrate(self.state, 0.0, end, burns), end
        return self.coasts[speed, turn]

    def shoot(self, trims: Array) -> tuple[list[Burn], Array]:
        speed1, turn1, speed2, turn2, delay = trims.tolist()
        early, drift, since = self.first_leg(speed1, turn1)
        late = _burns(self.last, self.engine, delta_v(early), speed2, turn2, 0.01 * delay * self.radian)
        until = late[0].time_s if late else self.time
        mean = _integrate(drift.after(until - since).to_eci(exact_energy=True), until, self.time, late)
        return early + late, _offsets(mean, self.slot) / _AIM


def trim(start: Circle, slot: Circle, legs: tuple[Leg, Leg], engine: Engine, time: float) -> list[Burn]:
    """The burns that reach `slot`, which is taken at the deadline."""
    shooting, radius = _Shooting(start, slot, legs, engine, time), legs[0].drift.radius
    trims = np.zeros(5)
    try:
        # Settle the drift radius first: a hundred metres there can be whole revolutions at the end.
        for _ in range(8):
            excess = shooting.first_leg(float(trims[0]), 0.0)[1].energy_a - radius
            if abs(excess) < 1:
                break
            trims[0] -= excess / (2 * radius) * math.sqrt(MU / radius)
        burns, miss = shooting.shoot(trims)
        # The delay swings the axis of the last turn, which is of use only if that turn is large.
        probes = np.diag(_PROBES)[: 5 if legs[1].turn > 0.005 else 4]
        slopes = None
        for _ in range(10):
            if abs(miss).max() < 1:
                break
            fresh = slopes is None
            if slopes is None:
                slopes = np.column_stack([(shooting.shoot(trims + p)[1] - miss) / p.sum() for p in probes])
            # Damped, so that a trim which gains less than the aim for each m/s is not bought.
            damped = np.vstack((slopes, np.eye(len(probes))))
            step = np.linalg.lstsq(damped, np.pad(-miss, (0, len(probes))), rcond=None)[0]
            trial = trims + np.pad(step, (0, 5 - len(probes)))
            trial_burns, trial_miss = shooting.shoot(trial)
            gain = np.linalg.norm(trial_miss) / np.linalg.norm(miss)
            if fresh and 0.8 < gain < 1.2 and abs(miss).max() < 30:
                break
            slopes = slopes if gain < 0.3 else None
            trims, burns, miss = trial, trial_burns, trial_miss
    except InputError:
        raise NoSolutionError("its burns cannot be flown") from None
    edges = [0.0, *(t for burn in burns for t in (burn.time_s, burn.time_s + burn.duration_s)), time]
    if abs(miss).max() > 50 or edges != sorted(edges):
        raise NoSolutionError("its burns could not be trimmed to reach the slot")
    return burns
