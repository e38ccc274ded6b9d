"""Mean relative orbital elements, against the numerical propagator and their own derivative."""

import math

import numpy as np
import pytest

from c_kernels._flight import ffi, lib
from ground.astro.orbit import J2, Elements
from ground.astro.propagator import propagate_pair

TARGET = Elements(6978e3, 0.001, math.radians(97.8), 0.7, 1.0, 0.3)
ELEMENTS = (0.0, -30000.0, 100.0, 600.0, 0.0, 400.0)


def elements_of(target, offset, j2=J2):
    found = ffi.new("double[6]")
    lib.hm_relative_elements(list(target), list(offset), j2, found)
    return np.array(list(found))


def offset_of(target, elements):
    offset = ffi.new("double[6]")
    lib.hm_offset_from_elements(list(target), elements, J2, offset)
    return np.array(list(offset))


def test_the_inverse_gives_the_elements_back():
    target = TARGET.to_eci()
    assert elements_of(target, offset_of(target, ELEMENTS)) == pytest.approx(ELEMENTS, abs=1e-6)


def test_mean_elements_hold_still_over_an_orbit_where_osculating_ones_swing():
    target = TARGET.to_eci()
    times = np.linspace(0, TARGET.period, 40)
    flown = propagate_pair(target, target + offset_of(target, ELEMENTS), times, gravity="j2")
    pairs = list(zip(flown.target_eci, flown.chaser_eci - flown.target_eci, strict=True))
    assert np.ptp([elements_of(*pair)[0] for pair in pairs]) < 1
    assert np.ptp([elements_of(*pair, j2=0.0)[0] for pair in pairs]) > 150
    # What is left is of the order of J2 times the relative eccentricity, and its secular turn.
    assert np.ptp([elements_of(*pair) for pair in pairs], axis=0).max() < 15 * J2 * 600


def test_the_matrix_is_the_derivative_and_has_that_inverse():
    target = list(Elements(6978e3, 0.0, 1.7, 0.7, 1.0, 0.3).to_eci())
    matrix, inverse, offset = ffi.new("double[6][6]"), ffi.new("double[6][6]"), ffi.new("double[6]")
    lib.hm_elements_matrix(target, matrix)
    lib.hm_elements_inverse(target, inverse)
    matrix, inverse = (np.array([list(row) for row in rows]) for rows in (matrix, inverse))
    lvlh = (3.0, -2.0, 1.0, 0.004, -0.001, 0.002)
    lib.hm_eci_from_lvlh(target, lvlh, offset)
    assert matrix @ lvlh == pytest.approx(elements_of(target, offset, j2=0.0), abs=1e-4)
    assert matrix @ inverse == pytest.approx(np.eye(6), abs=1e-12)
