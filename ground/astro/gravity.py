"""Gravity fields in spherical harmonics: their names, the built-in one, and the kernel's table."""

import math
import re
from functools import lru_cache

import numpy as np

from ground.astro.orbit import EARTH_RADIUS, MU, Array
from ground.errors import InputError

__all__: list[str] = []

# Degree, order, and the fully normalised C and S, for Homing's own MU and EARTH_RADIUS.
Coefficient = tuple[int, int, float, float]

ZONAL_DEGREE = {"point": 0, "j2": 2, "j6": 6}
BUILT_IN_DEGREE = 8
# The kernel's harmonics are not normalised. At this degree they reach 1e120, well within a double.
MAX_DEGREE = 70
# The Earth's largest, C(2, 0), is half of this.
MAX_COEFFICIENT = 1e-3

# EGM96, tide-free (Lemoine et al. 1998, NASA/TP-1998-206861), as NGA and ICGEM publish it.
_EGM96_MU, _EGM96_RADIUS = 3.986004415e14, 6378136.3
_EGM96 = (
    (2, 0, -0.484165371736e-03, 0.0),
    (2, 1, -0.186987635955e-09, 0.119528012031e-08),
    (2, 2, 0.243914352398e-05, -0.140016683654e-05),
    (3, 0, 0.957254173792e-06, 0.0),
    (3, 1, 0.202998882184e-05, 0.248513158716e-06),
    (3, 2, 0.904627768605e-06, -0.619025944205e-06),
    (3, 3, 0.721072657057e-06, 0.141435626958e-05),
    (4, 0, 0.539873863789e-06, 0.0),
    (4, 1, -0.536321616971e-06, -0.473440265853e-06),
    (4, 2, 0.350694105785e-06, 0.662671572540e-06),
    (4, 3, 0.990771803829e-06, -0.200928369177e-06),
    (4, 4, -0.188560802735e-06, 0.308853169333e-06),
    (5, 0, 0.685323475630e-07, 0.0),
    (5, 1, -0.621012128528e-07, -0.944226127525e-07),
    (5, 2, 0.652438297612e-06, -0.323349612668e-06),
    (5, 3, -0.451955406071e-06, -0.214847190624e-06),
    (5, 4, -0.295301647654e-06, 0.496658876769e-07),
    (5, 5, 0.174971983203e-06, -0.669384278219e-06),
    (6, 0, -0.149957994714e-06, 0.0),
    (6, 1, -0.760879384947e-07, 0.262890545501e-07),
    (6, 2, 0.481732442832e-07, -0.373728201347e-06),
    (6, 3, 0.571730990516e-07, 0.902694517163e-08),
    (6, 4, -0.862142660109e-07, -0.471408154267e-06),
    (6, 5, -0.267133325490e-06, -0.536488432483e-06),
    (6, 6, 0.967616121092e-08, -0.237192006935e-06),
    (7, 0, 0.909789371450e-07, 0.0),
    (7, 1, 0.279872910488e-06, 0.954336911867e-07),
    (7, 2, 0.329743816488e-06, 0.930667596042e-07),
    (7, 3, 0.250398657706e-06, -0.217198608738e-06),
    (7, 4, -0.275114355257e-06, -0.123800392323e-06),
    (7, 5, 0.193765507243e-08, 0.177377719872e-07),
    (7, 6, -0.358856860645e-06, 0.151789817739e-06),
    (7, 7, 0.109185148045e-08, 0.244415707993e-07),
    (8, 0, 0.496711667324e-07, 0.0),
    (8, 1, 0.233422047893e-07, 0.590060493411e-07),
    (8, 2, 0.802978722615e-07, 0.654175425859e-07),
    (8, 3, -0.191877757009e-07, -0.863454445021e-07),
    (8, 4, -0.244600105471e-06, 0.700233016934e-07),
    (8, 5, -0.255352403037e-07, 0.891462164788e-07),
    (8, 6, -0.657361610961e-07, 0.309238461807e-06),
    (8, 7, 0.672811580072e-07, 0.747440473633e-07),
    (8, 8, -0.124092493016e-06, 0.120533165603e-06),
)


def field_size(gravity: str) -> tuple[int, int]:
    """The degree and order that a name like "8x8" stands for."""
    found = re.fullmatch(r"(\d{1,4})x(\d{1,4})", gravity, re.ASCII)
    if not found:
        raise InputError(
            f'gravity is "{gravity[:40]}"; it must be "j6", "j2", "point", or a degree and order like "8x8"'
        )
    degree, order = int(found[1]), int(found[2])
    if not 2 <= degree <= MAX_DEGREE or order > degree:
        raise InputError(
            f'gravity is "{gravity}"; its degree must be from 2 to {MAX_DEGREE}, and its order no higher'
        )
    return degree, order


def indices(degree: int, order: int) -> list[tuple[int, int]]:
    """The degree and order of each coefficient of a field."""
    return [(n, m) for n in range(2, degree + 1) for m in range(min(n, order) + 1)]


def normalisation(n: int, m: int) -> float:
    """An unnormalised coefficient over its fully normalised form."""
    return math.sqrt((2 if m else 1) * (2 * n + 1) / math.perm(n + m, 2 * m))


def rescaled(coefficient: Coefficient, mu: float, radius_m: float) -> Coefficient:
    """A coefficient of a model that has its own constants, as the same force with Homing's."""
    n, m, cosine, sine = coefficient
    scale = mu / MU * (radius_m / EARTH_RADIUS) ** n
    return n, m, cosine * scale, sine * scale


def truncated(gravity: str, coefficients: tuple[Coefficient, ...] = ()) -> list[Coefficient]:
    """The part of these coefficients, or else of EGM96, that a name like "8x8" asks for."""
    degree, order = field_size(gravity)
    if not coefficients and degree > BUILT_IN_DEGREE:
        raise InputError(
            f'gravity is "{gravity}", but the built-in field ends at degree {BUILT_IN_DEGREE}; '
            "give a larger one as gravity_file"
        )
    given = coefficients or [rescaled(row, _EGM96_MU, _EGM96_RADIUS) for row in _EGM96]
    rows = {row[:2]: row for row in given}
    try:
        return [rows[index] for index in indices(degree, order)]
    except KeyError as error:
        n, m = error.args[0]
        raise InputError(f'gravity is "{gravity}", but the field has no degree {n} and order {m}') from None


@lru_cache(maxsize=8)
def kernel_terms(gravity: str, coefficients: tuple[Coefficient, ...] = ()) -> Array:
    """An hm_gravity_term in each row: equation 3.33 of Montenbruck and Gill (2000), sorted by harmonic."""
    degree, order = field_size(gravity)
    # The real part weighs V, and the imaginary part W.
    weights = np.zeros((degree + 2, order + 2, 3), dtype=complex)
    for n, m, cosine, sine in truncated(gravity, coefficients):
        k = complex(cosine, sine if m else 0) * normalisation(n, m) * MU / EARTH_RADIUS**2
        weights[n + 1, m, 2] -= (n - m + 1) * k
        weights[n + 1, m + 1, :2] -= np.array([k, 1j * k]) / (2 if m else 1)
        if m:
            weights[n + 1, m - 1, :2] += np.array([k, -1j * k]) * (n - m + 2) * (n - m + 1) / 2
    return np.array(
        [
            ((2 * n + 1) / (n + 1 - m), (n + m) / (n + 1 - m), *weights[n, m].real, *weights[n, m].imag)
            for m in range(order + 2)
            for n in range(m, degree + 2)
        ]
    )
