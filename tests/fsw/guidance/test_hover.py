"""Hovering, against the semidefinite form and against dense sampling."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from c_kernels._flight import ffi, lib
from tests.fsw.guidance.hover_cases import hover_case, load_hover, random_hover, semidefinite_model
from tests.fsw.guidance.linear_cases import SOLVER


def solve_hover(case, faces):
    load_hover(case, faces)
    status = lib.hm_exchange_solve(SOLVER.exchange, SOLVER.problem, False)
    found = SOLVER.exchange.solution
    return (
        status,
        found.fuel,
        [(burn.time, np.array(list(burn.dv))) for burn in found.impulses[0 : found.count]],
    )


def worst_breach_m(case, faces, impulses, orbits=2):
    anomalies = np.linspace(0, 2 * math.pi * orbits, 500 * orbits)
    times = (
        10 * math.pi / case.mean_motion
        + (anomalies - case.e * np.sin(anomalies) - case.mean_anomaly) / case.mean_motion
    )
    arrives = case.arrives(impulses)
    positions = np.array([case.transition(case.time_s, time_s)[:3] @ arrives for time_s in times])
    return max((positions @ normal).max() - limit for normal, limit in faces)


@pytest.mark.parametrize(
    ("a", "e", "time_s", "low", "high", "cost"),
    [
        (7011e3, 0.023776, 18000, [80, -10, -10], [120, 10, 10], 0.196714),
        (20000e3, 0.5, 30000, [50, -25, -25], [150, 25, 25], 0.228237),
    ],
)
def test_the_published_cases_match(a, e, time_s, low, high, cost):
    case, faces = hover_case(a, e, time_s, [1000, 50, 50, 0, 0, 0], low, high, limit=0.26)
    _, fuel, impulses = solve_hover(case, faces)
    assert fuel == pytest.approx(cost, abs=6e-7)
    assert -1e-2 < worst_breach_m(case, faces, impulses) < 1e-3


def test_100_random_hovers_agree_with_the_semidefinite_form():
    for seed in range(100):
        case, faces = random_hover(seed)
        status, fuel, impulses = solve_hover(case, faces)
        solver, unit = semidefinite_model(case, faces)
        assert status == lib.HM_OK
        assert fuel == pytest.approx(solver.solve().obj_val * unit, rel=1e-5), seed
        assert worst_breach_m(case, faces, impulses, orbits=1) < 1e-3, seed


def test_a_box_off_the_targets_height_holds_no_periodic_orbit():
    case, faces = hover_case(7e6, 0.01, 9000, [1000, 0, 0, 0, 0, 0], [80, -10, 1], [120, 10, 10])
    assert solve_hover(case, faces)[0] == lib.HM_INFEASIBLE


metres = st.floats(-100, 100) | st.sampled_from([0.0, 1e-9])


@given(st.floats(0, 0.9), st.tuples(*[metres] * 6), st.tuples(*[st.floats(-1, 1)] * 3))
def test_the_furthest_reach_is_found_exactly(e, d, normal):
    v = np.linspace(-math.pi, math.pi, 20001)
    rho = 1 + e * np.cos(v)
    x = (d[0] + (1 + rho) * (d[2] * np.sin(v) - d[1] * np.cos(v))) / rho
    y, z = (d[4] * np.cos(v) + d[5] * np.sin(v)) / rho, d[1] * np.sin(v) + d[2] * np.cos(v)
    sampled = (normal @ np.array([x, y, z])).max()
    reach = lib.hm_hover_reach(e, d, normal, -math.inf, ffi.new("double[6]"))
    assert sampled - 1e-5 <= reach <= sampled + 1e-2
