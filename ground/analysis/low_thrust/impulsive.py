"""The best two-impulse transfer between the same orbits, with no limit on the time."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from ground.analysis.low_thrust.transfer import Transfer, orbit_vectors
from ground.astro.orbit import EARTH_RADIUS, MU, Array, Elements
from ground.errors import NoSolutionError

__all__: list[str] = []

_SAMPLES = 30
_STARTS = 4
_NEXT, _LAST = np.array([1, 2, 0]), np.array([2, 0, 1])


class Impulse(NamedTuple):
    radius_m: float
    delta_v_m_s: float
    direction_rtn: tuple[float, float, float]  # on the orbit before it


class ImpulsiveTransfer(NamedTuple):
    final_mass_kg: float
    delta_v_m_s: float
    impulses: tuple[Impulse, Impulse]


class _Route(NamedTuple):
    """The states just before the first impulse and just after the second, the pole of the orbit between
    them, and an angle that picks one of the ellipses through both points. Arrays of routes are rows."""

    first: Array
    last: Array
    pole: Array
    shape: Array


def best_impulsive(transfer: Transfer) -> ImpulsiveTransfer:
    """What low thrust tends to as the time grows, unless three impulses would do better than two."""
    start, goal = transfer.start, transfer.goal
    families = [(partial(_anywhere, start, goal, way), 3) for way in (1, -1)]
    node = _cross(_pole(start), _pole(goal))
    if np.linalg.norm(node) > 1e-9:
        families += [(partial(_node_to_node, start, goal, way * _unit(node)), 2) for way in (1, -1)]
    with np.errstate(all="ignore"):
        routes = [route for family, size in families for route in _local_optima(family, size)]
        if not routes:
            raise NoSolutionError("No two-impulse transfer was found that stays above the Earth's surface.")
        best = min(routes, key=lambda route: float(_cost(route)))
    leaving, arriving, _ = _velocities(best)
    first = _impulse(best.first[:3], best.first[3:], leaving)
    second = _impulse(best.last[:3], arriving, best.last[3:])
    total = first.delta_v_m_s + second.delta_v_m_s
    return ImpulsiveTransfer(
        transfer.mass_kg * math.exp(-total / transfer.exhaust_speed), total, (first, second)
    )


def _length(vectors: Array) -> Array:
    length: Array = np.sqrt((vectors * vectors).sum(axis=-1, keepdims=True))
    return length


def _unit(vectors: Array) -> Array:
    return vectors / _length(vectors)


def _cross(a: Array, b: Array) -> Array:
    """On one pair of vectors, np.cross takes several times as long."""
    return a.take(_NEXT, -1) * b.take(_LAST, -1) - a.take(_LAST, -1) * b.take(_NEXT, -1)


@lru_cache(maxsize=2)
def _vectors(orbit: Elements) -> tuple[Array, Array, Array]:
    """Angular momentum, eccentricity, and a direction in the plane."""
    state = orbit.to_eci()
    return *orbit_vectors(state), _unit(state[:3])


def _pole(orbit: Elements) -> Array:
    return _unit(_vectors(orbit)[0])


def _state_toward(orbit: Elements, direction: Array) -> Array:
    momentum, eccentricity, _ = _vectors(orbit)
    p = momentum @ momentum / MU
    position = direction * p / (1 + (direction @ eccentricity)[..., None])
    return np.concatenate([position, _cross(momentum, eccentricity + direction) / p], axis=-1)


def _turned(vector: Array, axis: Array, angle: Array) -> Array:
    turned: Array = np.cos(angle) * vector + np.sin(angle) * _cross(axis, vector)
    return turned


def _anywhere(start: Elements, goal: Elements, way: int, angles: Array) -> _Route:
    first, last = (
        _state_toward(orbit, _turned(_vectors(orbit)[2], _pole(orbit), angles[..., k, None]))
        for k, orbit in enumerate((start, goal))
    )
    return _Route(first, last, way * _unit(_cross(first[..., :3], last[..., :3])), angles[..., 2:])


def _node_to_node(start: Elements, goal: Elements, node: Array, angles: Array) -> _Route:
    """Opposite points leave the plane between them free, so they are a family of their own."""
    pole = _turned(_pole(start), node, angles[..., :1])
    return _Route(_state_toward(start, node), _state_toward(goal, -node), pole, angles[..., 1:])


def _velocities(route: _Route) -> tuple[Array, Array, Array]:
    """At both ends of the arc, then its perigee radius. Two points fix the eccentricity along their chord
    and leave free its part across (Avanzini, 2008), which holds at half a revolution too."""
    here, there = route.first[..., :3], route.last[..., :3]
    chord = _unit(there - here)
    along = (_length(here) - _length(there)) / _length(there - here)
    eccentricity = along * chord + np.sqrt(1 - along**2) * np.sin(route.shape) * _cross(route.pole, chord)
    p = _length(here) + np.sum(eccentricity * here, axis=-1, keepdims=True)
    leaving, arriving = (
        np.sqrt(MU / p) * _cross(route.pole, eccentricity + _unit(at)) for at in (here, there)
    )
    return leaving, arriving, p / (1 + _length(eccentricity))


def _cost(route: _Route) -> Array:
    leaving, arriving, perigee = _velocities(route)
    total = _length(leaving - route.first[..., 3:]) + _length(route.last[..., 3:] - arriving)
    return np.where(perigee > EARTH_RADIUS, total, np.inf)[..., 0]


def _local_optima(family: Callable[[Array], _Route], size: int) -> list[_Route]:
    """Refine the lowest local minima on a grid of the angles."""
    from scipy.ndimage import minimum_filter
    from scipy.optimize import minimize

    spacing = math.tau / _SAMPLES
    # Each axis has its own offset, so that no sample has its two points in line with the Earth's centre.
    axes = [spacing * (np.arange(_SAMPLES) + 0.37 * k) for k in range(size - 1)]
    grid = np.stack(np.meshgrid(*axes, np.linspace(-1.4, 1.4, _SAMPLES + 1)), axis=-1)
    costs = _cost(family(grid))
    hollows = np.isfinite(costs) & (costs == minimum_filter(costs, 3, mode="wrap"))
    routes: list[_Route] = []
    for guess in grid[hollows][np.argsort(costs[hollows])[:_STARTS]]:
        if routes and _cost(family(guess)) > 1.5 * _cost(routes[0]):
            break
        simplex = guess + np.vstack([np.zeros(size), spacing / 2 * np.eye(size)])
        options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1e-4, "maxfev": 400}
        routes.append(
            family(minimize(lambda at: _cost(family(at)), guess, method="Nelder-Mead", options=options).x)
        )
    return routes


def _impulse(position: Array, before: Array, after: Array) -> Impulse:
    radial, normal = _unit(position), _unit(_cross(position, before))
    size = math.dist(before, after)
    direction = np.array([radial, _cross(normal, radial), normal]) @ (after - before) / (size or 1)
    return Impulse(math.hypot(*position), size, tuple(direction.tolist()))
