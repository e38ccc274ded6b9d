"""Numerical propagation: the forces of `Forces`, finite burns and mass flow, of one body or a pair.

Every flight starts at time 0. Times may come in any order, and may be negative. Each burn delivers exactly
its delta-v: at constant acceleration, or with `constant_thrust` at constant force as the mass falls, which
is how the world's thrusters fire. A state at time t includes an impulse at t.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from c_kernels._ground import ffi, lib
from ground.astro.burn import Burn, Vector
from ground.astro.forces import Forces, as_forces, set_forces
from ground.astro.orbit import G0, Array, relative_from_eci
from ground.errors import InputError, NoSolutionError

__all__ = [
    "DRAG_COEFFICIENT",
    "Gravity",
    "ReentryError",
    "Trajectory",
    "Vehicle",
    "propagate",
    "propagate_pair",
]

DRAG_COEFFICIENT = 2.2

# "point", "j2", "j6", or a degree and order up to "8x8".
Gravity = str

# Columns of hm_truth_moment and hm_truth_state.
_IMPULSE, _ACCELERATION, _FORCE = slice(1, 5), slice(5, 9), slice(9, 13)
_TARGET, _OFFSET, _MASS = slice(0, 6), slice(6, 12), 12


class ReentryError(NoSolutionError):
    """A body fell below 100 km with drag on, or met the ground without."""


class Vehicle(NamedTuple):
    """No area means no drag or solar pressure, and no specific impulse no mass flow."""

    mass_kg: float | None = None
    drag_area_m2: float | None = None
    isp_s: float | None = None
    steerable: bool = True  # one engine; otherwise thrusters on each axis, whose propellant adds up
    drag_coefficient: float = DRAG_COEFFICIENT
    sun_area_m2: float | None = None  # reflectivity times area

    def spent(self, vector: Iterable[float]) -> float:
        """The size of a thrust or delta-v, as the tank feels it."""
        return math.hypot(*vector) if self.steerable else sum(map(abs, vector))


_POINT_MASS = Vehicle()


class Trajectory(NamedTuple):
    """One row for each time asked for."""

    target_eci: Array
    chaser_eci: Array
    mass_kg: Array  # the chaser's; a share of the first mass if that is not given

    @property
    def relative_lvlh(self) -> Array:
        return relative_from_eci(self.target_eci, self.chaser_eci)


def propagate(
    state_eci: ArrayLike,
    times_s: ArrayLike,
    *,
    gravity: Gravity | Forces = "j6",
    vehicle: Vehicle = _POINT_MASS,
    burns: Iterable[Burn] = (),
    constant_thrust: bool = False,
) -> Array:
    """One body's ECI states, a row for each time. Its burns lie along its own LVLH axes."""
    truth = new_truth(state_eci, state_eci, gravity, _POINT_MASS, vehicle, span_s=_span(times_s))
    truth.alone = True
    return _fly(truth, vehicle, burns, times_s, constant_thrust)[:, _TARGET]


def propagate_pair(
    target_eci: ArrayLike,
    chaser_eci: ArrayLike,
    times_s: ArrayLike,
    *,
    gravity: Gravity | Forces = "j6",
    target: Vehicle = _POINT_MASS,
    chaser: Vehicle = _POINT_MASS,
    burns: Iterable[Burn] = (),
    constant_thrust: bool = False,
    target_burns: Iterable[Burn] = (),
) -> Trajectory:
    """Two bodies on the same steps. All burns lie along the target's LVLH axes; its own are impulses."""
    truth = new_truth(target_eci, chaser_eci, gravity, target, chaser, target_burns, _span(times_s))
    states = _fly(truth, chaser, burns, times_s, constant_thrust)
    return Trajectory(states[:, _TARGET], states[:, _TARGET] + states[:, _OFFSET], states[:, _MASS])


def new_truth(
    target_eci: ArrayLike,
    chaser_eci: ArrayLike,
    gravity: Gravity | Forces,
    target: Vehicle,
    chaser: Vehicle,
    target_burns: Iterable[Burn] = (),
    span_s: tuple[float, float] = (0.0, 0.0),
) -> Any:
    """An hm_truth at time 0, which knows the Sun and Moon over `span_s`. A copy must not outlive it."""
    forces = as_forces(gravity)
    states = np.array([target_eci, chaser_eci], dtype=float)
    if states.shape != (2, 6) or not np.isfinite(states).all():
        raise InputError("A state must be six finite numbers.")
    if any(vehicle.drag_area_m2 and not vehicle.mass_kg for vehicle in (target, chaser)):
        raise InputError("A vehicle with a drag area needs a mass.")
    if any(vehicle.sun_area_m2 and not vehicle.mass_kg for vehicle in (target, chaser)):
        raise InputError("A vehicle with an area for solar pressure needs a mass.")
    truth = ffi.new("hm_truth *")
    truth.state.target_eci = states[0].tolist()
    truth.state.offset_eci = (states[1] - states[0]).tolist()
    truth.state.mass_kg = chaser.mass_kg or 1.0
    target_drag_m2, truth.chaser_drag_m2 = (
        forces.density_scale * vehicle.drag_coefficient * (vehicle.drag_area_m2 or 0.0)
        for vehicle in (target, chaser)
    )
    truth.target_drag = target_drag_m2 / (target.mass_kg or 1.0)
    truth.target_sun_area = (target.sun_area_m2 or 0.0) / (target.mass_kg or 1.0)
    truth.chaser_sun_area_m2 = chaser.sun_area_m2 or 0.0
    truth.exhaust_m_s = G0 * (chaser.isp_s or math.inf)
    tables = [*set_forces(truth, forces, span_s), _set_target_burns(truth, target_burns)]
    # The destructor holds the tables for as long as the truth points to them.
    return ffi.gc(truth, lambda _: tables.clear())


def timed_forces(
    forces: Forces, vehicle: Vehicle, times_s: ArrayLike
) -> Callable[[float, Vector], Vector] | None:
    """The acceleration by all but zonals and drag, from a time and an ECI position; None if there is none."""
    truth = new_truth(np.zeros(6), np.zeros(6), forces, _POINT_MASS, vehicle, span_s=_span(times_s))
    result = ffi.new("double[3]")

    def acceleration(time_s: float, position: Vector) -> Vector:
        lib.hm_truth_timed_forces(truth, time_s, position, result)
        return result[0], result[1], result[2]

    return acceleration if truth.field.degree or truth.sky.count else None


def _set_target_burns(truth: Any, burns: Iterable[Burn]) -> Any:
    in_order = sorted(burns, key=lambda burn: burn.time_s)
    for burn in in_order:
        check_burn(burn)
        if burn.time_s < 0 or burn.duration_s:
            raise InputError(f"The target's {burn} must be an impulse, at 0 s or later.")
    table = ffi.new("hm_target_burn[]", [(burn.time_s, tuple(burn.dv_m_s)) for burn in in_order])
    truth.target_burns, truth.target_burns_left = table, len(in_order)
    return table


def _span(times_s: ArrayLike) -> tuple[float, float]:
    times = np.asarray(times_s, dtype=float)
    if not np.isfinite(times).all():
        raise InputError("Every time must be finite.")
    return float(times.min(initial=0.0)), float(times.max(initial=0.0))


def check_status(truth: Any, status: int) -> None:
    if status == lib.HM_TRUTH_OK:
        return
    when = f"t = {truth.time_s:,.0f} s"
    if status == lib.HM_TRUTH_BROKE_DOWN:
        raise NoSolutionError(f"The simulation cannot pass {when}: no mass is left, or a force is too large.")
    if status == lib.HM_TRUTH_PAST_SKY:
        raise NoSolutionError(f"The simulation cannot pass {when}: its table of the Sun and Moon ends there.")
    is_target = status == lib.HM_TRUTH_TARGET_DOWN
    body = "target" if is_target else "spacecraft" if truth.alone else "chaser"
    has_drag = truth.target_drag if is_target else truth.chaser_drag_m2
    fate = "re-enters: it is below 100 km" if has_drag else "meets the ground"
    raise ReentryError(f"The {body} {fate} at {when}. Raise its perigee or shorten the flight.")


def check_burn(burn: Burn) -> None:
    if not all(map(math.isfinite, (burn.time_s, burn.duration_s, *burn.dv_m_s))) or burn.duration_s < 0:
        raise InputError(f"{burn} must be finite, with a duration of at least 0.")


def _fly(
    truth: Any, vehicle: Vehicle, burns: Iterable[Burn], times_s: ArrayLike, constant_thrust: bool
) -> Array:
    """An hm_truth_state for each time."""
    times = np.asarray(times_s, dtype=float).reshape(-1)
    states = np.empty((len(times), ffi.sizeof("hm_truth_state") // times.itemsize))
    past = times < 0
    if past.any():
        moments = _moments(vehicle, [], times[past], constant_thrust=False)
        rows = np.searchsorted(moments[:, 0], times[past])
        states[past] = _go_through(ffi.new("hm_truth *", truth[0]), moments[::-1].copy())[::-1][rows]
    if not past.all():
        moments = _moments(vehicle, list(burns), times[~past], constant_thrust)
        rows = np.searchsorted(moments[:, 0], times[~past])
        states[~past] = _go_through(truth, moments[: rows.max() + 1])[rows]
    return states


def _moments(vehicle: Vehicle, burns: list[Burn], times: Array, constant_thrust: bool) -> Array:
    """An hm_truth_moment at each time and burn edge, in order."""
    for burn in burns:
        check_burn(burn)
        if burn.time_s < 0:
            raise InputError(f"{burn} starts before the flight does, at 0 s.")
    edges = np.array([(burn.time_s, burn.time_s + burn.duration_s) for burn in burns]).reshape(-1, 2)
    grid = np.sort(np.concatenate([times, edges.ravel()]))
    grid = grid[np.diff(grid, append=math.inf) > 0]
    moments = np.zeros((len(grid), ffi.sizeof("hm_truth_moment") // grid.itemsize))
    moments[:, 0] = grid
    finite = []
    for burn, (first, last) in zip(burns, np.searchsorted(grid, edges).tolist(), strict=True):
        dv = np.array([*burn.dv_m_s, vehicle.spent(burn.dv_m_s)])
        if first == last:
            moments[first, _IMPULSE] += dv
        else:
            finite.append((slice(first, last), dv))
    spans_s = np.diff(grid, append=grid[-1])
    if constant_thrust and vehicle.mass_kg and vehicle.isp_s:
        impulses_m_s = moments[:, _IMPULSE][:, 3]
        moments[:, _FORCE] = vehicle.mass_kg * _forces_per_kg(
            finite, spans_s, impulses_m_s, G0 * vehicle.isp_s
        )
    else:
        moments[:, _ACCELERATION] = _spread(finite, spans_s)
    return moments


def _spread(burns: list[tuple[slice, Array]], weights: Array) -> Array:
    """For each moment, the thrust of its burns: each is level, and times the weights sums to its delta-v."""
    thrust = np.zeros((len(weights), 4))
    for rows, dv in burns:
        thrust[rows] += dv / weights[rows].sum()
    return thrust


def _forces_per_kg(
    burns: list[tuple[slice, Array]], spans_s: Array, impulses_m_s: Array, exhaust_m_s: float
) -> Array:
    """Constant forces over the first mass. Burns that overlap lighten one another, hence the iteration."""
    weights = spans_s
    for _ in range(100):
        forces = _spread(burns, weights)
        # Both are logarithms of mass ratios: over each span, and from the start to the span's end.
        burnt = forces[:, 3] * weights / exhaust_m_s
        so_far = np.cumsum(burnt + impulses_m_s / exhaust_m_s)
        mean_over_last_mass = np.divide(np.expm1(burnt), burnt, out=np.ones_like(burnt), where=burnt > 0)
        previous, weights = weights, spans_s * np.exp(so_far) / mean_over_last_mass
        if np.allclose(weights, previous, rtol=1e-14, atol=0):
            break
    return forces


def _go_through(truth: Any, moments: Array) -> Array:
    states = ffi.new("hm_truth_state[]", len(moments))
    status = lib.hm_truth_fly(truth, len(moments), ffi.from_buffer("hm_truth_moment[]", moments), states)
    check_status(truth, status)
    return np.frombuffer(ffi.buffer(states)).reshape(len(moments), -1)
