"""How much the Earth's gravity that a model leaves out can move an orbit.

Kaula's rule gives each normalised coefficient of degree l as about 1e-5 / l², and there are 2 l + 1 of them.
"""

import math

import numpy as np

from ground.astro.orbit import EARTH_RADIUS, MU, Array

__all__: list[str] = []

_HIGHEST_DEGREE = 120
# The tide of the Sun and Moon together, for each metre from the Earth's centre.
_TIDE_PER_S2 = 2.5e-13


def unmodelled_m_s2(radius_m: float) -> float:
    """The RMS acceleration that a zonal field leaves out: the tesseral harmonics, the Sun and the Moon."""
    degrees, potentials = _kaula(radius_m, 2)
    gradients = potentials * np.sqrt((degrees + 1) * (2 * degrees + 1))
    return MU / radius_m**2 * float(np.linalg.norm(gradients)) + _TIDE_PER_S2 * radius_m


def drift_m_s(radius_m: float, degree: int) -> float:
    """The RMS drift along the track of a state that is carried in a field cut off at this degree.

    An error δU in the potential, as a share of the whole, gives δa = 2 a δU and a drift of 1.5 n δa.
    """
    return 3 * math.sqrt(MU / radius_m) * float(np.linalg.norm(_kaula(radius_m, degree + 1)[1]))


def _kaula(radius_m: float, lowest: int) -> tuple[Array, Array]:
    """Each degree, and its RMS share of the potential at this radius."""
    degrees = np.arange(lowest, _HIGHEST_DEGREE + 1, dtype=float)
    return degrees, 1e-5 * np.sqrt(2 * degrees + 1) / degrees**2 * (EARTH_RADIUS / radius_m) ** degrees
