"""The onboard predictor against scipy's integration of the same forces."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from c_kernels._flight import ffi, lib
from tests.c_kernels.mechanics import (
    EARTH_RADIUS,
    EARTH_SPIN,
    J2,
    MU,
    eci,
    gravity,
    lvlh,
    lvlh_axes,
    result_of,
)

LOW = eci(6.763e6, 0.0052, 51.6, 30, 40, 50)
POINT = {"gain": np.eye(3).tolist()}
OBLATE = {**POINT, "j2": J2}
AIRY = {
    **OBLATE,
    "density": 4e-12,
    "density_radius": 6.75e6,
    "scale_height": 5.8e4,
    "ballistic": [0.008, 0.02],
}
SKEWED = {**AIRY, "gain": [[1.02, 0.01, 0], [-0.01, 0.97, 0.005], [0, -0.005, 1]]}
# Start, duration and delta-v: an impulse at the start, burns that overlap, and an impulse inside a burn.
BURNS = [(0, 0, (0.3, 0, 0.1)), (100.5, 400, (1, 0, 0)), (250, 30.25, (0, -0.5, 0.4)), (260, 0, (0, 0.2, 0))]
OFFSET_LVLH = [-3000.0, 200.0, 500.0, 0.8, 0.1, -0.2]
UNLIMITED = 2**30


class Predictor:
    def __init__(self, model, target, burns=(), nudge=0):
        self.offset = result_of(lib.hm_eci_from_lvlh, target, OFFSET_LVLH) + nudge
        self.c, self._burns = ffi.new("hm_predictor *"), ffi.new("hm_burn[]", list(burns))
        model = ffi.new("hm_model *", model)
        lib.hm_predictor_start(
            self.c, model, 0, target.tolist(), self.offset.tolist(), self._burns, len(burns)
        )

    def at(self, time_s):
        assert lib.hm_predictor_advance(self.c, time_s, UNLIMITED) == lib.HM_OK
        return result_of(lib.hm_predictor_lvlh, self.c)

    @property
    def states(self):
        return np.array([list(row) for row in self.c.state]).T


def drag(model, state, vehicle):
    if "density" not in model:
        return np.zeros(3)
    height = np.linalg.norm(state[:3]) - model["density_radius"]
    wind = state[3:] - EARTH_SPIN * np.array([-state[1], state[0], 0])
    density = model["density"] * math.exp(-height / model["scale_height"])
    return -0.5 * density * model["ballistic"][vehicle] * np.linalg.norm(wind) * wind


def integrated(model, target, offset, burns, end_s):
    def slope(_, both, thrust):
        rates = [
            np.concatenate([state[3:], gravity(state[:3], model.get("j2", 0)) + drag(model, state, vehicle)])
            for vehicle, state in enumerate((both[:6], both[:6] + both[6:]))
        ]
        if thrust.any():
            rates[1][3:] += thrust @ lvlh_axes(both[:6])
        return np.concatenate([rates[0], rates[1] - rates[0]])

    both = np.concatenate([target, offset])
    edges = sorted({0, end_s, *(burn[0] for burn in burns), *(burn[0] + burn[1] for burn in burns)})
    for span in pairwise(edges):
        thrust = np.zeros(3)
        for start, duration, dv in burns:
            if duration == 0 and start == span[0]:
                both[9:] += np.dot(model["gain"], dv) @ lvlh_axes(both[:6])
            elif start <= span[0] < start + duration:
                thrust += np.dot(model["gain"], dv) / duration
        both = solve_ivp(slope, span, both, "DOP853", args=(thrust,), rtol=1e-12, atol=1e-9).y[:, -1]
    return both[:6], lvlh(both[:6], both[6:])


@pytest.mark.parametrize(
    ("model", "target", "burns", "orbits"),
    [
        pytest.param(POINT, LOW, (), 1, id="point mass"),
        pytest.param(OBLATE, LOW, (), 1, id="j2"),
        pytest.param(AIRY, LOW, (), 1, id="drag"),
        pytest.param(SKEWED, LOW, BURNS, 1, id="burns"),
        pytest.param(AIRY, eci(6.8e6, 0, 180), BURNS, 1, id="retrograde equatorial"),
        pytest.param(OBLATE, eci(7.1e6, 0.004, 98), (), 12, id="twelve orbits"),
        pytest.param(AIRY, eci(2.44e7, 0.725, 7, 10, 20, 170), BURNS, 1, id="transfer orbit"),
        pytest.param(
            *(OBLATE, eci(1.4e8, 0.95, 63, 10, 20, 180), (), 1),
            id="e 0.95",
        ),
    ],
)
def test_it_agrees_with_numerical_integration(model, target, burns, orbits):
    a = 1 / (2 / np.linalg.norm(target[:3]) - target[3:] @ target[3:] / MU)
    end_s, predictor = orbits * 2 * math.pi * math.sqrt(a**3 / MU), Predictor(model, target, burns)
    found = predictor.at(end_s)
    target_then, expected = integrated(model, target, predictor.offset, burns, end_s)
    for part in (slice(0, 3), slice(3, 6)):
        assert np.linalg.norm((found - expected)[part]) < 1e-5 * np.linalg.norm(expected[part])
    assert np.linalg.norm(predictor.states[lib.HM_TARGET, :3] - target_then[:3]) < 1e-5 * a


def test_a_run_spread_over_many_calls_is_the_same_run():
    spread, calls = Predictor(SKEWED, LOW, BURNS), 1
    while lib.hm_predictor_advance(spread.c, 3000, 5 * calls) == lib.HM_BUSY:
        assert 5 * calls <= spread.c.steps <= 5 * calls + 2  # a long step with drag counts as three
        calls += 1
    assert calls > 10
    assert (spread.at(3000) == Predictor(SKEWED, LOW, BURNS).at(3000)).all()


def test_stopping_at_the_edges_of_burns_neither_repeats_nor_loses_one():
    stopping = Predictor(SKEWED, LOW, BURNS)
    for time_s in (0, 0, 100.5, 250, 260, 260, 280.25, 500.5):
        stopping.at(time_s)
    assert stopping.at(600) == pytest.approx(Predictor(SKEWED, LOW, BURNS).at(600), abs=1e-9)


def test_an_impulse_at_the_end_waits_for_a_kick():
    predictor = Predictor(POINT, LOW, [(50, 0, (0.1, -0.2, 0.3))])
    before = predictor.at(50)
    assert (before == Predictor(POINT, LOW).at(50)).all()
    lib.hm_predictor_apply_impulses(predictor.c)
    assert predictor.at(50) - before == pytest.approx([0, 0, 0, 0.1, -0.2, 0.3], abs=1e-11)


@pytest.mark.parametrize("target", [LOW, eci(2.44e7, 0.725, 63, 10, 20, 330)], ids=["low", "eccentric"])
def test_its_transition_matrix_is_the_derivative_of_the_integrated_motion(target):
    predictor = Predictor(OBLATE, target)
    predictor.c.with_transition = 1
    predictor.at(6000)

    def flown(state):
        def slope(_, x):
            return np.concatenate([x[3:], gravity(x[:3], J2)])

        return solve_ivp(slope, (0, 6000), state, "DOP853", rtol=1e-12, atol=1e-20).y[:, -1]

    # A complex step differentiates without cancellation.
    expected = np.array([flown(target + predictor.offset + 1e-6j * step).imag / 1e-6 for step in np.eye(6)]).T
    scale = np.repeat([1, 1e3], 3)
    error = np.array([list(row) for row in predictor.c.transition]) - expected
    assert np.linalg.norm(scale[:, None] * error / scale) < 1e-6 * np.linalg.norm(
        scale[:, None] * expected / scale
    )


def test_the_gravity_gradient_is_the_derivative_of_gravity():
    expected = np.array([gravity(LOW[:3] + 1e-6j * step, J2).imag / 1e-6 for step in np.eye(3)])
    found = result_of(lib.hm_gravity_gradient, LOW[:3], J2, shape=(3, 3))
    assert found == pytest.approx(expected, rel=1e-12, abs=0)


def test_differential_drag_is_the_chasers_minus_the_targets():
    predictor = Predictor(AIRY, LOW)
    expected = drag(AIRY, LOW + predictor.offset, 1) - drag(AIRY, LOW, 0)
    found = result_of(lib.hm_differential_drag, predictor.c, shape=(3,))
    assert found == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("dv", [-500.0, math.nan, math.inf])
def test_a_chaser_that_comes_down_or_is_no_number_ends_the_run(dv):
    predictor = Predictor(OBLATE, LOW, [(10, 0, (dv, 0, 0))])
    assert lib.hm_predictor_advance(predictor.c, 6000, UNLIMITED) == lib.HM_SINGULAR
    assert not EARTH_RADIUS < np.linalg.norm(predictor.states[lib.HM_CHASER, :3]) < math.inf
