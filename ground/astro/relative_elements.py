"""Mean relative orbital elements (D'Amico and Montenbruck 2006). They share no code with the board's.

They are chaser minus target, times the target's semi-major axis a, and so in metres. With u the mean argument
of latitude, in order: δa, δλ = a (Δu + ΔΩ cos i), δe = a Δ(e cos ω, e sin ω) and δi = a (Δi, ΔΩ sin i).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ground.astro.mean_elements import MeanOrbit
from ground.astro.orbit import Array, Elements, chaser_from_relative

__all__: list[str] = []

NAMES = ("δa", "δλ", "δex", "δey", "δix", "δiy")
# Each step cuts the error by about the eccentricity, or the range over a: at most a fifth.
_MOST_STEPS, _PRECISION_M = 20, 1e-7


class RelativeElements(NamedTuple):
    """The maps between states and elements.

    Near the equator the two nodes lie far apart, and the elements lose their meaning. With `regular`, both
    orbits are measured from the target's node, which holds at any inclination.
    """

    j2: bool = True  # without it, mean elements are osculating ones
    regular: bool = False

    def mean_orbit(self, state_eci: ArrayLike) -> MeanOrbit:
        if self.j2:
            return MeanOrbit.from_eci(state_eci)
        orbit = Elements.from_eci(state_eci)
        return MeanOrbit(orbit, orbit.a)

    def carried(self, state_eci: ArrayLike, time_s: float) -> Array:
        """A body's ECI state this much later."""
        if self.j2:
            return MeanOrbit.from_eci(state_eci).after(time_s).to_eci()
        return Elements.from_eci(state_eci).after(time_s).to_eci()

    def of(self, target_eci: ArrayLike, chaser_eci: ArrayLike) -> Array:
        target, chaser = self.mean_orbit(target_eci), self.mean_orbit(chaser_eci)
        if self.regular:
            return target.energy_a * chaser.offset_from(target)[[0, 3, 4, 5, 1, 2]]
        ours, theirs = chaser.elements, target.elements
        node = math.remainder(ours.raan - theirs.raan, math.tau)
        ahead = _latitude(ours) - _latitude(theirs) + node * math.cos(theirs.i)
        angles = (
            math.remainder(ahead, math.tau),
            ours.e * math.cos(ours.argp) - theirs.e * math.cos(theirs.argp),
            ours.e * math.sin(ours.argp) - theirs.e * math.sin(theirs.argp),
            ours.i - theirs.i,
            node * math.sin(theirs.i),
        )
        return np.array([chaser.energy_a - target.energy_a, *np.multiply(target.energy_a, angles)])

    def relative_lvlh(self, target_eci: ArrayLike, elements_m: ArrayLike) -> Array:
        """The state of the chaser that has these elements about this target."""
        return self._solve(
            target_eci, elements_m, lambda state: self.of(target_eci, chaser_from_relative(target_eci, state))
        )

    def target_eci(self, chaser_eci: ArrayLike, elements_m: ArrayLike) -> Array:
        """The target about which this chaser has these elements."""
        seen = self._solve(
            chaser_eci,
            -np.asarray(elements_m, dtype=float),
            lambda state: -self.of(chaser_from_relative(chaser_eci, state), chaser_eci),
        )
        return chaser_from_relative(chaser_eci, seen)

    def linear_map(self, target_eci: ArrayLike) -> Array:
        """From the elements to the LVLH state, near a target in a circular orbit."""
        orbit = self.mean_orbit(target_eci).elements
        n, cos, sin = orbit.mean_motion, math.cos(_latitude(orbit)), math.sin(_latitude(orbit))
        velocity = [[-1.5, 0, 2 * cos, 2 * sin, 0, 0], [0, 0, 0, 0, -cos, -sin], [0, 0, -sin, cos, 0, 0]]
        return np.vstack([position_maps(_latitude(orbit)), n * np.array(velocity)])

    def _solve(self, about_eci: ArrayLike, wanted: ArrayLike, measure: Callable[[Array], Array]) -> Array:
        """Newton's method, with the linear map for the derivative."""
        miss = wanted = np.asarray(wanted, dtype=float)
        step, state = self.linear_map(about_eci), np.zeros(6)
        for _ in range(_MOST_STEPS):
            state = state + step @ miss
            miss = wanted - measure(state)
            if abs(miss).max() < _PRECISION_M:
                break
        return state


def position_maps(latitudes: ArrayLike, turned: ArrayLike = 0.0) -> Array:
    """The 3 × 6 matrix from the elements to the LVLH position at each mean argument of latitude.

    `turned` is the angle that the target has travelled since the elements held, over which δa moves δλ.
    """
    cos, sin = np.cos(latitudes), np.sin(latitudes)
    zero, one = np.zeros_like(cos), np.ones_like(cos)
    rows = [
        [-1.5 * one * np.asarray(turned, dtype=float), one, 2 * sin, -2 * cos, zero, zero],
        [zero, zero, zero, zero, -sin, cos],
        [-one, zero, cos, sin, zero, zero],
    ]
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))


def _latitude(orbit: Elements) -> float:
    return orbit.argp + orbit.mean_anomaly
