"""The validity studies of Kara-Zaitri (2010), chapter 3, as recomputed by independent code."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

from ground.analysis.relative import elements_from_relative, linear_map, relative_from_elements
from ground.analysis.relative.maps import curved_from_straight, rolling_from_lvlh, straight_from_curved
from ground.astro.orbit import Elements

TARGET = Elements(16_378_137, 0.1, math.pi / 4, math.pi / 5, math.pi / 6, math.pi / 7)


def shares_wrong(exact, linear):
    """Of the position and of the velocity."""
    return np.linalg.norm((exact - linear).reshape(2, 3), axis=1) / np.linalg.norm(
        exact.reshape(2, 3), axis=1
    )


def validity(element, offset):
    change = offset * np.eye(6)[element]
    return shares_wrong(
        relative_from_elements(TARGET, Elements(*(TARGET + change))), linear_map(TARGET) @ change
    )


@pytest.mark.parametrize(
    ("element", "offset", "shares", "offsets_at_5_percent"),
    [
        (0, 1_637_000, (0, 0.0236351), (None, 3_699_000)),
        (1, 0.1, (0.0141671, 0.0394771), (0.4696, 0.1255)),
        (2, 0.01, (0.00500001, 0.00854454), (0.09999, 0.05857)),
        (3, 0.01, (0.00500001, 0.00488544), (0.09999, 0.1066)),
        (4, 0.01, (0.00500001, 0.00500001), (0.09999, 0.09999)),
        (5, 0.01, (0.00458483, 0.00435553), (0.109, 0.1118)),
    ],
)
def test_the_linear_map_is_as_wrong_as_the_reference_says(element, offset, shares, offsets_at_5_percent):
    assert_allclose(validity(element, offset), shares, rtol=1e-5, atol=1e-12)
    for part, expected in enumerate(offsets_at_5_percent):
        if expected:
            found = brentq(
                lambda size, part: validity(element, size)[part] - 0.05, expected / 2, expected * 1.5, (part,)
            )
            assert found == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("i_deg", "with_roll", "without"),
    [
        (1, 0.02747, 0.027631),
        (15, 0.016498, 0.018078),
        (30, 0.011896, 0.013535),
        (45, 0.011365, 0.012275),
        (60, 0.012356, 0.01267),
        (75, 0.013552, 0.013608),
        (90, 0.01456, 0.01456),
    ],
)
def test_the_roll_rate_gains_a_little(i_deg, with_roll, without):
    target = Elements(8_178_137, 0.3, *np.radians([i_deg, 45, 0, 72]))
    change = np.array([0, 1e-4, *np.radians([-1, -1, 0, -1])])
    roll, linear = rolling_from_lvlh(target.to_eci()), linear_map(target) @ change
    exact = roll @ relative_from_elements(target, Elements(*(target + change)))
    assert shares_wrong(exact, roll @ linear)[1] == pytest.approx(with_roll, rel=1e-4)
    assert shares_wrong(exact, linear)[1] == pytest.approx(without, rel=1e-4)


def test_the_exact_maps_invert():
    chaser = Elements(*(TARGET + np.array([900, 1e-3, 2e-3, -1e-3, 3e-3, -2e-3])))
    relative = relative_from_elements(TARGET, chaser)
    assert_allclose(elements_from_relative(TARGET, relative), chaser, rtol=1e-12)
    assert_allclose(straight_from_curved(TARGET, curved_from_straight(TARGET, relative)), relative, atol=1e-7)
