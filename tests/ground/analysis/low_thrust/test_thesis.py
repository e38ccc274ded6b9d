"""Figures of Haberkorn (2004), each from a cold start. Where a better local optimum than the published one
is known, that is the figure tested."""

import math

import pytest
from pytest import approx, mark, param

from ground.analysis.low_thrust import best_impulsive, solve, sweep
from ground.errors import NoSolutionError
from ground.report.analyses.low_thrust import by_apsis
from tests.ground.analysis.low_thrust.cases import LONGITUDE_LAW, NOMINAL_I_DEG, table_revolutions, thesis

TILT = NOMINAL_I_DEG


def slow(*values):
    return param(*values, marks=mark.slow)


@mark.parametrize(
    ("thrust_n", "factor", "mass_kg", "switchings"),
    [
        (10, 1.77, 1378.79, 18),
        (10, 5.9, 1389.18, 53),
        (5, 1.77, 1378.43, 36),
        (1, 1.77, 1378.22, 182),
        (0.5, 1.77, 1378.31, 363),
        (0.2, 1.77, 1378.29, 907),
        (0.1, 1.77, 1378.30, 1815),
        slow(0.05, 1.77, 1378.29, 3631),
        slow(0.02, 1.77, 1378.29, 9075),
        slow(0.01, 1.77, 1378.29, 18147),  # below the table, which has levelled off
    ],
)
def test_table_4_5_least_fuel_over_given_revolutions(thrust_n, factor, mass_kg, switchings):
    found = solve(thesis(thrust_n, revolutions=table_revolutions(thrust_n, factor)))
    assert (found.status, found.final_mass_kg) == ("optimal", approx(mass_kg, abs=0.01))
    ends_burning = found.trajectory.thrust_rtn_n[[0, -1]].any(axis=1).sum()
    assert 2 * len(found.burns) - ends_burning == switchings


@mark.parametrize(
    ("thrust_n", "factor", "mass_kg"),
    [
        (10, 1.5, 1378.36),
        (10, 2, 1383.55),
        (10, 5, 1389.06),
        (5, 1.5, 1378.29),  # printed as 1378.59, which is more than a free time allows
        (1, 1.5, 1377.94),
        (0.5, 1.5, 1377.98),
        slow(0.2, 1.5, 1377.97),
        slow(0.1, 1.5, 1377.99),
    ],
)
def test_table_4_4_least_fuel_in_given_time_and_revolutions(thrust_n, factor, mass_kg):
    time_s, revolutions = factor * 850 * 3600 / thrust_n, table_revolutions(thrust_n, 1.12 * factor + 0.09)
    found = solve(thesis(thrust_n, time_s=time_s, revolutions=revolutions))
    assert found.final_mass_kg == approx(mass_kg, abs=0.01)
    assert (found.time_s, found.revolutions) == approx((time_s, revolutions), rel=1e-8)


@mark.parametrize(
    ("factor", "mass_kg"), [(1.1, 1361.24), (1.3, 1372.84), (1.5, 1378.52), (2, 1383.97), (3, 1387.67)]
)
def test_table_4_2_the_search_over_revolutions_avoids_poor_minima(factor, mass_kg):
    assert solve(thesis(10, time_s=factor * 85.249 * 3600)).final_mass_kg == approx(mass_kg, abs=0.01)


@mark.parametrize("thrust_n", [10, 1])
def test_the_power_homotopy_ends_where_the_convex_one_does(thrust_n):
    questions = ({"homotopy": family} for family in ("convex", "power"))
    convex, power = (solve(thesis(thrust_n, revolutions=table_revolutions(thrust_n), **q)) for q in questions)
    assert power.final_mass_kg == approx(convex.final_mass_kg, abs=1e-5)


@mark.parametrize(
    ("shape", "i_deg", "thrust_n", "published_h", "best_h"),
    [
        ("nominal", TILT, 10, 85.249, 84.620),
        ("nominal", 0, 10, 84.270, 83.527),
        slow("nominal", 0, 5, 167.467, 166.329),
        slow("nominal", 0, 2, 418.096, 418.096),
        ("minus5", 0, 10, 88.888, 88.888),
        slow("plus5", 0, 10, 79.071, 79.071),
        slow("set1", 0, 10, 98.095, 98.095),
        slow("set1", 0, 5, 195.546, 195.546),
        slow("set1", 0, 2, 493.132, 493.132),
        slow("set2", 0, 10, 65.849, 65.849),
        ("set2", 0, 5, 131.134, 131.134),
        slow("set2", 0, 2, 336.109, 329.786),
        ("set3", 0, 10, 60.586, 60.586),
        slow("set3", 0, 5, 120.971, 120.971),
        slow("set3", 0, 2, 308.298, 303.277),
        slow("nominal", 15, 10, 88.662, 88.325),
        slow("nominal", 30, 10, 101.492, 101.272),
        slow("nominal", 45, 10, 114.98, 114.981),
        ("nominal", 60, 10, 132.045, 128.851),
        slow("nominal", 75, 10, 147.151, 143.646),
    ],
)
def test_chapter_5_least_times(shape, i_deg, thrust_n, published_h, best_h):
    hours = solve(thesis(thrust_n, shape, i_deg, minimise="time")).time_s / 3600
    assert hours == approx(best_h, abs=0.001)
    assert hours < published_h + 0.0015


@mark.parametrize(
    ("shape", "i_deg", "thrust_n", "longitude"),
    [
        ("nominal", TILT, 10, 29.901),
        ("nominal", TILT, 5, 56.649),
        ("nominal", TILT, 1, 271.099),
        ("set2", 0, 5, 30.081),
        ("set3", 0, 10, 24.082),
        ("nominal", 30, 10, 32.069),
        slow("nominal", 45, 10, 34.229),
    ],
)
def test_least_final_longitude(shape, i_deg, thrust_n, longitude):
    found = solve(thesis(thrust_n, shape, i_deg, minimise="longitude"))
    assert math.pi + math.tau * found.revolutions == approx(longitude, abs=0.001)


@mark.parametrize(
    ("thrust_n", "factor", "law", "mass_kg"),
    [
        (10, 1.5, 265.569, 1370.87),
        (1, 1.5, LONGITUDE_LAW, 1373.00),
        (0.5, 1.5, LONGITUDE_LAW, 1373.05),
        (1, 2, LONGITUDE_LAW, 1382.19),
        slow(0.5, 2, LONGITUDE_LAW, 1382.17),
    ],
)
def test_figure_6_13_least_fuel_with_transverse_thrust(thrust_n, factor, law, mass_kg):
    found = solve(thesis(thrust_n, i_deg=0, cone=0, revolutions=table_revolutions(thrust_n, factor, law)))
    assert found.final_mass_kg == approx(mass_kg, abs=0.01)
    assert not found.trajectory.thrust_rtn_n[:, [0, 2]].any()


@mark.parametrize(
    ("thrust_n", "best_h"), [(10, 89.292), (1, 904.541), slow(0.5, 1810.370), slow(0.1, 9057.035)]
)
def test_figure_6_3_least_time_with_transverse_thrust(thrust_n, best_h):
    """Published: 89.44, 910.17, 1915.31 and 9206.64 h."""
    assert solve(thesis(thrust_n, i_deg=0, cone=0, minimise="time")).time_s / 3600 == approx(
        best_h, abs=0.002
    )


def test_a_narrow_cone_out_of_the_plane_goes_through_the_earth_and_is_refused():
    with pytest.raises(NoSolutionError, match=r"passes 8\d\d\.\d km below the Earth's surface"):
        solve(thesis(10, revolutions=table_revolutions(10, 2), cone=math.radians(7)))


@mark.parametrize(
    ("shape", "i_deg", "mass_kg"),
    [
        ("nominal", 7, 1390.173),
        ("nominal", 0, 1391.717),
        ("minus5", 0, 1385.209),
        slow("plus5", 0, 1393.769),
        slow("set1", 0, 1361.192),
        slow("set2", 0, 1412.010),
        slow("set3", 0, 1426.212),
        slow("nominal", 15, 1384.845),
        slow("nominal", 30, 1366.962),
        slow("nominal", 40, 1351.479),
        ("nominal", 50, 1334.670),
    ],
)
def test_annex_c_two_impulses(shape, i_deg, mass_kg):
    assert best_impulsive(thesis(10, shape, i_deg, minimise="time")).final_mass_kg == approx(
        mass_kg, abs=0.002
    )


def test_table_4_3_long_transfers_burn_as_the_impulses_do():
    transfer = thesis(1, revolutions=table_revolutions(1, 5))
    (apogee, perigee), best = by_apsis(solve(transfer)), best_impulsive(transfer)
    assert perigee.share == approx(0.0535, abs=0.001)
    assert apogee.direction_rtn[1:] == approx([0.984, 0.169], abs=0.002)
    assert perigee.direction_rtn[1:] == approx([-0.991, -0.113], abs=0.002)
    assert best.impulses[1].delta_v_m_s / best.delta_v_m_s == approx(0.0503, abs=1e-4)
    assert best.impulses[1].direction_rtn == approx((0, -0.994, -0.112), abs=0.001)


@mark.parametrize(
    ("minimise", "quantity", "constant"),
    [("time", "time_s", 850 * 3600), ("longitude", "revolutions", LONGITUDE_LAW / math.tau)],
)
def test_the_least_time_and_longitude_vary_inversely_with_the_thrust(minimise, quantity, constant):
    (law,) = sweep(thesis(10, minimise=minimise), {"thrust_n": [10, 1]}).laws
    assert (law.quantity, law.coefficients) == (f"{quantity} * thrust_n", {"1": approx(constant, rel=0.005)})


def test_equation_4_7_the_time_is_in_line_with_the_revolutions():
    (law,) = sweep(thesis(10, revolutions=8), {"revolutions_factor": [1.25, 1.5, 2, 2.5, 3, 4]}).laws
    assert law.quantity == "time_factor"
    assert law.coefficients == approx({"revolutions_factor": 0.81, "1": 0.123}, abs=0.02)


def test_a_sweep_over_the_time_frees_the_revolutions_and_finds_the_same_line():
    (law,) = sweep(thesis(10, revolutions=8), {"time_factor": [1.25, 2, 3]}).laws
    assert law.quantity == "revolutions_factor"
    at_two = 2 * law.coefficients["time_factor"] + law.coefficients["1"]
    assert at_two == approx((2 - 0.123) / 0.81, rel=0.05)
