"""Mean and osculating elements under J2, and the secular rates (Brouwer, 1959).

The short-period terms are of first order and in polar-nodal variables, so nothing is singular on a circular,
equatorial or critically inclined orbit. Long-period terms, which vanish with e, are left out.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ground.astro.orbit import EARTH_RADIUS, J2, MU, Array, Elements, mean_from_true, true_from_mean

__all__ = ["MeanOrbit"]

_K2 = J2 * EARTH_RADIUS**2 / 2


class Rates(NamedTuple):
    """In rad/s."""

    raan: float
    argp: float
    mean_anomaly: float

    @property
    def arg_latitude(self) -> float:
        return self.argp + self.mean_anomaly


def secular_rates(a: float, e: float, i: float, *, second_order: bool = False) -> Rates:
    """The rates of a mean orbit. The terms in J2² are worth up to a degree a year in low orbit."""
    n, eta, c = math.sqrt(MU / a**3), math.sqrt(1 - e * e), math.cos(i)
    gamma, c2 = _K2 / (a * eta * eta) ** 2, c * c
    raan, argp, anomaly = -3 * c, 1.5 * (5 * c2 - 1), 1.5 * eta * (3 * c2 - 1)
    if second_order:

        def term(constant: float, linear: float, square: float) -> float:
            return 3 / 32 * gamma * (constant + eta * (linear + eta * square))

        raan += 4 * c * (term(-5, 12, 9) + c2 * term(-35, -36, -5))
        argp += term(-35, 24, 25) + c2 * (term(90, -192, -126) + c2 * term(385, 360, 45))
        anomaly += eta * (term(-15, 16, 25) + c2 * (term(30, -96, -90) + c2 * term(105, 144, 25)))
    return Rates(n * gamma * raan, n * gamma * argp, n + n * gamma * anomaly)


class _Polar(NamedTuple):
    r: float
    latitude: float  # the argument of latitude
    raan: float
    climb: float
    h: float
    i: float

    @classmethod
    def of(cls, orbit: Elements) -> Self:
        p = orbit.a * (1 - orbit.e) * (1 + orbit.e)
        h, nu = math.sqrt(MU * p), orbit.true_anomaly
        r, climb = p / (1 + orbit.e * math.cos(nu)), MU / h * orbit.e * math.sin(nu)
        return cls(r, orbit.argp + nu, orbit.raan, climb, h, orbit.i)

    def shape(self) -> tuple[float, float, float]:
        """p, e cos ν and e sin ν."""
        p = self.h * self.h / MU
        return p, p / self.r - 1, self.climb * self.h / MU

    def elements(self) -> Elements:
        p, kappa, sigma = self.shape()
        e, nu = math.hypot(kappa, sigma), math.atan2(sigma, kappa)
        return Elements(p / ((1 - e) * (1 + e)), e, self.i, self.raan, self.latitude - nu, nu)

    def plus(self, change: "_Polar", sign: float) -> "_Polar":
        return _Polar(*(value + sign * step for value, step in zip(self, change, strict=True)))

    def short_period(self) -> "_Polar":
        """Osculating minus mean, where this is the mean orbit."""
        p, kappa, sigma = self.shape()
        e, nu = math.hypot(kappa, sigma), math.atan2(sigma, kappa)
        eta, rho, centre = math.sqrt(1 - e * e), 1 + kappa, nu - mean_from_true(nu, e)
        c, s = math.cos(self.i), math.sin(self.i)
        s2, b = s * s, 3 * c * c - 1
        sin2, cos2 = math.sin(2 * self.latitude), math.cos(2 * self.latitude)
        size = _K2 / (2 * p * p)
        twist = size * ((3 + 4 * kappa) * cos2 + 2 * sigma * sin2)
        along = 3 * (5 * c * c - 1) * centre - (3 - 3.5 * s2 + (4 - 6 * s2) * kappa) * sin2
        along += sigma * (10 - 12 * s2 + b * (2 + kappa) / (1 + eta) + (2 - 4 * s2) * cos2)
        return _Polar(
            size * p * (s2 * cos2 - b * (1 + kappa / (1 + eta) + 2 * eta / rho)),
            size * along,
            size * c * ((3 + 4 * kappa) * sin2 - 6 * centre - 2 * sigma * (3 + cos2)),
            size * self.h / p * (b * sigma * (eta + rho * rho / (1 + eta)) - 2 * rho * rho * s2 * sin2),
            self.h * s2 * twist,
            s * c * twist,
        )

    def energy(self) -> float:
        """Conserved under J2, where this is the osculating orbit."""
        height = math.sin(self.i) * math.sin(self.latitude)
        kinetic = (self.climb**2 + (self.h / self.r) ** 2) / 2
        return kinetic - MU / self.r * (1 - _K2 * (3 * height * height - 1) / self.r**2)


def osculating_from_mean(mean: Elements) -> Elements:
    polar = _Polar.of(mean)
    return polar.plus(polar.short_period(), 1).elements()


def mean_from_osculating(osculating: Elements) -> Elements:
    """The inverse of `osculating_from_mean`. Angles are not wrapped."""
    mean = polar = _Polar.of(osculating)
    for _ in range(5):
        mean = polar.plus(mean.short_period(), -1)
    return mean.elements()


def _binding(a: float, e: float, i: float, second_order: bool) -> float:
    """The averaged energy, over -μ/2a."""
    gamma, eta, c2 = _K2 / (a * a), math.sqrt(1 - e * e), math.cos(i) ** 2
    binding = 1 + gamma * (3 * c2 - 1) / eta**3
    if second_order:
        terms = (5 - 18 * c2 + 5 * c2 * c2) * eta * eta + 4 * (1 - 3 * c2) ** 2 * eta
        binding += 3 / 16 * gamma * gamma * (terms - 5 * (1 - 2 * c2 - 7 * c2 * c2)) / eta**7
    return binding


def _plane_axes(orbit: Elements) -> Array:
    """Rows: toward the node, a quarter of a turn beyond it, and the normal."""
    cos, sin, cos_i, sin_i = math.cos(orbit.raan), math.sin(orbit.raan), math.cos(orbit.i), math.sin(orbit.i)
    return np.array([[cos, sin, 0.0], [-sin * cos_i, cos * cos_i, sin_i], [sin * sin_i, -cos * sin_i, cos_i]])


class MeanOrbit(NamedTuple):
    """Motion under J2 in closed form.

    The short-period terms leave `elements.a` wrong by metres, which would add up along the track. So the
    rates come from `energy_a`, the mean semi-major axis that has the orbit's conserved energy.
    """

    elements: Elements
    energy_a: float
    second_order: bool = False

    @classmethod
    def from_eci(cls, state_eci: ArrayLike, *, second_order: bool = False) -> Self:
        osculating = Elements.from_eci(state_eci)
        mean = mean_from_osculating(osculating)
        a, energy = mean.a, _Polar.of(osculating).energy()
        for _ in range(3):
            a = -MU / (2 * energy) * _binding(a, mean.e, mean.i, second_order)
        return cls(mean, a, second_order)

    @property
    def rates(self) -> Rates:
        return secular_rates(self.energy_a, self.elements.e, self.elements.i, second_order=self.second_order)

    def after(self, time_s: float) -> Self:
        mean, rates = self.elements, self.rates
        later = mean._replace(
            raan=mean.raan + rates.raan * time_s,
            argp=mean.argp + rates.argp * time_s,
            true_anomaly=true_from_mean(mean.mean_anomaly + rates.mean_anomaly * time_s, mean.e),
        )
        return self._replace(elements=later)

    def offset_from(self, other: "MeanOrbit") -> Array:
        """Six differences that are regular at e = 0 and i = 0, in axes at the other orbit's node.

        They are δa/a, the tilt about the node (δi), the tilt across it (δΩ sin i), the mean angle ahead, and
        the difference of the eccentricity vectors, along the node and across it.
        """
        mine, base = self.elements, other.elements
        (nx, ny, _), (bx, by, _), normal = (_plane_axes(mine) @ _plane_axes(base).T).tolist()
        node = math.atan2(ny - bx, nx + by)  # where this orbit's node lies in the other's plane
        ahead = node + mine.argp + mine.mean_anomaly - base.argp - base.mean_anomaly
        return np.array(
            [
                self.energy_a / other.energy_a - 1,
                math.atan2(-normal[1], normal[2]),
                normal[0],
                math.remainder(ahead, math.tau),
                mine.e * math.cos(node + mine.argp) - base.e * math.cos(base.argp),
                mine.e * math.sin(node + mine.argp) - base.e * math.sin(base.argp),
            ]
        )

    def to_eci(self, *, exact_energy: bool = False) -> Array:
        """The osculating state. With `exact_energy`, its speed is trimmed to the energy of `energy_a`.

        Ask for that when the state is to be integrated; leave it out to invert `from_eci` exactly.
        """
        osculating = osculating_from_mean(self.elements)
        state = osculating.to_eci()
        if exact_energy:
            _, e, i, *_ = self.elements
            wanted = -MU / (2 * self.energy_a) * _binding(self.energy_a, e, i, self.second_order)
            lacking = wanted - _Polar.of(osculating).energy()
            state[3:] *= np.sqrt(1 + 2 * lacking / (state[3:] @ state[3:]))
        return state
