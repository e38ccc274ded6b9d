"""Kepler's equation and the local frame."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from c_kernels._flight import ffi, lib
from tests.c_kernels.mechanics import J2, MU, eci, lvlh, result_of, true_from_mean

ECCENTRICITIES = [0, 1e-300, 1e-12, 1e-4, 0.1, 0.5, 0.8, 0.95, 0.99, 0.999, 1 - 1e-6, 1 - 1e-9, 1 - 1e-12]
DEGREES = st.sampled_from([0.0, 90.0, 180.0]) | st.floats(0, 360)
ELLIPSES = st.tuples(
    st.floats(6.6e6, 4e7),
    st.sampled_from([0.0, 1e-12]) | st.floats(0, 0.999),
    st.sampled_from([0.0, 90.0, 180.0]) | st.floats(0, 180),
    DEGREES,
    DEGREES,
    DEGREES,
).map(lambda elements: (elements[0] / (1 - elements[1]), *elements[1:]))


@pytest.mark.parametrize(
    ("e", "mean", "eccentric"),
    [
        (0.995, 0.4, 1.376224986032998),
        (0.999, -0.3, -1.247126572242462),
        (0.1, 0.991, 1.079155967639099),
        (0.5, 1000, 1000.497514775673),
    ],
)
def test_kepler_where_simple_iterations_diverge_or_never_stop(e, mean, eccentric):
    assert lib.hm_eccentric_anomaly(e, mean).angle == pytest.approx(eccentric, rel=1e-15, abs=0)


@pytest.mark.parametrize("e", ECCENTRICITIES)
def test_kepler_is_solved_to_rounding_for_every_ellipse(e):
    near = np.geomspace(1e-15, 1, 200)
    means = np.concatenate([[0], near, -near, np.pi - near, 2 * np.pi - near, np.linspace(-200, 200, 2001)])
    solved = [lib.hm_eccentric_anomaly(e, mean) for mean in means]
    angle, sine, cosine = np.array([(each.angle, each.sine, each.cosine) for each in solved]).T
    rounding = 4 * np.spacing(np.maximum(np.abs(means), 1))
    assert (np.abs(angle - e * np.sin(angle) - means) <= rounding).all()
    assert (np.hypot(sine - np.sin(angle), cosine - np.cos(angle)) <= rounding).all()


@pytest.mark.parametrize("half_turns", [-3, -1, 0, 1, 2, 3, 61])
def test_the_true_anomaly_does_not_wrap(half_turns):
    assert lib.hm_true_anomaly(0.5, half_turns * math.pi) == pytest.approx(half_turns * math.pi, abs=1e-13)


@pytest.mark.parametrize("e", [0, 0.3, 0.95, 0.999])
def test_the_true_anomaly_rises_through_many_turns(e):
    means = np.linspace(-20, 20, 401)
    found = np.array([lib.hm_true_anomaly(e, mean) for mean in means])
    assert found == pytest.approx([true_from_mean(e, mean) for mean in means], abs=1e-11)
    assert (np.diff(found) > 0).all()


@pytest.mark.parametrize("mean", [math.nan, math.inf])
def test_kepler_ends_on_an_anomaly_that_is_no_number(mean):
    assert math.isnan(lib.hm_true_anomaly(0.5, mean))


def test_relative_velocity_is_seen_from_the_turning_frame():
    found = result_of(lib.hm_lvlh_from_eci, [7100e3, 0, 0, 0, 7000, 0], [1000, 0, 0, 0, 10, 0])
    assert found == pytest.approx([0, 0, -1000, 9.01408, 0, 0], abs=5e-6)


def test_frames_on_an_orbit_that_is_aligned_with_no_axis():
    target, chaser = eci(7078136.3, 0.001, 97.8, 15, 30, 45), eci(7079136.3, 0.0015, 97.85, 15.05, 30.05, 45)
    x, y, z, vx, vy, vz = result_of(lib.hm_lvlh_from_eci, target, chaser - target)
    assert (-z, x, -y) == pytest.approx((-1508.055, 10340.100, 4400.564), abs=5e-4)
    assert (-vz, vx, -vy) == pytest.approx((2.65161, 3.71837, 7.96076), abs=5e-6)


def test_up_is_minus_z():
    target = eci(7e6, 0.1, 51.6, 40, 70, 100)
    up = np.concatenate([target[:3] / np.linalg.norm(target[:3]), np.zeros(3)])
    assert result_of(lib.hm_lvlh_from_eci, target, up)[:3] == pytest.approx([0, 0, -1], abs=1e-15)


@given(ELLIPSES)
@settings(max_examples=300)
def test_frames_for_every_ellipse(elements):
    target, offset = eci(*elements), np.array([3000.0, -500.0, 200.0, 1.0, 2.0, -3.0])
    found = result_of(lib.hm_lvlh_from_eci, target, offset)
    assert found == pytest.approx(lvlh(target, offset), abs=1e-9)
    assert result_of(lib.hm_lvlh_matrix, target, shape=(6, 6)) @ offset == pytest.approx(found, abs=1e-9)
    assert result_of(lib.hm_eci_from_lvlh, target, found) == pytest.approx(offset, abs=1e-9)


@given(ELLIPSES)
@settings(max_examples=300)
def test_the_orbit_through_a_state_gives_that_state_back(elements):
    state, orbit = eci(*elements), ffi.new("hm_orbit *")
    assert lib.hm_orbit_from_state(state.tolist(), 12.0, 0.0, orbit) == lib.HM_OK
    a, e = elements[:2]
    assert (orbit.mean_motion / math.sqrt(MU / a**3), orbit.e, orbit.epoch) == pytest.approx(
        (1, e, 12), abs=1e-10
    )
    # A circle has no perigee, so the anomaly is judged by the radius and its rate.
    again = eci(a, orbit.e, 0, 0, 0, math.degrees(orbit.mean_anomaly))
    assert np.linalg.norm(again[:3]) == pytest.approx(np.linalg.norm(state[:3]), rel=1e-9)
    assert again[:3] @ again[3:] == pytest.approx(state[:3] @ state[3:], abs=1e-9 * math.sqrt(MU * a))


@pytest.mark.parametrize(
    "state",
    [[7e6, 0, 0, 0, 11e3, 0], [7e6, 0, 0, 100, 0, 0], [0] * 6, [math.nan] * 6, [7e6, 0, 0, 0, math.inf, 0]],
    ids=["hyperbola", "straight up", "zero", "nan", "infinite"],
)
def test_a_state_on_no_ellipse_is_refused(state):
    assert lib.hm_orbit_from_state(state, 0.0, J2, ffi.new("hm_orbit *")) == lib.HM_BAD_INPUT
