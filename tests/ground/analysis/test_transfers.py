"""Figures are recomputed from the examples of Lehoucq (2018) and Al-Ani (2006), with their constants."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from ground.analysis.search import root
from ground.analysis.transfers import (
    Engine,
    bielliptic,
    break_even_radius,
    coaxial_routes,
    escape_and_return_cost,
    half_period,
    highest_apoapsis,
    hohmann,
    phasing,
    plane_angle,
)
from ground.astro.burn import Burn
from ground.astro.orbit import EARTH_RADIUS, G0, MU, Elements
from ground.astro.propagator import propagate
from ground.errors import InputError

LEHOUCQ_MU, AL_ANI_MU = 3.986e14, 3.9860047e14
radii = st.floats(6.6e6, 1e8)


def test_ellipse_to_circle():
    route, other = coaxial_routes((6858e3, 7178e3), (22378e3, 22378e3), mu=LEHOUCQ_MU)
    speeds = [(impulse.speed_before_m_s, impulse.speed_after_m_s) for impulse in route.impulses]
    assert np.ravel(speeds) == approx([7710.187718, 9432.71174, 2890.764908, 4220.44274], abs=1e-5)
    momenta = np.ravel(speeds) * [6858, 6858, 22378, 22378] / 1e3
    assert momenta == approx([52876.46737, 64689.53711, 64689.53711, 94445.06763], abs=1e-4)
    assert [impulse.along_m_s for impulse in route.impulses] == approx([1722.524022, 1329.677832], abs=1e-5)
    assert (route.delta_v_m_s, other.delta_v_m_s) == approx((3052.201854, 3082.603262), abs=1e-5)
    assert route.time_s == approx(8794.540674, abs=1e-5)


def test_leaving_from_periapsis_is_not_always_cheaper():
    routes = coaxial_routes((7e6, 40e6), (20e6, 25e6), mu=LEHOUCQ_MU)
    assert [route.delta_v_m_s for route in routes] == approx([1535.951493, 1303.736085], abs=1e-5)


def test_bielliptic_against_hohmann():
    two, three = hohmann(7e6, 105e6, mu=LEHOUCQ_MU), bielliptic(7e6, 105e6, 210e6, mu=LEHOUCQ_MU)
    assert two.impulses[0].speed_before_m_s == approx(7546.049108, abs=1e-5)
    assert (two.delta_v_m_s, three.delta_v_m_s) == approx((4046.328799, 4028.514938), abs=1e-5)
    assert (two.time_s, three.time_s) == approx((65942.17476, 488868.363), abs=1e-3)
    assert [sum(orbit) / 2 for orbit in (two.orbits_m[1], *three.orbits_m[1:3])] == [56e6, 108.5e6, 157.5e6]
    assert [burn.along_m_s for burn in three.impulses] == approx([2952.140334, 774.9589364, -301.4156673])


def test_break_even():
    betas = [break_even_radius(7e6, alpha * 7e6) / 7e6 for alpha in (12, 13, 14, 15)]
    assert betas == approx([815.8202505, 48.90484333, 26.10461128, 18.19028151], abs=1e-5)
    assert break_even_radius(7e6, 11.9387654 * 7e6) is None
    assert break_even_radius(7e6, 11.9387655 * 7e6) > 1e12
    assert break_even_radius(7e6, 15.58171 * 7e6) > 15.58171 * 7e6
    assert break_even_radius(7e6, 15.58172 * 7e6) == 15.58172 * 7e6
    assert break_even_radius(98e6, 7e6) == break_even_radius(7e6, 98e6)


def test_the_highest_apoapsis_uses_all_the_time():
    assert 6e5 - 1e-6 < bielliptic(7e6, 105e6, highest_apoapsis(7e6, 105e6, 6e5)).time_s <= 6e5
    assert highest_apoapsis(7e6, 105e6, 1e5) is None


def test_geostationary_phasing():
    radius = (LEHOUCQ_MU * (86164 / math.tau) ** 2) ** (1 / 3)
    transfer = phasing(radius, math.radians(-12), 3, mu=LEHOUCQ_MU)
    first, second = transfer.impulses
    assert transfer.time_s / 3 == approx(87121.37778, abs=1e-4)
    assert transfer.orbits_m[1] == approx((42164124.52, 42787627.13), abs=0.01)
    assert (first.speed_before_m_s, first.speed_after_m_s) == approx((3074.66004, 3085.922632), abs=1e-5)
    assert (first.along_m_s, second.along_m_s) == approx((11.26259201, -11.26259201), abs=1e-7)
    assert transfer.delta_v_m_s == approx(22.52518403, abs=1e-7)


@pytest.mark.parametrize(
    ("radius", "one_burn", "three_burns", "node_for_120_m_s"),
    [(23616e3, 5899.301249, 3403.45524, 2.018767929), (29994137.0, 5234.624804, 3019.986685, 2.275136617)],
)
def test_the_true_cost_of_a_galileo_plane(radius, one_burn, three_burns, node_for_120_m_s):
    def cost(node):
        turn = plane_angle(math.radians(56), math.radians(56), math.radians(node))
        return hohmann(radius, radius, turn, mu=AL_ANI_MU).delta_v_m_s

    assert math.degrees(plane_angle(*np.radians([56, 56, 120]))) == approx(91.77387107, abs=1e-7)
    assert cost(120) == approx(one_burn, abs=1e-5)
    assert escape_and_return_cost(radius, radius, AL_ANI_MU) == approx(three_burns, abs=1e-4)
    assert root(lambda node: cost(node) - 120, 0, 10) == approx(node_for_120_m_s, abs=1e-7)


def test_direct_costs_in_low_orbit():
    low, high, turn = EARTH_RADIUS + 600e3, EARTH_RADIUS + 800e3, plane_angle(*np.radians([53, 53, 60]))
    assert hohmann(low, high, mu=AL_ANI_MU).delta_v_m_s == approx(106.0285854, abs=1e-6)
    assert hohmann(high, high, turn, mu=AL_ANI_MU).delta_v_m_s == approx(5951.297328, abs=1e-5)


@pytest.mark.parametrize(
    ("altitude_km", "minutes"),
    [
        (23616, 861.6170234),
        (23216, 844.4389065),
        (23205.74452, 844),
        (23616 - 6378.137, 601.9622058),
        (20200, 11.97830226 * 60),
        (10000, 5.794356526 * 60),
        (2000, 2.119969686 * 60),
        (35786.00409, 86164 / 60),
    ],
)
def test_periods(altitude_km, minutes):
    radius = EARTH_RADIUS + altitude_km * 1e3
    assert half_period(radius, radius, AL_ANI_MU) / 30 == approx(minutes, abs=1e-5)


def test_propellant_and_burn_time():
    engine = Engine(850, 220 * 9.81 / G0, 4)
    assert (engine.propellant_kg(120), engine.burn_time_s(120)) == approx((45.97170687, 24804.03444))
    assert engine.propellant_kg(50) + engine.propellant_kg(70, spent=50) == approx(45.97170687)
    assert Engine(150, 30 / G0).propellant_kg(1.01704655) == approx(5)


@given(radii, radii, st.floats(0, math.pi))
def test_no_share_of_the_turn_beats_the_chosen_one(start, end, turn):
    shares = np.linspace(0, turn, 181)
    swept = min(hohmann(start, end, turn, first_turn=share).delta_v_m_s for share in shares)
    assert hohmann(start, end, turn).delta_v_m_s <= swept + 1e-6


def flown(transfer):
    """The final elements, with each burn flown in the numerical propagator."""
    radius, first = transfer.orbits_m[0][0], transfer.impulses[0]
    burns = [
        Burn(impulse.time_s, 0, (impulse.along_m_s, -((-1) ** k) * impulse.across_m_s, 0))
        for k, impulse in enumerate(transfer.impulses)
    ]
    state = [radius, 0, 0, 0, first.speed_before_m_s, 0]
    return Elements.from_eci(propagate(state, [transfer.time_s], gravity="point", burns=burns)[0])


@pytest.mark.parametrize("transfer", [hohmann(6678e3, 42164e3, 0.5), bielliptic(9e6, 42164e3, 9e7, 0.5)])
def test_a_flown_transfer_ends_on_its_circle_in_its_plane(transfer):
    assert flown(transfer)[:3] == approx((42164e3, 0, 0.5), rel=1e-8, abs=1e-8)


@pytest.mark.parametrize("opposed", [False, True])
def test_both_flown_routes_end_on_the_same_ellipse(opposed):
    for from_apoapsis, route in enumerate(coaxial_routes((7e6, 12e6), (20e6, 30e6), opposed=opposed)):
        final = flown(route)
        assert (final.a, final.e) == approx((25e6, 0.2))
        assert math.cos(final.argp) == approx(-1 if opposed != from_apoapsis else 1)


@pytest.mark.parametrize("lead", [0.4, -2.0])
def test_flown_phasing_gains_its_angle(lead):
    transfer = phasing(8e6, lead, 4)
    final = flown(transfer)
    gained = final.argp + final.true_anomaly - math.sqrt(MU / 8e6**3) * transfer.time_s
    assert (math.remainder(gained, math.tau), final.e) == approx((lead, 0), abs=1e-8)


def test_phasing_never_dips_into_the_earth():
    assert phasing(6778e3, 1.0, 1) is None
    assert phasing(6778e3, 7.0, 1) is None
    assert phasing(6778e3, 0.1, 10, min_radius=6770e3) is None


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: hohmann(400e3, 7e6), "meets the Earth"),
        (lambda: hohmann(7e6, math.nan), "must be a number"),
        (lambda: hohmann(7e6, 8e6, -0.1), "from 0 to 180"),
        (lambda: bielliptic(7e6, 9e6, 8e6), "must not be below"),
        (lambda: coaxial_routes((8e6, 7e6), (9e6, 9e6)), "below its periapsis"),
        (lambda: Engine(0, 300), "mass"),
    ],
)
def test_bad_input_is_refused_with_the_reason(call, reason):
    with pytest.raises(InputError, match=reason):
        call()
