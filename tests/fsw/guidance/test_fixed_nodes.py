"""The solvers on fixed nodes, against Kara-Zaitri (2010, chapter 8) as recomputed, and outside solvers."""

import math
from dataclasses import replace

import numpy as np
import pytest

from c_kernels._flight import lib
from fsw.platform.steps import finish
from tests.fsw.guidance.linear_cases import (
    MU,
    SOLVER,
    Case,
    by_clarabel,
    by_highs,
    load,
    random_case,
    solve,
    thesis_case,
)

ABSURD_M_S = 3e4  # near a singular time, the planner calls such a cost infeasible


@pytest.mark.parametrize(
    ("name", "nodes", "cost"),
    [
        ("atv", 2, "12.354160"),
        ("atv", 5, "11.447581"),
        ("atv", 20, "11.446959"),
        ("atv", 100, "11.446896"),
        ("prisma-a", 20, "0.0973886"),
        ("prisma-a", 100, "0.0968499"),
        ("prisma-b", 2, "0.1450616"),
        ("prisma-b", 5, "0.1042982"),
        ("prisma-b", 20, "0.1029376"),
        ("prisma-b", 100, "0.1026293"),
        ("simbol-x", 2, "1.7912364"),
        ("simbol-x", 100, "1.7912364"),
    ],
)
def test_least_fuel_matches_to_the_digits_given(name, nodes, cost):
    status, fuel, bound, _ = solve(thesis_case(name, nodes=nodes))
    assert status == lib.HM_OK
    assert f"{fuel:.{len(cost.split('.')[1])}f}" == cost
    assert fuel * (1 - 1e-7) <= bound <= fuel


@pytest.mark.parametrize(
    ("cost", "limit", "value"),
    [("l1", 0.5, 13.066877), ("energy", math.inf, 3.439267), ("energy", 0.25, 3.646247)],
)
def test_limits_and_energy_match(cost, limit, value):
    _, fuel, _, impulses = solve(thesis_case("atv", cost=cost, limit=limit))
    assert fuel == pytest.approx(value, abs=6e-7)
    assert max(np.abs(dv).max() for _, dv in impulses) <= limit * (1 + 1e-9)


@pytest.mark.parametrize("cost", ["l1", "l2", "energy"])
def test_too_small_a_limit_is_infeasible(cost):
    assert solve(thesis_case("atv", cost=cost, limit=0.05))[0] == lib.HM_INFEASIBLE


def assert_agrees(case, judged, tolerance):
    status, fuel, bound, impulses = solve(case)
    if judged > ABSURD_M_S:
        assert status == lib.HM_INFEASIBLE, case
        return False
    assert status == lib.HM_OK, case
    assert fuel == pytest.approx(judged, rel=tolerance, abs=1e-11), case
    assert bound <= judged * (1 + tolerance) + 1e-11, case
    effects, rhs, box = case.rows([time_s for time_s, _ in impulses] or [0.0])
    burns = np.concatenate([dv for _, dv in impulses] or [np.zeros(3)])
    assert np.all(np.abs(effects @ burns - rhs) <= box + 1e-6 * max(np.abs(rhs).max(), 1e-9)), case
    return True


def test_status_and_cost_agree_with_highs_on_1000_problems():
    cases = [random_case(seed) for seed in range(1000)]
    feasible = sum(assert_agrees(case, by_highs(case), 1e-7) for case in cases)
    assert 700 < feasible < 950


@pytest.mark.parametrize("cost", ["l2", "energy"])
def test_the_other_costs_agree_with_clarabel(cost):
    cases = [random_case(seed, cost=cost) for seed in range(200)]
    judged = [(case, by_clarabel(case)) for case in cases if case.nodes <= 100]
    assert sum(assert_agrees(case, value, 2e-6) for case, value in judged if value is not None) > 100


def test_2000_nodes_with_most_at_their_limit():
    case = thesis_case("atv", nodes=2000, limit=0.012)
    assert assert_agrees(case, by_highs(case), 1e-7)


def test_a_singular_transfer_time_is_solved_if_it_can_be():
    at_rest = np.zeros(6)
    case = Case(
        (MU / 1e-6) ** (1 / 3), 0.0, 0.0, 2000 * math.pi, np.array([-100.0, 0, 0, 0, 0, 0]), at_rest, 2
    )
    _, _, _, impulses = solve(case)
    assert [np.linalg.norm(dv) for _, dv in impulses] == pytest.approx([0.00530516] * 2, abs=5e-9)
    assert solve(replace(case, start=np.array([-100.0, 10, 0, 0, 0, 0])))[0] == lib.HM_INFEASIBLE


@pytest.mark.parametrize("cost", ["l1", "l2", "energy"])
def test_a_failed_solve_does_not_spoil_the_next(cost):
    good = thesis_case("atv", cost=cost, limit=1.0)
    cold = solve(good)[1]
    assert solve(replace(good, limit=0.05))[0] == lib.HM_INFEASIBLE
    assert solve(good, warm=True)[1] == pytest.approx(cold, rel=1e-6)


def test_a_warm_start_reaches_the_same_cost_in_fewer_pivots():
    cold_pivots = warm_pivots = 0
    for seed in range(1, 200, 4):
        case = random_case(seed, nodes=100, limit=math.inf)
        moved = replace(case, start=case.start * 1.01, time_s=case.time_s * 1.0001)
        cold = solve(moved)[1]
        cold_pivots += SOLVER.exchange.lp.pivots
        solve(case)
        assert solve(moved, warm=True)[1] == pytest.approx(cold, rel=1e-7)
        warm_pivots += SOLVER.exchange.lp.pivots
    assert warm_pivots < cold_pivots / 3


def test_the_work_can_be_cut_anywhere_without_changing_the_answer():
    case = thesis_case("prisma-b", cost="l2", nodes=500, limit=0.01)
    whole = solve(case)[1]
    exchange, calls = SOLVER.exchange, 0
    lib.hm_exchange_start(exchange, SOLVER.problem, False)
    while lib.hm_exchange_run(exchange, exchange.work + 1) == lib.HM_BUSY:
        calls += 1
    assert calls > 3
    assert exchange.solution.fuel == whole


def test_the_recovery_plan_comes_as_near_as_least_squares_can():
    from scipy.optimize import lsq_linear

    case = thesis_case("atv", limit=0.05)
    tolerance = np.array([2.0] * 3 + [0.02] * 3)
    load(SOLVER, case)
    assert finish(SOLVER.nearest(list(tolerance))) == lib.HM_OK
    found = SOLVER.solution
    impulses = [(burn.time, np.array(list(burn.dv))) for burn in found.impulses[0 : found.count]]
    effects, rhs, _ = case.rows()
    weights = 1 / (tolerance * ([case.mean_motion] * 3 + [1] * 3))
    best = lsq_linear(effects * weights[:, None], rhs * weights, bounds=(-0.05, 0.05), method="bvls")
    assert max(np.abs(dv).max() for _, dv in impulses) <= 0.05 * (1 + 1e-9)
    assert np.linalg.norm((case.arrives(impulses) - case.goal) / tolerance) <= 1.01 * np.linalg.norm(best.fun)
