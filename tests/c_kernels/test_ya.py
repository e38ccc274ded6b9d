"""The Yamanaka-Ankersen matrix."""

import math
from functools import reduce

import numpy as np
import pytest

from c_kernels._flight import ffi, lib
from tests.c_kernels.mechanics import MU, result_of, true_from_mean

ECCENTRICITIES = [0, 1e-8, 0.0052, 0.1, 0.4, 0.7, 0.85, 0.95]
EPOCH_S = 40.0


def ellipse(e, mean_anomaly=0.7):
    return ffi.new("hm_orbit *", (math.sqrt(MU * ((1 - e) / 6.8e6) ** 3), e, EPOCH_S, mean_anomaly))


def transition(orbit, from_s, to_s):
    return result_of(lib.hm_ya_transition, orbit, from_s, to_s, shape=(6, 6))


def in_metres(orbit, matrix):
    """With velocities over the mean motion, so that one norm weighs all the blocks."""
    scale = np.repeat([1, 1 / orbit.mean_motion], 3)
    return scale[:, None] * matrix / scale


def linearised(e, nu):
    """The frame's rate, and the linearised equations of motion. Time is in radians of mean anomaly."""
    p = (1 - e) * (1 + e)
    r = p / (1 + e * np.cos(nu))
    w, k = np.sqrt(p) / r**2, r**-3
    dw = -2 * w * e * np.sin(nu) / np.sqrt(p) / r
    system = np.zeros((*np.shape(nu), 6, 6), np.result_type(nu)) + np.eye(6, k=3)
    system[..., 3, 0], system[..., 3, 2], system[..., 3, 5] = w * w - k, dw, 2 * w
    system[..., 4, 1] = -k
    system[..., 5, 0], system[..., 5, 2], system[..., 5, 3] = -dw, w * w + 2 * k, -2 * w
    return w, system


def integrated(e, from_nu, sweep, steps=256):
    """The midpoint rule, extrapolated to order 12 (Gragg, 1965), on all the steps at once.

    In long doubles, because rounding alone puts an integration in doubles 1e-9 out at e = 0.85.
    """
    e, span = np.longdouble(e), np.longdouble(sweep) / steps
    starts, identity, row = from_nu + span * np.arange(steps), np.eye(6), []

    def slope(nu):
        rate, system = linearised(e, nu)
        return system / rate[:, None, None]

    for level in range(1, 7):
        h = span / (2 * level)
        before, now = 0, h * slope(starts)  # less the identity, which would round the rest away
        for part in range(1, 2 * level):
            before, now = now, before + 2 * h * slope(starts + part * h) @ (identity + now)
        coarser, row = row, [now]
        for back, earlier in enumerate(coarser, 1):
            row.append(row[-1] + (row[-1] - earlier) / ((level / np.longdouble(level - back)) ** 2 - 1))
    return reduce(lambda so_far, step: so_far + step @ so_far, row[-1], identity)


@pytest.mark.parametrize("mean_anomaly", [0.0, 0.7, -3.0])
@pytest.mark.parametrize("e", ECCENTRICITIES)
def test_it_agrees_with_numerical_integration(e, mean_anomaly):
    orbit, start = ellipse(e, mean_anomaly), true_from_mean(e, mean_anomaly)
    one_orbit = integrated(e, start, 8 * np.arctan(np.longdouble(1)))
    for orbits in (0.1, 1.0, 2.5, 10.0, 29.7, 30.0):
        # The equations repeat each orbit, so one orbit's integration serves for all.
        expected = np.linalg.matrix_power(one_orbit, int(orbits))
        if orbits % 1:
            end = true_from_mean(e, mean_anomaly + 2 * math.pi * (orbits % 1))
            expected = integrated(e, start, end - start) @ expected
        end_s = EPOCH_S + 2 * math.pi * orbits / orbit.mean_motion
        error = in_metres(orbit, transition(orbit, EPOCH_S, end_s)) - expected
        # The drift dwarfs the motion across the plane, so that is judged apart.
        for rows in ([0, 2, 3, 5], [1, 4]):
            assert np.linalg.norm(error[rows]) < 1e-9 * np.linalg.norm(expected[rows])


@pytest.mark.parametrize("e", ECCENTRICITIES)
def test_the_closed_form_inverse_is_the_inverse(e):
    orbit = ellipse(e)
    for turns in np.linspace(-30, 30, 97):
        phase = ffi.new("hm_phase *", lib.hm_phase_at(orbit, 2 * math.pi * turns / orbit.mean_motion))
        solution = result_of(lib.hm_ya_solution, phase, shape=(6, 6))
        inverse = result_of(lib.hm_ya_inverse, phase, shape=(6, 6))
        rounding = 1e-13 * (np.abs(inverse) @ np.abs(solution)).max()
        assert np.abs(inverse @ solution - np.eye(6)).max() < rounding


@pytest.mark.parametrize("e", ECCENTRICITIES)
def test_transitions_compose_and_run_backwards(e):
    orbit = ellipse(e, mean_anomaly=-2.0)
    a, b, c = (2 * math.pi * turns / orbit.mean_motion for turns in (1000.2, 1001.7, 999.4))
    direct = in_metres(orbit, transition(orbit, a, c))
    through = in_metres(orbit, transition(orbit, b, c) @ transition(orbit, a, b))
    assert np.linalg.norm(through - direct) < 1e-9 * np.linalg.norm(direct)
    assert in_metres(orbit, transition(orbit, b, b)) == pytest.approx(np.eye(6), abs=1e-11)


@pytest.mark.parametrize("e", ECCENTRICITIES)
def test_the_acceleration_is_that_of_the_linearised_equations(e):
    orbit, state = ellipse(e), np.array([300.0, -40.0, 70.0, 0.1, -0.2, 0.05])
    n, phase = orbit.mean_motion, ffi.new("hm_phase *", lib.hm_phase_at(orbit, EPOCH_S))
    _, system = linearised(e, true_from_mean(e, orbit.mean_anomaly))
    expected = n * n * system[3:] @ (state / np.repeat([1, n], 3))
    assert result_of(lib.hm_ya_acceleration, phase, state, shape=(3,)) == pytest.approx(expected, rel=1e-11)
    assert lib.hm_ya_pull(orbit, EPOCH_S, state.tolist()) == pytest.approx(
        np.linalg.norm(expected), rel=1e-11
    )


def test_the_spread_is_that_of_the_propagated_covariance():
    orbit = ellipse(0.3)
    root = np.random.default_rng(1).normal(size=(6, 6)) * np.repeat([1, 1e-3], 3)[:, None]
    expected = np.linalg.norm(transition(orbit, 100, 9000) @ root, axis=1)
    assert result_of(lib.hm_ya_sigmas, orbit, 100, 9000, root @ root.T) == pytest.approx(expected, rel=1e-12)
