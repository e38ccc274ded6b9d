"""The question that a user asks, and its translation into the kernel's units and elements."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from ground.analysis.low_thrust.shooting import (
    CONE,
    ELEMENTS,
    EXHAUST_SPEED,
    GOAL,
    HX,
    HY,
    INPUTS,
    MASS,
    OUTPUTS,
    START_L,
    THRUST,
    WANTED,
)
from ground.astro.orbit import EARTH_RADIUS, G0, MU, Array, Elements
from ground.errors import InputError

__all__: list[str] = []

Objective = Literal["fuel", "energy", "time", "longitude"]
Homotopy = Literal["convex", "power"]

MAX_REVOLUTIONS = 20_000
MAX_PLANE_CHANGE = math.radians(120)
_SAME = 1e-9


@dataclass(frozen=True, kw_only=True)
class Transfer:
    """Two orbits, an engine, and what to minimise. SI and radians.

    The place on the goal orbit is free unless `revolutions` (true longitude swept, over 2π) fixes it, or
    `rendezvous` asks to meet a body that is at `goal` at time 0. A factor gives the time or the revolutions
    as a multiple of the least possible. `cone` keeps the thrust within that angle of the transverse axis,
    forward or backward.
    """

    start: Elements
    goal: Elements
    mass_kg: float
    thrust_n: float
    isp_s: float
    minimise: Objective = "fuel"
    time_s: float | None = None
    revolutions: float | None = None
    time_factor: float | None = None
    revolutions_factor: float | None = None
    rendezvous: bool = False
    cone: float = math.pi / 2
    homotopy: Homotopy = "convex"

    def __post_init__(self) -> None:
        self._check_values()
        self._check_question()

    def _check_values(self) -> None:
        for name in (
            "mass_kg",
            "thrust_n",
            "isp_s",
            "time_s",
            "revolutions",
            "time_factor",
            "revolutions_factor",
        ):
            value, least = getattr(self, name), 1 if name.endswith("factor") else 0
            if value is not None and not least < value < 1e12:
                raise InputError(f"{name} is {value:g}; it must be above {least} and below 1e12")
        for name, choices in ("minimise", get_args(Objective)), ("homotopy", get_args(Homotopy)):
            if getattr(self, name) not in choices:
                raise InputError(f"{name} is {getattr(self, name)!r}; it must be one of {', '.join(choices)}")
        for name, orbit in ("start", self.start), ("goal", self.goal):
            if not (np.isfinite(orbit).all() and 0 <= orbit.e < 1 and orbit.perigee_radius > EARTH_RADIUS):
                raise InputError(f"{name} must be an ellipse with its perigee above the Earth's surface")
        if not 0 <= self.cone <= math.pi / 2:
            raise InputError(f"cone is {self.cone:g} rad; it must be from 0 to a right angle")
        if (self.revolutions or 0) > MAX_REVOLUTIONS:
            raise InputError(f"revolutions is {self.revolutions:g}; the limit is {MAX_REVOLUTIONS:,}")

    def _check_question(self) -> None:
        if self.time_s and self.time_factor:
            raise InputError("time_s and time_factor both fix the time; give one")
        if self.revolutions and self.revolutions_factor:
            raise InputError("revolutions and revolutions_factor both fix the revolutions; give one")
        timed, counted = (
            bool(self.time_s or self.time_factor),
            bool(self.revolutions or self.revolutions_factor),
        )
        if (self.minimise == "time" and timed) or (self.minimise == "longitude" and counted):
            fixed = "time" if self.minimise == "time" else "revolutions"
            raise InputError(f'minimise is "{self.minimise}", so the {fixed} cannot be given too')
        if self.minimise in ("fuel", "energy") and not (timed or counted):
            raise InputError(
                f'minimise is "{self.minimise}", which falls for ever as the transfer lengthens; '
                "give revolutions, time_s or both"
            )
        if self.rendezvous and not (timed and self.minimise in ("fuel", "energy")):
            raise InputError('rendezvous needs the time to be given, and minimise to be "fuel" or "energy"')
        if self.plane_change > MAX_PLANE_CHANGE:
            raise InputError(
                f"the planes of start and goal are {math.degrees(self.plane_change):.1f} degrees apart; "
                f"the limit is {math.degrees(MAX_PLANE_CHANGE):.0f}"
            )
        if self.cone == 0 and self.plane_change > _SAME:
            raise InputError(
                "a cone of 0 leaves no thrust out of the plane, but start and goal are in two planes"
            )
        if self.rendezvous and np.allclose(self.start.to_eci(), self.goal.to_eci(), rtol=0, atol=1e-3):
            raise InputError("start and goal are the same place on the same orbit")
        if is_phasing(self) and not (self.time_s and (self.revolutions or self.rendezvous)):
            raise InputError(
                "start and goal are the same orbit; to shift along it, give revolutions and time_s"
            )

    @property
    def exhaust_speed(self) -> float:
        return self.isp_s * G0

    @cached_property
    def plane_change(self) -> float:
        first, second = (orbit_vectors(orbit.to_eci())[0] for orbit in (self.start, self.goal))
        return math.atan2(math.hypot(*_cross(first, second)), first @ second)


def is_phasing(transfer: Transfer) -> bool:
    return orbit_gap(transfer.start.to_eci(), transfer.goal) < _SAME


def _cross(a: Array, b: Array) -> Array:
    (x, y, z), (u, v, w) = a.tolist(), b.tolist()
    return np.array([y * w - z * v, z * u - x * w, x * v - y * u])


def orbit_vectors(state: Array) -> tuple[Array, Array]:
    """Angular momentum and eccentricity, which name an orbit with no singular case."""
    momentum = _cross(state[:3], state[3:])
    return momentum, _cross(state[3:], momentum) / MU - state[:3] / math.hypot(*state[:3])


def orbit_gap(state: Array, orbit: Elements) -> float:
    """How far a state is from an orbit, as a fraction of that orbit's size."""
    (momentum, eccentricity), (wanted_momentum, wanted) = orbit_vectors(state), orbit_vectors(orbit.to_eci())
    return math.hypot(*(momentum - wanted_momentum) / math.hypot(*wanted_momentum), *(eccentricity - wanted))


def _equinoctial(state_eci: Array, frame: Array) -> list[float]:
    """P, ex, ey, hx, hy and the true longitude, in the frame whose axes are the rows given."""
    state = (state_eci.reshape(2, 3) @ frame.T).ravel()
    momentum, eccentricity = orbit_vectors(state)
    h = math.hypot(*momentum)
    hx, hy = -momentum[1] / (h + momentum[2]), momentum[0] / (h + momentum[2])
    axes = np.array(
        [[1 + hx * hx - hy * hy, 2 * hx * hy, -2 * hy], [2 * hx * hy, 1 - hx * hx + hy * hy, 2 * hx]]
    )
    x, y = axes @ state[:3]
    return [h * h / MU, *(axes @ eccentricity / (1 + hx * hx + hy * hy)), hx, hy, math.atan2(y, x)]


def _working_axes(transfer: Transfer) -> Array:
    """Equinoctial elements are singular on the retrograde equator, and a planar problem needs only three."""
    if transfer.plane_change <= _SAME:
        state = transfer.start.to_eci()
        x, z = (each / math.hypot(*each) for each in (state[:3], orbit_vectors(state)[0]))
        return np.array([x, _cross(z, x), z])
    retrograde = min(math.cos(transfer.start.i), math.cos(transfer.goal.i)) < math.cos(math.radians(150))
    return np.diag([1.0, -1.0, -1.0]) if retrograde else np.eye(3)


def true_longitude(transfer: Transfer, state_eci: Array) -> float:
    return _equinoctial(state_eci, _working_axes(transfer))[5]


def seconds_per_time(transfer: Transfer) -> float:
    """The kernel's time is the speed that full thrust would give the initial mass, over the goal's speed."""
    return math.sqrt(MU / transfer.goal.a) * transfer.mass_kg / transfer.thrust_n


def kernel_values(transfer: Transfer) -> Array:
    axes, length = _working_axes(transfer), transfer.goal.a
    start, goal = (_equinoctial(each.to_eci(), axes) for each in (transfer.start, transfer.goal))
    start[0] /= length
    goal[0] /= length
    values = np.zeros(INPUTS + OUTPUTS)
    values[ELEMENTS], values[GOAL], values[START_L], values[MASS] = start[:5], goal[:5], start[5], 1
    if transfer.plane_change <= _SAME:
        values[[HX, HY, WANTED + HX, WANTED + HY]] = 0
    values[THRUST] = transfer.thrust_n / transfer.mass_kg * length**2 / MU
    values[EXHAUST_SPEED] = transfer.exhaust_speed / math.sqrt(MU / length)
    values[CONE] = transfer.cone
    return values
