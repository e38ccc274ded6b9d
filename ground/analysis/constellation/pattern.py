"""Sets of circular orbits, and the Walker patterns among them."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ground.analysis.transfers import check_radius
from ground.astro.mean_elements import MeanOrbit, Rates, secular_rates
from ground.astro.orbit import Array, Elements
from ground.errors import InputError

__all__: list[str] = []

MAX_SLOTS = 5000


class Circle(NamedTuple):
    """One mean circular orbit; `phase` is the mean argument of latitude."""

    radius: float
    inclination: float
    raan: float
    phase: float

    @property
    def rates(self) -> Rates:
        return secular_rates(self.radius, 0, self.inclination, second_order=True)

    def after(self, time_s: float) -> "Circle":
        raan, phase = self.raan + self.rates.raan * time_s, self.phase + self.rates.arg_latitude * time_s
        return self._replace(raan=raan % math.tau, phase=phase % math.tau)

    @property
    def mean_orbit(self) -> MeanOrbit:
        elements = Elements(self.radius, 0.0, self.inclination, self.raan, 0.0, self.phase)
        return MeanOrbit(elements, self.radius, second_order=True)

    def to_eci(self) -> Array:
        """The osculating state, with the energy that keeps it in step with this circle."""
        return self.mean_orbit.to_eci(exact_energy=True)


@dataclass(frozen=True)
class Circles:
    """Mean circular orbits at t = 0, one for each satellite or slot. Metres and radians."""

    radius: Array
    inclination: Array
    raan: Array
    phase: Array

    @classmethod
    def of(cls, radius: ArrayLike, inclination: ArrayLike, raan: ArrayLike, phase: ArrayLike) -> "Circles":
        """Each value is one number, or one for each orbit."""
        columns = (np.atleast_1d(np.asarray(x, float)) for x in (radius, inclination, raan, phase))
        circles = cls(*np.broadcast_arrays(*columns))
        for extreme in (circles.radius.min(), circles.radius.max()):
            check_radius("An orbit", float(extreme))
        return circles

    def __len__(self) -> int:
        return len(self.radius)

    def __getitem__(self, index: int) -> Circle:
        return Circle(*(float(x[index]) for x in (self.radius, self.inclination, self.raan, self.phase)))

    def take(self, indices: NDArray[np.intp]) -> "Circles":
        return Circles(
            self.radius[indices], self.inclination[indices], self.raan[indices], self.phase[indices]
        )

    def planes(self) -> tuple["Circles", NDArray[np.intp]]:
        """One orbit for each distinct radius and plane, and which of those every orbit shares."""
        rows = np.column_stack((self.radius, self.inclination, self.raan))
        _, first, shared = np.unique(rows, axis=0, return_index=True, return_inverse=True)
        return self.take(first), shared.ravel()


def walker(
    slots: int,
    planes: int,
    phasing: int,
    radius: float,
    inclination: float,
    raan: float = 0.0,
    phase: float = 0.0,
    *,
    star: bool = False,
) -> Circles:
    """The pattern slots/planes/phasing, plane after plane. A star spreads its nodes over half a turn."""
    if not 1 <= slots <= MAX_SLOTS:
        raise InputError(f"A pattern has from 1 to {MAX_SLOTS} satellites, not {slots}.")
    if planes < 1 or slots % planes:
        raise InputError(f"{planes} planes do not divide {slots} satellites.")
    if not 0 <= phasing < planes:
        raise InputError(f"With {planes} planes the phasing must be from 0 to {planes - 1}, not {phasing}.")
    plane, seat = np.divmod(np.arange(slots), slots // planes)
    return Circles.of(
        radius,
        inclination,
        (raan + (math.pi if star else math.tau) * plane / planes) % math.tau,
        (phase + math.tau * (seat * planes + plane * phasing) / slots) % math.tau,
    )


def wrap(angle: float) -> float:
    return math.remainder(angle, math.tau)
