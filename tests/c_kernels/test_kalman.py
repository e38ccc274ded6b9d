"""The filter's algebra against the textbook's matrices."""

import numpy as np
import pytest

from c_kernels._flight import ffi, lib

STATES = lib.HM_STATES


def random_belief(random, size):
    mean, root = np.zeros(STATES), np.zeros((STATES, STATES))
    mean[:size], root[:size] = random.normal(size=size), random.normal(size=(size, STATES))
    covariance = root @ root.T
    return ffi.new("hm_gaussian *", (size, mean.tolist(), covariance.tolist())), mean, covariance


def covariance_of(belief):
    return np.array([list(row) for row in belief.covariance])


@pytest.mark.parametrize("size", [6, STATES])
def test_scalar_updates_add_up_to_the_vector_update(size):
    random = np.random.default_rng(size)
    belief, mean, covariance = random_belief(random, size)
    rows, values, variances = (
        random.normal(size=(4, STATES)),
        random.normal(size=4),
        random.uniform(0.1, 2, 4),
    )
    chi_square = sum(
        lib.hm_kalman_update(belief, row.tolist(), value - row @ list(belief.mean), variance)
        for row, value, variance in zip(rows, values, variances, strict=True)
    )
    innovation, inverse = values - rows @ mean, np.linalg.inv(rows @ covariance @ rows.T + np.diag(variances))
    gain = covariance @ rows.T @ inverse
    assert list(belief.mean) == pytest.approx(mean + gain @ innovation, abs=1e-11)
    assert covariance_of(belief) == pytest.approx(covariance - gain @ rows @ covariance, abs=1e-11)
    assert chi_square == pytest.approx(innovation @ inverse @ innovation)


@pytest.mark.parametrize("size", [6, STATES])
def test_a_transition_and_a_disturbance(size):
    random = np.random.default_rng(size)
    belief, _, covariance = random_belief(random, size)
    transition, error = np.eye(STATES), np.zeros(STATES)
    transition[:6], error[:6] = random.normal(size=(6, STATES)), random.normal(size=6)
    lib.hm_kalman_transform(belief, transition[:6].tolist())
    lib.hm_kalman_disturb(belief, error[:6].tolist())
    expected = transition @ covariance @ transition.T + np.outer(error, error)
    assert covariance_of(belief) == pytest.approx(expected, abs=1e-10)
