import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ground.astro.orbit import (
    MU,
    Elements,
    chaser_from_relative,
    eccentric_from_mean,
    lvlh_from_rtn,
    mean_from_true,
    relative_from_eci,
    rtn_from_lvlh,
    true_from_mean,
)
from ground.errors import InputError

angles = st.floats(-7, 7)
orbits = st.builds(
    Elements,
    st.floats(6.6e6, 4e8),
    st.just(0.0) | st.floats(0, 0.99),
    st.sampled_from([0.0, math.pi]) | st.floats(0, math.pi),
    angles,
    angles,
    angles,
)


@pytest.mark.parametrize(
    ("e", "mean", "eccentric"),
    [
        (0.995, 0.4, 1.376224986032998),
        (0.999, -0.3, -1.247126572242462),
        (0.1, 0.991, 1.079155967639099),
        (0.5, 1000, 1000.497514775673),
    ],
)
def test_keplers_equation_where_solvers_have_failed(e, mean, eccentric):
    assert eccentric_from_mean(mean, e) == pytest.approx(eccentric, rel=2e-15, abs=0)


@pytest.mark.parametrize("mean", [math.pi, 3 * math.pi, -math.pi, 0.0])
def test_anomalies_do_not_wrap(mean):
    assert true_from_mean(mean, 0.5) == pytest.approx(mean)


@given(st.floats(-100, 100), st.floats(0, 0.9999))
def test_anomalies_round_trip(mean, e):
    assert mean_from_true(true_from_mean(mean, e), e) == pytest.approx(mean, abs=1e-10)


@given(orbits)
def test_every_ellipse_round_trips_with_the_right_energy(orbit):
    state = orbit.to_eci()
    r, v = np.linalg.norm(state.reshape(2, 3), axis=1)
    assert v * v / 2 - MU / r == pytest.approx(-MU / (2 * orbit.a), rel=1e-11)
    error = Elements.from_eci(state).to_eci() - state
    assert np.abs(error / np.repeat([r, v], 3)).max() < 1e-11


def test_an_undefined_node_and_perigee_are_zero():
    found = Elements.from_eci(Elements(7e6, 0, 0, 0.5, 0.25, 0.25).to_eci())
    assert found == pytest.approx((7e6, 0, 0, 0, 0, 1.0))


@pytest.mark.parametrize("velocity", [(0, 11e3, 0), (1e3, 0, 0), (math.nan, 0, 0)])
def test_other_conics_are_refused(velocity):
    with pytest.raises(InputError, match="not on an ellipse"):
        Elements.from_eci((7e6, 0, 0, *velocity))


def test_relative_velocity_is_taken_in_the_turning_frame():
    relative = relative_from_eci([7100e3, 0, 0, 0, 7000, 0], [7101e3, 0, 0, 0, 7010, 0])
    assert relative == pytest.approx([0, 0, -1000, 9.01408, 0, 0], abs=1e-5)


def test_relative_state_of_two_inclined_orbits():
    def state(a, e, *degrees):
        i, raan, argp, mean = map(math.radians, degrees)
        return Elements(a, e, i, raan, argp, true_from_mean(mean, e)).to_eci()

    target, chaser = (
        state(7078136.3, 0.001, 97.8, 15, 30, 45),
        state(7079136.3, 0.0015, 97.85, 15.05, 30.05, 45),
    )
    rtn = rtn_from_lvlh(relative_from_eci(target, chaser))
    assert rtn[:3] == pytest.approx([-1508.055, 10340.100, 4400.564], abs=1e-3)
    assert rtn[3:] == pytest.approx([2.65161, 3.71837, 7.96076], abs=1e-5)


def test_lvlh_is_along_track_against_the_normal_and_down():
    assert lvlh_from_rtn([1, 2, 3]).tolist() == [2, -3, -1]
    assert rtn_from_lvlh([2, -3, -1]).tolist() == [1, 2, 3]


@given(orbits, st.tuples(*[st.floats(-1e4, 1e4)] * 6))
def test_the_relative_map_inverts_for_rows_of_states(orbit, relative):
    targets = [orbit.to_eci(), orbit.after(100).to_eci()]
    back = relative_from_eci(targets, chaser_from_relative(targets, relative))
    np.testing.assert_allclose(back, [relative] * 2, atol=1e-6)
