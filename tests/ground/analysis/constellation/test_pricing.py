"""Patterns, prices and assignments. Figures are recomputed from the examples and method of Al-Ani (2006)."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from pytest import approx

from ground.analysis.constellation.assignment import assign
from ground.analysis.constellation.pattern import Circle, Circles, walker, wrap
from ground.analysis.constellation.pricing import Limits, cheapest_routes, hohmann_share
from ground.analysis.search import root
from ground.analysis.transfers import hohmann
from ground.astro.mean_elements import secular_rates
from ground.astro.orbit import EARTH_RADIUS, J2, MU
from ground.errors import InputError, NoSolutionError

DAY, GALILEO = 86400, 29994137.0
FLOOR = EARTH_RADIUS + 300e3


@pytest.mark.parametrize(("slots", "in_plane", "between_planes"), [(27, 40, 13.33333333), (6, 180, 60)])
def test_walker_spacings(slots, in_plane, between_planes):
    pattern = walker(slots, 3, 1, GALILEO, 1.0)
    assert np.degrees(pattern.raan) == approx(np.repeat([0, 120, 240], slots // 3))
    assert np.degrees(pattern.phase[[0, 1, slots // 3]]) == approx([0, in_plane, between_planes])


def test_a_star_spreads_over_half_a_turn():
    assert np.degrees(walker(6, 6, 0, 7e6, 1.5, star=True).raan) == approx([0, 30, 60, 90, 120, 150])


@pytest.mark.parametrize(
    ("pattern", "reason"),
    [
        ((25, 3, 1), "do not divide"),
        ((24, 0, 0), "do not divide"),
        ((24, 3, 3), "phasing"),
        ((10**9, 1, 0), "5000"),
    ],
)
def test_bad_patterns_are_refused(pattern, reason):
    with pytest.raises(InputError, match=reason):
        walker(*pattern, 7e6, 1.0)


def test_the_hungarian_example():
    cost = np.array([[8, 3, 1, 5], [11, 7, 1, 6], [7, 8, 6, 8], [11, 6, 4, 9]])
    assert assign(cost).tolist() == [3, 2, 0, 1]
    assert cost[range(4), assign(cost)].sum() == 19


@given(arrays(float, (4, 5), elements=st.sampled_from([1, 2, 3, 5, 8, 13, math.inf]), fill=st.nothing()))
def test_assignments_match_trying_them_all(cost):
    every = [cost[range(4), slots] for slots in itertools.permutations(range(5), 4)]
    if min(map(max, every)) == math.inf:
        with pytest.raises(NoSolutionError, match="no free slot"):
            assign(cost)
        return
    assert cost[range(4), assign(cost)].sum() == min(map(sum, every))
    fairest = cost[range(4), assign(cost, "worst")]
    assert (max(fairest), sum(fairest)) == min((max(each), sum(each)) for each in every)


def test_in_plane_phasing_and_assignment():
    radii = GALILEO + np.array([-30, -18, -5, 8, 20, 35]) * 1e3
    satellites = Circles.of(radii, 1.0, 0, np.radians([0, 0.1, -0.1, 0.2, -0.2, 0]))
    slots = Circles.of(GALILEO, 1.0, 0, np.radians([-100, -60, -20, 20, 60, 100]))
    cost = cheapest_routes(
        satellites, slots, Limits(10 * DAY, FLOOR, 6e7, instant_legs=True, j2=0)
    ).delta_v_m_s
    expected = [
        [42.44321, 26.14132, 9.91206, 6.24526, 22.33132, 38.34679],
        [41.75396, 25.45189, 9.22244, 6.93507, 23.0213, 39.03693],
        [40.88184, 24.58011, 8.35102, 7.80613, 23.892, 39.90727],
        [40.21445, 23.91217, 7.68252, 8.47516, 24.56156, 40.57734],
        [39.32236, 23.0208, 6.79187, 9.3651, 25.45078, 41.46585],
        [38.49378, 22.19184, 5.96255, 10.19477, 26.28081, 42.29621],
    ]
    assert cost == approx(np.array(expected), abs=1e-4)
    assert cost[range(6), assign(cost)].sum() == approx(138.3703883, abs=1e-4)
    assert cost[range(6), assign(-cost)].sum() == approx(152.469545, abs=1e-4)
    assert cost[range(6), assign(cost, "worst")].max() == approx(38.49378317, abs=1e-4)


@pytest.mark.parametrize(
    ("radius", "node_deg_a_day", "days"),
    [(23616e3, -0.05704318185, 4.770566622), (GALILEO, -0.02470578371, 6.058986654)],
)
def test_120_m_s_buys_half_a_turn_of_phase_but_no_plane(radius, node_deg_a_day, days):
    inclination = math.radians(56)
    rate = secular_rates(radius, 0, inclination).raan * 1.08263e-3 / J2
    assert math.degrees(rate) * DAY == approx(node_deg_a_day, abs=1e-7)
    satellite = Circles.of(radius, inclination, 0, 0)
    slots = Circles.of(radius, inclination, [0, math.tau / 3], math.pi)
    cost = cheapest_routes(
        satellite, slots, Limits(days * DAY, FLOOR, 6e7, instant_legs=True, j2=0)
    ).delta_v_m_s
    assert cost[0, 0] == approx(120, rel=0.02)  # the days come from the linearised cost
    assert cost[0, 1] > 4900


@pytest.mark.parametrize(
    ("radius", "by_altitude", "with_inclination"),
    [(23616e3, 53.91467784, 52.68332884), (GALILEO, 109.8405072, 107.3158135)],
)
def test_120_m_s_buys_a_galileo_plane_only_by_decades_of_drift(radius, by_altitude, with_inclination):
    inclination, year = math.radians(56), 365.25 * DAY
    lower = root(lambda r: 60 - hohmann(radius, r).delta_v_m_s, radius / 2, radius)
    gain = secular_rates(radius, 0, inclination).raan - secular_rates(lower, 0, inclination).raan
    assert math.tau / 3 / (gain * 1.08263e-3 / J2) / year == approx(by_altitude, abs=0.01)
    ends = (Circles.of(radius, inclination, node, 0) for node in (0, -math.tau / 3))
    limits = Limits(with_inclination * year, FLOOR, 6e7, instant_legs=True, first_order=True, j2=1.08263e-3)
    assert cheapest_routes(*ends, limits).delta_v_m_s.item() == approx(120, abs=0.2)


@pytest.mark.parametrize("degrees", [1, 5, 53, 98, 175])
def test_priced_routes_meet_node_and_phase_at_second_order_rates(degrees):
    inclination, time = math.radians(degrees), 700 * DAY
    satellite, slot = Circles.of(6.8e6, inclination, 0, 0), Circles.of(7e6, inclination, 2, 1)
    routes = cheapest_routes(satellite, slot, Limits(time, FLOOR, 9e6, instant_legs=True))
    drift = Circle(routes.drift_radius_m.item(), routes.drift_inclination.item(), 0, 0).after(time)
    goal = slot[0].after(time)
    node, phase = wrap(goal.raan - drift.raan), wrap(goal.phase - drift.phase)
    assert wrap(phase + node * math.cos(inclination)) == approx(0, abs=1e-4)
    assert routes.turns_plane.item() or abs(node) < 1e-4


def test_node_and_phase_are_met_together_by_drift():
    inclination, high, time = math.radians(53), EARTH_RADIUS + 800e3, 180 * DAY
    satellite = Circles.of(EARTH_RADIUS + 600e3, inclination, 0, 0)
    slots = Circles.of(high, inclination, np.radians([-30, -60, -90, -120]), math.pi / 2)
    routes = cheapest_routes(
        satellite, slots, Limits(time, FLOOR, 2 * high, instant_legs=True, first_order=True, j2=1.08263e-3)
    )
    radii, tilts = routes.drift_radius_m[0], routes.drift_inclination[0]
    assert routes.delta_v_m_s[0] == approx([106.1318875, 106.1080614, 147.7118474, 225.3895398], abs=1e-3)
    assert (radii - EARTH_RADIUS) / 1e3 == approx(
        [715.243864, 636.9157782, 562.4270689, 493.2371128], abs=1e-3
    )
    assert np.degrees(tilts) == approx([53.01732004, 52.98799159, 52.95880722, 52.89048616], abs=1e-5)
    assert not routes.turns_plane.any()
    slot = secular_rates(high, 0, inclination)
    assert math.degrees(slot.raan * 1.08263e-3 / J2) * DAY == approx(-3.965392732, abs=1e-6)
    assert 7 / 3 * slot.raan / slot.arg_latitude * 360 == approx(-0.6477807504, abs=1e-5)
    gains = [
        secular_rates(r, 0, i).arg_latitude - slot.arg_latitude for r, i in zip(radii, tilts, strict=True)
    ]
    assert np.array(gains) * time / math.tau - 0.25 == approx([46, 90, 133, 174], abs=1e-3)


def cheapest_drift_by_enumeration(start, slot, limits):
    """Every count of extra turns of phase and of node, each inverted to its drift orbit."""
    rates, time = secular_rates(slot.radius, 0, slot.inclination), limits.time_s
    j, k = np.meshgrid(np.arange(-4, 5), np.arange(-1500, 800))
    node_rate = rates.raan + (slot.raan - start.raan + math.tau * j) / time
    phase_rate = np.maximum(rates.arg_latitude + (slot.phase - start.phase + math.tau * k) / time, 1e-5)
    n = phase_rate
    for _ in range(8):
        radius = np.cbrt(MU / n**2)
        strength = 1.5 * J2 * (EARTH_RADIUS / radius) ** 2
        cos_i = -node_rate / (strength * n)
        n = phase_rate / (1 + strength * (4 * np.minimum(cos_i**2, 1) - 1))
    allowed = (abs(cos_i) <= 1) & (radius >= limits.min_radius_m) & (radius <= limits.max_radius_m)
    speed, tilt = np.sqrt(MU / radius[allowed]), np.arccos(cos_i[allowed])
    legs = (
        hohmann_share(np.sqrt(MU / end.radius), speed, abs(tilt - end.inclination))[0]
        for end in (start, slot)
    )
    return sum(legs).min(initial=math.inf)


def test_the_search_finds_what_enumeration_finds():
    rng = np.random.default_rng(3)
    for degrees, days in itertools.product((30, 53, 86, 98), (60, 180, 300)):
        satellites, slots = (
            Circles.of(
                EARTH_RADIUS + rng.uniform(400e3, 1200e3, 4),
                np.radians(degrees + rng.normal(0, 0.3, 4)),
                *rng.uniform(0, math.tau, (2, 4)),
            )
            for _ in range(2)
        )
        limits = Limits(days * DAY, FLOOR, 9e6, instant_legs=True, first_order=True)
        routes = cheapest_routes(satellites, slots, limits)
        for cell in np.ndindex(4, 4):
            best = cheapest_drift_by_enumeration(satellites[cell[0]], slots[cell[1]], limits)
            if routes.turns_plane[cell]:
                assert routes.delta_v_m_s[cell] < best
            else:
                assert routes.delta_v_m_s[cell] == approx(best, rel=2e-3)


def test_sharing_work_between_satellites_changes_no_price():
    satellites = Circles.of([7e6, 7.1e6, 7e6, 7e6], 0.9, [0, 0, 0, 1], [1, 1, 1, 2])
    slots, limits = walker(6, 3, 1, 7.2e6, 0.9), Limits(200 * DAY, FLOOR, 9e6, 0.05)
    alone = [cheapest_routes(satellites.take([k]), slots, limits).delta_v_m_s[0] for k in range(4)]
    assert cheapest_routes(satellites, slots, limits).delta_v_m_s == approx(np.array(alone), rel=1e-4)


@given(st.floats(6.6e6, 5e7), st.floats(-1, 1), st.floats(0, 1), st.sampled_from([1e-3, 0.03, 1.0]))
def test_the_closed_form_share_is_near_the_optimum(radius, rise, turn, size):
    other, turn = max(6.6e6, radius * 6 ** (rise * size)), math.pi * turn**3
    cost, _ = hohmann_share(np.sqrt(MU / radius), np.sqrt(MU / other), np.asarray(turn))
    assert cost == approx(hohmann(radius, other, turn).delta_v_m_s, rel=5e-3, abs=1e-6)
