"""What it costs to bring each satellite to each slot, by way of a circular drift orbit.

A route has a leg from the injection orbit to the drift orbit, a coast, and a leg to the slot. The drift
radius meets the phase. The node is met in one of two ways: by J2, with the drift inclination closing the
remainder, or by turning the plane in the last leg.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ground.analysis.constellation.pattern import Circles
from ground.analysis.search import least
from ground.analysis.transfers import BURN_ARC
from ground.astro.orbit import EARTH_RADIUS, J2, MU, Array

__all__: list[str] = []

# A finite burn spans at most BURN_ARC, and changes the velocity by at most this share of it.
BURN_SHARE = 0.15

_PENALTY = 1e7  # m/s for a whole unit of a broken limit, which steers the search back inside
_PAIRS_AT_ONCE = 20_000  # keeps the work arrays in the cache, and the memory flat
_PHASE_TOLERANCE = 1e-5


@dataclass(frozen=True)
class Limits:
    """What a route must keep to. Without an acceleration, burns are impulses.

    The last three give the textbook models: legs that take no time, no terms in J2², a spherical Earth.
    """

    time_s: float
    min_radius_m: float
    max_radius_m: float
    acceleration_m_s2: float | None = None
    instant_legs: bool = False
    first_order: bool = False
    j2: float = J2


@dataclass(frozen=True)
class Routes:
    """Arrays of satellites by slots. The cost is infinite where there is no route."""

    delta_v_m_s: Array
    drift_radius_m: Array
    drift_inclination: Array
    turns_plane: NDArray[np.bool_]


class _Ends(NamedTuple):
    """Flat arrays, one entry for each problem. `node_gap` is the slot's lead, whole turns included."""

    from_radius: Array
    from_inclination: Array
    to_radius: Array
    to_inclination: Array
    node_gap: Array

    def take(self, index: NDArray[np.intp]) -> "_Ends":
        return _Ends(*(column[index] for column in self))


def burn_pairs(from_speed: Array, to_speed: Array, turn: Array, acceleration: float) -> Array:
    """How many pairs of burns, half an orbit apart, a leg between two circular speeds needs. Not rounded."""
    fast, mean = np.maximum(from_speed, to_speed), (from_speed + to_speed) / 2
    largest = np.minimum(acceleration * BURN_ARC * math.tau * MU / (fast * fast * fast), BURN_SHARE * mean)
    pairs: Array = np.sqrt((to_speed - from_speed) ** 2 + (mean * turn) ** 2) / (2 * largest)
    return pairs


def hohmann_share(speed1: Array, speed2: Array, turn: Array) -> tuple[Array, Array]:
    """Two burns between circles of these speeds: the cost, to 0.5 % of the least, and the lower's turn."""
    fast, slow = np.maximum(speed1, speed2), np.minimum(speed1, speed2)
    scale = np.sqrt(2 / (fast * fast + slow * slow))
    periapsis, apoapsis = fast * fast * scale, slow * slow * scale
    low, high = abs(periapsis - fast) + 1e-12, abs(slow - apoapsis) + 1e-12
    low_weight, high_weight = fast * periapsis, slow * apoapsis
    # The optimal share is known for a small turn and for a large one; the smaller of the two holds.
    slant = np.minimum(high_weight / low_weight * np.cos(turn / 2) ** 2, 1 - 1e-12)
    share = np.minimum(
        turn * low * high_weight / (low * high_weight + high * low_weight),
        low * np.sqrt(slant / ((1 - slant) * low_weight)),
    )
    cost = np.sqrt(low * low + 4 * low_weight * np.sin(share / 2) ** 2)
    return cost + np.sqrt(high * high + 4 * high_weight * np.sin((turn - share) / 2) ** 2), share


class _Leg:
    def __init__(self, from_speed: Array, to_speed: Array, turn: Array, limits: Limits) -> None:
        self.mean_speed, self.change, self.turn = (from_speed + to_speed) / 2, to_speed - from_speed, turn
        self.pairs = np.ones_like(turn)
        if limits.acceleration_m_s2:
            # Half a pair is what rounding up adds on average.
            self.pairs = np.maximum(1, burn_pairs(from_speed, to_speed, turn, limits.acceleration_m_s2) + 0.5)
        period = math.tau * MU / (from_speed * to_speed * self.mean_speed)
        self.time = (self.pairs + 2 * BURN_ARC) * period * (not limits.instant_legs)

    def cost(self) -> Array:
        step = self.change / (2 * self.pairs)
        each, _ = hohmann_share(self.mean_speed - step, self.mean_speed + step, self.turn / self.pairs)
        return self.pairs * each


class _Motion:
    """Secular rates on a circle: `secular_rates` at e = 0, for arrays.

    The terms in J2² matter near the equator, where inclination has almost no hold on the node.
    """

    def __init__(self, radius: Array, limits: Limits) -> None:
        self.speed = np.sqrt(MU / radius)
        self.n = self.speed / radius
        k = 1.5 * limits.j2 * (EARTH_RADIUS / radius) ** 2
        self.kn, self.second = k * self.n, k * (not limits.first_order) / 12

    def _regression(self, cos_i: Array) -> Array:
        return self.kn * (1 + self.second * (38 * cos_i * cos_i - 8))

    def rates(self, cos_i: Array) -> tuple[Array, Array]:
        """Of the node, and of the phase."""
        c2 = cos_i * cos_i
        phase = 4 * c2 - 1 + self.second * (5 + c2 * (133 * c2 - 48))
        return -self._regression(cos_i) * cos_i, self.n + self.kn * phase

    def cosine_for(self, node_rate: Array, near: Array) -> Array:
        """The cosine of the inclination that has this node rate; beyond 1 in size if none has."""
        near = np.clip(-node_rate / self._regression(near), -1, 1)
        return -node_rate / self._regression(near)


class _Route:
    """The routes through given drift radii that meet the node, and the phase that each gains on its slot."""

    def __init__(self, ends: _Ends, radius: Array, turns_plane: bool, limits: Limits) -> None:
        start, drift, slot = (_Motion(r, limits) for r in (ends.from_radius, radius, ends.to_radius))
        cos_i = np.cos(ends.from_inclination)
        start_node, start_phase = start.rates(cos_i)
        slot_node, slot_phase = slot.rates(np.cos(ends.to_inclination))
        self.inclination, self.excess = ends.from_inclination, np.zeros_like(radius)
        shift = none = np.zeros_like(radius)
        self.first = _Leg(start.speed, drift.speed, none, limits)
        self.last = _Leg(drift.speed, slot.speed, none, limits)

        # Turns lengthen the legs, which changes the turns. A leg counts as a jump at its middle.
        for _ in range(4):
            pairs = self.first.pairs + self.last.pairs
            lead_in = self.first.time / 2
            self.coast = np.maximum(limits.time_s - lead_in - self.last.time / 2, limits.time_s / 4)
            gap = ends.node_gap - (start_node - slot_node) * lead_in
            if turns_plane:
                gap -= (drift.rates(cos_i)[0] - slot_node) * self.coast
                turn, shift = _turn_between(ends.from_inclination, ends.to_inclination, gap)
            else:
                wanted = drift.cosine_for(slot_node + gap / self.coast, cos_i)
                cos_i = np.clip(wanted, -1, 1)
                self.inclination, self.excess = np.arccos(cos_i), np.abs(wanted - cos_i)
                self.first = _Leg(
                    start.speed, drift.speed, abs(self.inclination - ends.from_inclination), limits
                )
                turn = abs(ends.to_inclination - self.inclination)
            self.last = _Leg(drift.speed, slot.speed, turn, limits)
            if np.array_equal(pairs, self.first.pairs + self.last.pairs):
                break
        self.n = drift.n
        self.phase = (
            (start_phase - slot_phase) * lead_in + (drift.rates(cos_i)[1] - slot_phase) * self.coast + shift
        )
        self.excess = self.excess + np.maximum((self.first.time + self.last.time) / limits.time_s - 1, 0)

    def cost(self) -> Array:
        return self.first.cost() + self.last.cost() + _PENALTY * self.excess


def _turn_between(from_i: Array, to_i: Array, node_change: Array) -> tuple[Array, Array]:
    """The angle between two planes, and what turning adds to the argument of latitude (after Delambre)."""
    sine, cosine = np.sin(node_change / 2), np.cos(node_change / 2)
    mean, half = (from_i + to_i) / 2, (to_i - from_i) / 2
    haversine = (sine * np.sin(mean)) ** 2 + (cosine * np.sin(half)) ** 2
    turn = 2 * np.arcsin(np.sqrt(np.minimum(haversine, 1)))
    return turn, -2 * np.arctan2(sine * np.cos(mean), cosine * np.cos(half))


class _Family:
    """Routes of one kind from some orbits to some planes, and the cheapest of each if phase were free."""

    def __init__(self, ends: _Ends, turns_plane: bool, limits: Limits) -> None:
        self.ends, self.turns_plane, self.limits = ends, turns_plane, limits
        low, high = (
            np.full_like(ends.node_gap, math.log(r)) for r in (limits.min_radius_m, limits.max_radius_m)
        )
        best = least(lambda x: _Route(ends, np.exp(x), turns_plane, limits).cost(), low, high, 7, 24)
        self.best = _Route(ends, np.exp(best), turns_plane, limits)
        self.bound = self.best.cost()

    def meet_phase(self, index: NDArray[np.intp], lead: Array, faster: bool) -> tuple[Array, Array, Array]:
        """Cost, radius and inclination of the nearest faster, or slower, route that gains `lead`."""
        ends, limits = self.ends.take(index), self.limits
        slowest, fastest = (math.sqrt(MU / r**3) for r in (limits.max_radius_m, limits.min_radius_m))
        n, slope = self.best.n[index], self.best.coast[index]
        miss = (lead - self.best.phase[index]) % math.tau - (0 if faster else math.tau)
        wanted = self.best.phase[index] + miss
        cost, radius, inclination = np.full_like(n, np.inf), np.zeros_like(n), np.zeros_like(n)
        left = np.arange(len(n))
        for _ in range(12):
            step = np.clip(n + miss / slope, slowest, fastest) - n
            n = n + step
            trial = np.cbrt(MU / (n * n))
            route = _Route(ends, trial, self.turns_plane, limits)
            gained, miss = miss - (wanted - route.phase), wanted - route.phase
            met = abs(miss) < _PHASE_TOLERANCE
            if met.any():
                cost[left[met]] = np.where(route.excess > 0, np.inf, route.cost())[met]
                radius[left[met]], inclination[left[met]] = trial[met], route.inclination[met]
            going = np.flatnonzero(~met & (gained * step > 0))
            if not len(going):
                break
            ends, slope = ends.take(going), gained[going] / step[going]
            left, n, miss, wanted = left[going], n[going], miss[going], wanted[going]
        return cost, radius, inclination


def _families(orbits: Circles, planes: Circles, limits: Limits) -> list[_Family]:
    row, column = np.divmod(np.arange(len(orbits) * len(planes)), len(planes))
    start, slot = orbits.take(row), planes.take(column)

    def node_rate(circles: Circles, low: float, high: float) -> Array:
        return _Motion(np.clip(circles.radius, low, high), limits).rates(np.cos(circles.inclination))[0]

    # Any node gain between those of the two end orbits is nearly free: try the gaps about the middle.
    middle = sum(node_rate(end, limits.min_radius_m, limits.max_radius_m) for end in (start, slot)) / 2
    free = (middle - node_rate(slot, 0, math.inf)) * limits.time_s
    nearer = free + (slot.raan - start.raan - free + math.pi) % math.tau - math.pi
    farther = nearer - np.copysign(math.tau, nearer - free)
    return [
        _Family(_Ends(start.radius, start.inclination, slot.radius, slot.inclination, gap), turns, limits)
        for gap in (nearer, farther)
        for turns in ((False, True) if limits.j2 else (True,))
    ]


def cheapest_routes(
    satellites: Circles, slots: Circles, limits: Limits, progress: Callable[[float], None] | None = None
) -> Routes:
    """The cheapest route from every satellite to every slot. `progress` is told the share that is done."""
    shape = (len(satellites), len(slots))
    routes = Routes(np.full(shape, np.inf), np.zeros(shape), np.zeros(shape), np.zeros(shape, bool))
    planes, plane_of = slots.planes()
    orbits, orbit_of = satellites.planes()
    done = 0
    # Satellites of one launch, and slots of one plane, share the search; those that start together share all.
    orbits_at_once = max(1, _PAIRS_AT_ONCE // 4 // len(planes))
    for first in range(0, len(orbits), orbits_at_once):
        batch = np.arange(first, min(first + orbits_at_once, len(orbits)))
        families = _families(orbits.take(batch), planes, limits)
        members = np.flatnonzero(np.isin(orbit_of, batch))
        starts = np.column_stack((orbit_of[members], satellites.phase[members]))
        _, distinct, twin = np.unique(starts, axis=0, return_index=True, return_inverse=True)
        for rows in np.array_split(members[distinct], -(-len(distinct) * len(slots) // _PAIRS_AT_ONCE)):
            problem = (orbit_of[rows, None] - first) * len(planes) + plane_of
            _fill(routes, rows, families, problem, slots.phase - satellites.phase[rows, None])
            done += len(rows)
            if progress:
                progress(done / len(satellites))
        for table in vars(routes).values():
            table[members] = table[members[distinct][twin.ravel()]]
    if progress:
        progress(1.0)
    return routes


def _fill(
    routes: Routes, rows: NDArray[np.intp], families: list[_Family], problem: NDArray[np.intp], lead: Array
) -> None:
    """Try each pair's families from the most promising on, while their bounds leave room to gain."""
    bounds = np.array([family.bound for family in families])
    for ranked in np.argsort(bounds, axis=0, kind="stable"):
        for number, family in enumerate(families):
            hopeful = (ranked == number)[problem] & (family.bound[problem] < routes.delta_v_m_s[rows])
            row, column = np.nonzero(hopeful)
            for faster in (False, True) if len(row) else ():
                cost, radius, inclination = family.meet_phase(problem[row, column], lead[row, column], faster)
                better = cost < routes.delta_v_m_s[rows[row], column]
                cell = rows[row[better]], column[better]
                routes.delta_v_m_s[cell], routes.turns_plane[cell] = cost[better], family.turns_plane
                routes.drift_radius_m[cell], routes.drift_inclination[cell] = (
                    radius[better],
                    inclination[better],
                )
