"""The optimum at free burn times, and its proof."""

import math
from dataclasses import replace

import numpy as np
import pytest

from c_kernels._flight import lib
from tests.fsw.guidance.linear_cases import (
    SOLVER,
    Case,
    by_clarabel,
    by_highs,
    random_case,
    solve,
    thesis_case,
)


def carter(start, goal):
    return Case(7359459.5945078, 0.0, 0.0, 2000 * math.pi, np.array(start, float), np.array(goal, float))


def free(case, cost="l2"):
    return replace(case, nodes="free", cost=cost, limit=math.inf)


@pytest.mark.parametrize(
    ("case", "cost"),
    [
        (thesis_case("atv"), 9.717106),
        (thesis_case("prisma-a"), 0.0965937),
        (thesis_case("prisma-b"), 0.1025247),
        (thesis_case("simbol-x"), 1.3210541),
        (carter([1000, 0, 0, 0, 0, 0], [0, 0, 0, 0, 0, 0.427]), 0.2670851),
        (carter([0, 0, 1000, 0, 0, 0], [0] * 6), 2.1773083),
        (carter([1000, 0, 0, 0, 0, 0], [0] * 6), 0.1059541),
    ],
)
def test_the_optimum_matches_and_is_proved(case, cost):
    status, fuel, bound, _ = solve(free(case))
    assert status == lib.HM_OK
    assert fuel == pytest.approx(cost, rel=1e-6)
    assert 0 <= fuel - bound <= 1e-6 * fuel


def check_against_a_grid(seeds, cost, judge, nodes):
    for seed in seeds:
        case = free(random_case(seed), cost)
        status, fuel, bound, impulses = solve(case)
        assert status == lib.HM_OK and SOLVER.exchange.rounds < SOLVER.exchange.round_limit, seed
        assert fuel - bound <= 1e-6 * fuel + 1e-12, seed
        assert len(impulses) <= 6, seed
        on_grid = judge(replace(case, nodes=nodes))
        assert on_grid is None or bound <= fuel <= on_grid * (1 + 2e-6) + 1e-11, seed


def test_no_l2_cost_is_above_a_grid():
    check_against_a_grid(range(120), "l2", by_clarabel, 300)


def test_no_l1_cost_is_above_a_grid():
    check_against_a_grid(range(120), "l1", by_highs, 300)


@pytest.mark.slow
def test_no_cost_is_above_clarabels_on_a_fine_grid_in_1000_problems():
    check_against_a_grid([seed for seed in range(1334) if seed % 4], "l2", by_clarabel, 1000)


@pytest.mark.parametrize("seed", range(1, 40, 4))
def test_no_peak_of_the_primer_is_missed_at_high_eccentricity_over_30_orbits(seed):
    case = free(random_case(seed, e=0.9, a=7e7, box=np.zeros(6)))
    case.time_s = 60 * math.pi / case.mean_motion
    _, fuel, bound, _ = solve(case)
    anomalies = np.linspace(-math.pi, 62 * math.pi, 12000)
    times = (anomalies - case.e * np.sin(anomalies) - case.mean_anomaly) / case.mean_motion
    effects, rhs, _ = case.rows(times[(times >= 0) & (times <= case.time_s)])
    multipliers = np.array(list(SOLVER.exchange.multipliers))
    peak = np.linalg.norm((multipliers @ effects).reshape(-1, 3), axis=1).max()
    assert bound <= multipliers @ rhs / peak * (1 + 1e-8)
    assert fuel <= bound * (1 + 1e-6)


def test_no_burn_is_split_in_two():
    for name in ("atv", "prisma-a", "prisma-b", "simbol-x"):
        times = [time_s for time_s, _ in solve(free(thesis_case(name)))[3]]
        assert np.diff(times).min() > 60


def test_at_its_cap_it_returns_a_valid_plan_with_its_gap():
    case, limit = carter([1000, 0, 0, 0, 0, 0], [0, 0, 0, 0, 0, 0.427]), SOLVER.exchange.round_limit
    case, SOLVER.exchange.round_limit = free(case), 2
    try:
        status, fuel, bound, impulses = solve(case)
    finally:
        SOLVER.exchange.round_limit = limit
    assert status == lib.HM_OK
    assert 0 < bound < solve(case)[1] < fuel
    assert np.all(np.abs(case.arrives(impulses) - case.goal) <= case.box + 1e-5)
