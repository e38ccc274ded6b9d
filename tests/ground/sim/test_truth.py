import importlib.util
import json
import math
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.special import eval_legendre

from ground.astro.atmosphere import density, rough_exponential
from ground.astro.burn import Burn
from ground.astro.orbit import (
    EARTH_RADIUS,
    G0,
    MU,
    Elements,
    chaser_from_relative,
    lvlh_axes,
    relative_from_eci,
)
from ground.astro.propagator import ReentryError, Vehicle, propagate, propagate_pair
from ground.errors import InputError, NoSolutionError
from ground.scenario.load import load_scenario
from ground.sim.open_loop import fly_open_loop
from tests.ground.sim.orekit_judge import CASES, EGM96

# ECI states after one period, from Orekit 13.1.
OREKIT = {
    "station": [-6589521.29377, -1432565.61217, 681473.92205, 394.01848945, -4812.0924281, -5947.27237428],
    "polar, J2": [-4183005.60681, -4020564.59956, 3886040.89466, 2116.71186629, 3788.04618496, 6203.10078677],
    "equatorial": [6998988.83255, 118956.24906, -0.00357, -128.32193993, 7544.9625078, -0.00035176],
    "Molniya": [-13119371.29383, 16046778.843, 39419258.97848, -1112.49438021, -1074.03410657, 707.97364951],
    "e = 0.95": [200931921.28837, -72655194.84402, -83455495.61749, 700.74081914, 68.78031704, -363.97430033],
    "drag": [-6589505.69309, -1432587.98845, 681441.11897, 394.06694599, -4812.0878772, -5947.28435765],
    "burns": [-4494177.21624, 3909321.85857, 3869532.74275, -730.44375762, -5721.1536111, 4712.35516745],
}
LEO = Elements(7011e3, 0.004, 1.71, 1.0, 2.0, 3.0)


def assert_near(state, expected, position_m, velocity_m_s):
    error = np.asarray(state) - expected
    assert np.abs(error[..., :3]).max() < position_m
    assert np.abs(error[..., 3:]).max() < velocity_m_s


@pytest.mark.parametrize("name", CASES)
def test_agrees_with_orekit_over_an_orbit(name):
    orbit, gravity, vehicle, burns = CASES[name]
    state = propagate(
        orbit.to_eci(), [orbit.period], gravity=gravity, vehicle=vehicle, burns=burns, constant_thrust=True
    )
    assert_near(state[0], OREKIT[name], 1e-3, 1e-6)


@pytest.mark.skipif(
    not (shutil.which("java") and importlib.util.find_spec("orekit_jpype")), reason="needs Java and Orekit"
)
@pytest.mark.parametrize("names", [["burns", "drag"], pytest.param(list(CASES), marks=pytest.mark.slow)])
def test_the_stored_values_are_orekits(names):
    # In its own process, because a Java machine takes over signals and cannot be stopped.
    command = [sys.executable, "-m", "tests.ground.sim.orekit_judge", *names]
    live = json.loads(subprocess.check_output(command, cwd=Path(__file__).parents[3]))
    for name in names:
        assert_near(live[name], OREKIT[name], 1e-4, 1e-7)


@pytest.mark.parametrize(
    ("orbit", "position_m"),
    [(LEO, 1e-5), (Elements(24000e3, 0.7, 0.5, 1, 2, 3), 1e-4), (Elements(140000e3, 0.95, 1, 2, 3, 3), 1e-2)],
)
def test_relative_state_follows_kepler_for_200_orbits(orbit, position_m):
    other = orbit._replace(e=orbit.e + 1e-5, i=orbit.i + 1e-4, argp=orbit.argp + 1e-4)
    end_s = 200 * orbit.period
    flown = propagate_pair(orbit.to_eci(), other.to_eci(), [end_s], gravity="point")
    exact = relative_from_eci(orbit.after(end_s).to_eci(), other.after(end_s).to_eci())
    assert_near(flown.relative_lvlh[0], exact, position_m, 1e-7)


def test_zonal_gravity_conserves_energy():
    orbit = Elements(9000e3, 0.25, 1.1, 1, 2, 3)
    states = propagate(orbit.to_eci(), np.linspace(0, 20 * orbit.period, 57))
    r = np.linalg.norm(states[:, :3], axis=1)
    zonals = sum(
        c * math.sqrt(2 * n + 1) * (EARTH_RADIUS / r) ** n * eval_legendre(n, states[:, 2] / r)
        for n, c in enumerate(EGM96, 2)
    )
    energy = (states[:, 3:] ** 2).sum(axis=1) / 2 - MU / r * (1 + zonals)
    assert np.ptp(energy) < 2e-11 * abs(energy[0])


def test_drag_lowers_an_equatorial_orbit_at_the_textbook_rate():
    orbit = Elements(EARTH_RADIUS + 500e3, 0.0)
    end = propagate(orbit.to_eci(), [orbit.period], gravity="point", vehicle=Vehicle(100.0, 1.0))[0]
    wind = (1 - 7.292115e-5 / orbit.mean_motion) ** 2
    expected = -2 * math.pi * 6.967e-13 * 2.2 / 100 * orbit.a**2 * wind
    assert Elements.from_eci(end).a - orbit.a == pytest.approx(expected, rel=1e-3)


def test_long_steps_through_the_air_match_short_ones():
    scenario = load_scenario("atv")
    end_s = 12 * scenario.target.elements.period
    short = fly_open_loop(scenario, [], np.linspace(0, end_s, 10_000))[-1]
    assert_near(fly_open_loop(scenario, [], [end_s])[0], short, 2e-5, 2e-8)


def test_a_state_includes_an_impulse_at_its_time():
    scenario, times = load_scenario("atv"), [0.0, 99.999, 100.0]
    jump = fly_open_loop(scenario, [Burn(100.0, 0.0, (1, 2, 3))], times) - fly_open_loop(scenario, [], times)
    np.testing.assert_allclose(jump, [[0] * 6, [0] * 6, [0, 0, 0, 1, 2, 3]], atol=1e-8)


@pytest.mark.parametrize("duration_s", [1e-300, 1e-12, 1e-6])
def test_a_very_short_burn_is_an_impulse(duration_s):
    scenario = load_scenario("atv")
    short, impulse = (fly_open_loop(scenario, [Burn(100.0, d, (1, 2, 3))], [900]) for d in (duration_s, 0))
    assert_near(short, impulse, 1e-5, 1e-8)


def test_overlapping_burns_add():
    scenario = load_scenario("atv")
    overlapping = [Burn(10.5, 40, (4, 0, 0)), Burn(30.5, 40, (0, 2, -2))]
    pieces = [Burn(10.5, 20, (2, 0, 0)), Burn(30.5, 20, (2, 1, -1)), Burn(50.5, 20, (0, 1, -1))]
    assert_near(
        fly_open_loop(scenario, overlapping, [2000]), fly_open_loop(scenario, pieces, [2000]), 1e-6, 1e-9
    )


def test_thrust_lies_along_the_targets_axes_not_the_chasers():
    target = LEO.to_eci()
    chaser = chaser_from_relative(target, [9e5, 1e5, 0, 0, 0, 0])
    coast, burnt = (propagate_pair(target, chaser, [0.01], burns=b) for b in ([], [Burn(0, 0.01, (1, 2, 3))]))
    np.testing.assert_allclose(
        lvlh_axes(target) @ (burnt.chaser_eci - coast.chaser_eci)[0, 3:], [1, 2, 3], atol=1e-4
    )


@pytest.mark.parametrize("constant_thrust", [False, True])
@pytest.mark.parametrize(("steerable", "spent_m_s"), [(True, 50 + 20 + 10), (False, 70 + 20 + 10)])
def test_mass_follows_the_rocket_equation(steerable, spent_m_s, constant_thrust):
    burns = [Burn(0, 100, (30, 40, 0)), Burn(50, 100, (0, 0, 20)), Burn(70, 0, (10, 0, 0))]
    chaser = Vehicle(500.0, None, 200.0, steerable)
    flown = propagate_pair(
        LEO.to_eci(), LEO.to_eci(), [200], chaser=chaser, burns=burns, constant_thrust=constant_thrust
    )
    assert flown.mass_kg[0] == pytest.approx(500 * math.exp(-spent_m_s / (200 * G0)), rel=1e-12)


def test_times_may_be_negative_repeated_and_in_any_order():
    times = [500.0, -300.0, 0.0, 500.0, -4000.0, 20.0]
    exact = [LEO.after(time_s).to_eci() for time_s in times]
    assert_near(propagate(LEO.to_eci(), times, gravity="point"), exact, 1e-5, 1e-8)
    assert propagate(LEO.to_eci(), []).shape == (0, 6)


def test_reentry_names_the_body_and_time():
    low, falling = Elements(EARTH_RADIUS + 150e3, 0).to_eci(), Vehicle(100.0, 1.0)
    with pytest.raises(ReentryError, match=r"The chaser re-enters.* at t = [\d,]+ s"):
        propagate_pair(low, low, [1e6], chaser=falling)
    with pytest.raises(ReentryError, match="The target re-enters"):
        propagate_pair(low, low, [1e6], target=falling)
    with pytest.raises(ReentryError, match="The spacecraft meets the ground"):
        propagate(low, [1e4], burns=[Burn(0, 0, (-500, 0, 0))])


def test_an_absurd_burn_ends_with_a_message():
    with pytest.raises(NoSolutionError):
        fly_open_loop(load_scenario("atv"), [Burn(0, 10, (1e200, 0, 0))], [100])


@pytest.mark.parametrize(
    "burn", [Burn(-1, 0, (1, 0, 0)), Burn(0, -1, (1, 0, 0)), Burn(0, 1, (math.nan, 0, 0))]
)
def test_bad_burns_are_refused(burn):
    with pytest.raises(InputError):
        propagate(LEO.to_eci(), [10], burns=[burn])


def test_the_atmosphere_meets_its_table_and_thins_smoothly():
    assert [density(h) for h in (200e3, 400e3, 1000e3)] == [2.789e-10, 3.725e-12, 3.019e-15]
    slopes = np.diff(np.log([density(h) for h in np.arange(100e3, 1200e3, 100.0)]))
    assert slopes.max() < 0
    assert np.abs(slopes[1:] / slopes[:-1] - 1).max() < 0.005


@pytest.mark.parametrize("altitude_m", [250e3, 385e3, 633e3, 1500e3])
def test_the_boards_atmosphere_is_a_fifth_too_thin(altitude_m):
    base, scale_height_m = rough_exponential(altitude_m)
    for step_m in (-20e3, 0, 20e3):
        known = base * math.exp(-step_m / scale_height_m)
        assert known / density(altitude_m + step_m) == pytest.approx(0.8, abs=0.02)


def test_the_boards_atmosphere_is_finite_far_from_the_earth():
    assert rough_exponential(1e9) == (0.0, pytest.approx(268e3))
