"""The least-fuel LP, cold and warm, beside four outside solvers. Building each one's model is not timed."""

import math
from functools import partial

import clarabel
import daqp
import numpy as np
import piqp
from scipy import sparse

from c_kernels._flight import lib
from tests.bench.timing import best_s, cases, median_us, print_rows, ratios
from tests.fsw.guidance.linear_cases import SOLVER, highs_model, load

AGREEMENT = 1e-5
COLD = partial(lib.hm_exchange_solve, SOLVER.exchange, SOLVER.problem, False)
WARM = partial(lib.hm_exchange_solve, SOLVER.exchange, SOLVER.problem, True)


def whitened(case):
    """Orthonormal rows, which suit every peer better than the raw ones."""
    effects, rhs, _ = case.rows()
    left, singular, right = np.linalg.svd(effects, full_matrices=False)
    rhs = left.T @ rhs / singular
    unit = np.linalg.norm(rhs)
    return right, rhs / unit, unit


def by_daqp(case):
    """On the dual, which has six variables."""
    effects, rhs, unit = whitened(case)
    rows, ones = np.ascontiguousarray(effects.T), np.ones(effects.shape[1])
    runs = [daqp.solve(None, -rhs, rows, ones, -ones) for _ in range(5)]
    return rhs @ runs[0][0] * unit, min(run[3]["solve_time"] for run in runs)


def by_highs(case):
    highs, unit = highs_model(case, tight=False)
    highs.setOptionValue("presolve", "off")
    time_s = best_s(highs.run, highs.clearSolver, repeats=3)
    return highs.getObjectiveValue() * unit, time_s


def by_piqp(case):
    effects, rhs, unit = whitened(case)
    ones, solver = np.ones(effects.shape[1]), piqp.DenseSolver()
    solver.setup(np.zeros((6, 6)), -rhs, None, None, np.asfortranarray(effects.T), -ones, ones)
    time_s = best_s(solver.solve, repeats=3)
    return rhs @ solver.result.x * unit, time_s


def by_clarabel(case):
    effects, rhs, unit = whitened(case)
    rows, settings = sparse.csc_matrix(np.vstack([effects.T, -effects.T])), clarabel.DefaultSettings()
    settings.verbose = False
    cone = [clarabel.NonnegativeConeT(rows.shape[0])]
    solver = clarabel.DefaultSolver(
        sparse.csc_matrix((6, 6)), -rhs, rows, np.ones(rows.shape[0]), cone, settings
    )
    return -solver.solve().obj_val * unit, best_s(solver.solve, repeats=1)


PEERS = {"DAQP": by_daqp, "HiGHS": by_highs, "PIQP": by_piqp, "Clarabel": by_clarabel}


def warm_s(case):
    """After the goal has moved by 1% of the way, as when a burn was that much off."""
    rhs, rng = list(SOLVER.problem.rhs), np.random.default_rng(0)

    def prepare():
        SOLVER.problem.rhs = rhs
        COLD()
        SOLVER.problem.rhs = list(rhs * (1 + 0.01 * rng.normal(size=6)))

    return best_s(WARM, prepare, repeats=9)


def measure(nodes):
    cold, warm, theirs, wrong = [], [], {name: [] for name in PEERS}, 0
    for case in cases(nodes=nodes):
        load(SOLVER, case)
        assert COLD() == lib.HM_OK
        cold.append(best_s(COLD, repeats=30))
        cost = SOLVER.exchange.solution.fuel
        warm.append(warm_s(case))
        agreeing = 0
        for name, peer in PEERS.items():
            their_cost, time_s = peer(case)
            agrees = math.isclose(their_cost, cost, rel_tol=AGREEMENT)
            theirs[name].append(time_s if agrees else math.inf)
            agreeing += agrees
        assert agreeing >= 2, case
        wrong += len(PEERS) - agreeing
    return cold, warm, theirs, wrong


def main():
    rows, medians = [], {}
    for nodes in (20, 100, 1000):
        cold, warm, theirs, wrong = measure(nodes)
        medians[nodes] = np.median(cold)
        fastest = [min(times) for times in zip(*theirs.values(), strict=True)]
        times = [median_us(times) for times in (cold, warm, *theirs.values())]
        against = [
            " / ".join(ratios(*pair)) for pair in ((fastest, cold), (theirs["HiGHS"], cold), (cold, warm))
        ]
        rows.append([f"{nodes:,}", *times, *against, str(wrong)])
    header = [
        "Nodes",
        "Cold, µs",
        "Warm",
        *PEERS,
        "Fastest peer / cold",
        "HiGHS / cold",
        "Cold / warm",
        "Peer misses",
    ]
    print_rows(header, rows)
    print(f"Ratios are median / worst. Growth from 100 to 1,000 nodes: {medians[1000] / medians[100]:.1f}")
