"""Turn one route into timed burns, in mean elements: a leg from the injection, a coast, a leg to the slot.

A leg is pairs of burns half an orbit apart, on the line where its two planes cross. The first leg is laid out
forward from the injection and the last backward from the slot; the drift orbit is adjusted until they join.
"""

import math
from typing import NamedTuple

import numpy as np

from ground.analysis.constellation.pattern import Circle, wrap
from ground.analysis.constellation.pricing import Limits, burn_pairs, hohmann_share
from ground.analysis.transfers import BURN_ARC, apsis_speed, plane_angle
from ground.astro.mean_elements import secular_rates
from ground.astro.orbit import EARTH_RADIUS, J2, MU
from ground.errors import NoSolutionError

__all__: list[str] = []

_NO_TIME = "the burns into and out of its drift orbit leave no time to drift"


class Step(NamedTuple):
    """One burn as an impulse. `side` is 1 or -1: the direction along the orbit normal in which it turns."""

    time: float
    radius: float
    speed_before: float
    speed_after: float
    turn: float
    side: int


class Leg(NamedTuple):
    """Steps in order of time, and the drift orbit at the step that touches it."""

    steps: list[Step]
    drift: Circle
    drift_time: float
    turn: float

    @property
    def middle(self) -> float:
        return (self.steps[0].time + self.steps[-1].time) / 2


def _crossing(from_i: float, to_i: float, node_turn: float) -> tuple[float, float]:
    """The argument of latitude, in each plane, of the axis about which the first turns into the second."""
    across = math.sin(to_i) * math.sin(node_turn)
    along = math.sin(to_i - from_i) - 2 * math.cos(from_i) * math.sin(to_i) * math.sin(node_turn / 2) ** 2
    first = math.atan2(across, along) if math.hypot(across, along) > 1e-13 else 0.0
    x, y, z = math.cos(first), math.sin(first) * math.cos(from_i), math.sin(first) * math.sin(from_i)
    cos, sin = math.cos(node_turn), math.sin(node_turn)
    return first, math.atan2((y * cos - x * sin) * math.cos(to_i) + z * math.sin(to_i), x * cos + y * sin)


def _leg(
    end: Circle,
    epoch: float,
    sense: int,
    drift: tuple[float, float],
    node_turn: float,
    pairs: int,
    finite: bool,
) -> Leg:
    """From the orbit `end` at `epoch` to the drift radius and inclination, forward or backward in time."""
    radius, inclination = drift
    turn = plane_angle(end.inclination, inclination, node_turn)
    axis, drift_axis = _crossing(end.inclination, inclination, node_turn)
    rates = secular_rates(end.radius, 0, end.inclination, second_order=True)
    half_turns = sense * math.ceil((sense * (end.phase - axis) + math.tau * BURN_ARC) / math.pi)
    wait = (half_turns * math.pi - (end.phase - axis)) / rates.arg_latitude
    time, raan = epoch + wait, end.raan + rates.raan * wait

    radii = (MU / np.linspace(math.sqrt(MU / end.radius), math.sqrt(MU / radius), pairs + 1) ** 2).tolist()
    shares = [turn / (2 * pairs)] * 2
    if turn and not finite:
        lower = float(hohmann_share(np.sqrt(MU / end.radius), np.sqrt(MU / radius), np.asarray(turn))[1])
        shares = [lower, turn - lower] if end.radius <= radius else [turn - lower, lower]
    apsides = [r for r in radii for _ in range(2)]
    steps: list[Step] = []
    turned = 0.0
    for count, (behind, here, ahead) in enumerate(zip(apsides, apsides[1:], apsides[2:], strict=False)):
        if count:
            tilt = math.cos(end.inclination) * math.cos(turned)
            tilt -= math.sin(end.inclination) * math.sin(turned) * math.cos(axis)
            e = abs(here - behind) / (here + behind)
            rates = secular_rates((here + behind) / 2, e, math.acos(max(-1, min(1, tilt))), second_order=True)
            half_orbit = sense * math.pi / rates.arg_latitude
            time, raan, half_turns = time + half_orbit, raan + rates.raan * half_orbit, half_turns + sense
        before, after = (apsis_speed(here, behind), apsis_speed(here, ahead))[::sense]
        steps.append(Step(time, here, before, after, shares[count % 2], -sense if half_turns % 2 else sense))
        turned += shares[count % 2]
    reached = Circle(radius, inclination, raan + node_turn, drift_axis + half_turns % 2 * math.pi)
    return Leg(steps[::sense], reached, time, turn)


def lay_out(
    start: Circle, slot: Circle, radius: float, inclination: float, turns_plane: bool, limits: Limits
) -> tuple[Leg, Leg]:
    """The two legs of the route whose drift orbit is near the one given. `slot` is taken at the deadline."""
    for _ in range(3):
        first, last = _join(start, slot, radius, inclination, turns_plane, limits)
        radius, inclination = first.drift.radius, first.drift.inclination
        if limits.min_radius_m - 1 <= radius <= limits.max_radius_m + 1:
            room = math.tau * BURN_ARC * math.sqrt(radius**3 / MU) if limits.acceleration_m_s2 else 0.0
            if last.drift_time - first.drift_time <= 1.5 * room:
                raise NoSolutionError(_NO_TIME)
            return first, last
        # One revolution fewer, or more, brings the orbit back inside.
        radius = _after_gaining(radius, math.copysign(math.tau, radius - limits.max_radius_m), first, last)
    raise NoSolutionError("its drift orbit leaves the allowed altitudes")


def _after_gaining(radius: float, phase: float, first: Leg, last: Leg) -> float:
    n, time = math.sqrt(MU / radius**3), last.middle - first.middle
    if time <= 0 or not 0.2 * n < n + phase / time < 5 * n:
        raise NoSolutionError(_NO_TIME)
    return math.cbrt(MU / (n + phase / time) ** 2)


def _join(
    start: Circle, slot: Circle, radius: float, inclination: float, turns_plane: bool, limits: Limits
) -> tuple[Leg, Leg]:
    acceleration, node_turn, pairs = limits.acceleration_m_s2, 0.0, [1, 1]
    # The node goes first, as the phase depends on it. Counts and axes then freeze, so that nothing jumps.
    for count in range(60):
        if acceleration and count < 8:
            for k, (end, gap) in enumerate(((start, 0.0), (slot, node_turn))):
                turn = np.asarray(plane_angle(end.inclination, inclination, gap))
                needed = burn_pairs(np.sqrt(MU / end.radius), np.sqrt(MU / radius), turn, acceleration)
                pairs[k] = max(math.ceil(needed), pairs[k] if count > 4 else 1)
            if (
                sum(pairs) * math.tau * math.sqrt(min(radius, start.radius, slot.radius) ** 3 / MU)
                > 2 * limits.time_s
            ):
                raise NoSolutionError(_NO_TIME)
        first = _leg(start, 0.0, 1, (radius, inclination), 0.0, pairs[0], bool(acceleration))
        last = _leg(slot, limits.time_s, -1, (radius, inclination), -node_turn, pairs[1], bool(acceleration))
        rates, coast = (
            secular_rates(radius, 0, inclination, second_order=True),
            last.drift_time - first.drift_time,
        )
        node_miss = wrap(last.drift.raan - first.drift.raan - rates.raan * coast)
        phase_miss = wrap(last.drift.phase - first.drift.phase - rates.arg_latitude * coast)
        frozen = turns_plane and count >= 12
        if count > 3 and abs(phase_miss) < 1e-7 and (frozen or abs(node_miss) < 1e-7):
            return first, last
        span = last.middle - first.middle
        radius = _after_gaining(radius, phase_miss if count > 1 else 0.0, first, last)
        node_miss -= (secular_rates(radius, 0, inclination, second_order=True).raan - rates.raan) * span
        if not turns_plane:
            strength = 1.5 * J2 * EARTH_RADIUS**2 * math.sqrt(MU / radius**7) * span
            inclination = math.acos(max(-1, min(1, math.cos(inclination) - node_miss / strength)))
        elif not frozen:
            node_turn += node_miss
    raise NoSolutionError("no circular drift orbit meets both its node and its phase in that time")
