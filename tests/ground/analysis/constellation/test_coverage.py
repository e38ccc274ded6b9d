"""Figures are recomputed from the formulas and claims of Al-Ani (2006)."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from ground.analysis.constellation.coverage import EARTH_RATE, Sites, earth_fixed, look_angles, score
from ground.analysis.constellation.pattern import walker
from ground.astro.orbit import EARTH_RADIUS
from ground.astro.propagator import propagate


def test_azimuth_runs_east_from_north():
    declination, longitude = np.radians([10, -30])
    star = 1e18 * np.array([[math.cos(longitude), math.sin(longitude), math.tan(declination)]])
    elevation, azimuth, _ = look_angles(Sites.at(math.radians(36), 0.0), star)
    assert np.degrees([elevation.item(), azimuth.item()]) == approx([52.37778114, 233.7671245], abs=1e-6)


def test_the_geostationary_horizon():
    ring = earth_fixed(walker(3, 1, 0, EARTH_RADIUS + 35786004.09, 0.0))
    edges = Sites.at(np.radians([81.29951276, 72.38986756]), np.radians([0, 60]), flattening=0)
    assert np.degrees(look_angles(edges, ring)[0].max(axis=1)) == approx([0, 0], abs=1e-6)


@pytest.mark.parametrize(("mask_deg", "fewest"), [(0, [6, 7, 6, 5, 5, 6]), (5, [4, 6, 6, 4, 5, 5])])
def test_fewest_in_view_of_24_6_f(mask_deg, fewest):
    # By the pattern's symmetries, a twelfth of the globe and a quarter of an orbit hold every case.
    sites = Sites.at(*np.radians(np.meshgrid(np.arange(0, 91, 2), np.arange(0, 60, 2))), flattening=0)
    found = []
    for phasing in range(6):
        pattern = walker(24, 6, phasing, EARTH_RADIUS + 20200e3, math.radians(55))
        skies = (
            earth_fixed(replace(pattern, phase=pattern.phase + math.radians(step))) for step in range(90)
        )
        found.append(min(score(sites, sky, math.radians(mask_deg)).in_view.min() for sky in skies))
    assert found == fewest


def test_gdop_of_one_overhead_and_three_on_the_horizon():
    site = Sites.at(0.0, 0.0)
    sky = site.position + 2e7 * np.array(
        [[1, 0, 0], *([1e-9, math.sin(a), math.cos(a)] for a in np.radians([0, 120, 240]))]
    )
    assert score(site, sky).gdop == approx([math.sqrt(3)])
    assert score(site, sky[:3]).gdop == [math.inf]


def test_satellites_on_one_cone_fix_no_position():
    site = Sites.at(0.0, 0.0)
    found = score(site, site.position + 1e7 * np.array([[1, math.sin(a), math.cos(a)] for a in range(5)]))
    assert (found.in_view, found.gdop) == ([5], [math.inf])


def test_gdop_matches_its_definition_in_local_axes():
    sites, sky = Sites.over_the_globe(40), earth_fixed(walker(27, 3, 1, 29.6e6, 0.98), 5000)
    for elevation, azimuth, _, gdop in zip(
        *look_angles(sites, sky), score(sites, sky, 0.2).gdop, strict=True
    ):
        up, around = elevation[elevation > 0.2], azimuth[elevation > 0.2]
        rows = np.column_stack((np.cos(up) * np.sin(around), np.cos(up) * np.cos(around), np.sin(up), up**0))
        assert gdop == approx(np.linalg.norm(np.linalg.pinv(rows)))


def test_positions_follow_an_integrated_orbit_over_a_turning_earth():
    pattern, time = walker(2, 2, 1, 7.2e6, 0.9, 0.4, 0.3), 5 * 86400
    x, y, z = propagate(pattern[1].to_eci(), [time], gravity="j2")[0, :3]
    turned = complex(x, y) * np.exp(-1j * EARTH_RATE * time)
    assert earth_fixed(pattern, time)[1] == approx([turned.real, turned.imag, z], abs=6000)
