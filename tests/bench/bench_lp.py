"""The least-fuel LP, cold and warm, beside four outside solvers. Building each one's model is not timed."""

import math
from functools import partial

import clarabel
import daqp
import numpy as np
import piqp
from scipy import sparse

from c_kernels._flight import lib
from tests.bench.timing import REPEATS, best_s, cases, median_us, print_rows, ratios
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
    runs = [daqp.solve(None, -rhs, rows, ones, -ones) for _ in range(REPEATS)]
    return rhs @ runs[0][0] * unit, min(run[3]["solve_time"] for run in runs)


def by_highs(case):
    highs, unit = highs_model(case, tight=False)
    highs.setOptionValue("presolve", "off")
    time_s = best_s(highs.run, highs.clearSolver)
    return highs.getObjectiveValue() * unit, time_s


def by_piqp(case):
    effects, rhs, unit = whitened(case)
    ones, solver = np.ones(effects.shape[1]), piqp.DenseSolver()
    solver.setup(np.zeros((6, 6)), -rhs, None, None, np.asfortranarray(effects.T), -ones, ones)
    time_s = best_s(solver.solve)
    return rhs @ solver.result.x * unit, time_s


def by_clarabel(case):
    effects, rhs, unit = whitened(case)
    rows, settings = sparse.csc_matrix(np.vstack([effects.T, -effects.T])), clarabel.DefaultSettings()
    settings.verbose = False
    cone = [clarabel.NonnegativeConeT(rows.shape[0])]
    solver = clarabel.DefaultSolver(
        sparse.csc_matrix((6, 6)), -rhs, rows, np.ones(rows.shape[0]), cone, settings
    )
    return -solver.solve().obj_val * unit, best_s(solver.solve)


PEERS = {"DAQP": by_daqp, "HiGHS": by_highs, "PIQP": by_piqp, "Clarabel": by_clarabel}


def warm_s(case):
    """After the goal has moved by 1% of the way, as when a burn was that much off."""
    rhs, rng = list(SOLVER.problem.rhs), np.random.default_rng(0)

    def prepare():
        SOLVER.problem.rhs = rhs
        COLD()
        SOLVER.problem.rhs = list(rhs * (1 + 0.01 * rng.normal(size=6)))

    return best_s(WARM, prepare)


def measure(nodes):
    """Homing's cold and warm times, and for each peer its times and whether each answer agreed."""
    cold, warm, theirs, agreed = [], [], [], []
    for case in cases(nodes=nodes):
        load(SOLVER, case)
        assert COLD() == lib.HM_OK
        cold.append(best_s(COLD))
        cost = SOLVER.exchange.solution.fuel
        warm.append(warm_s(case))
        costs, times = zip(*(peer(case) for peer in PEERS.values()), strict=True)
        theirs.append(times)
        agreed.append([math.isclose(their_cost, cost, rel_tol=AGREEMENT) for their_cost in costs])
        assert sum(agreed[-1]) >= 2, case
    return map(np.array, (cold, warm, theirs, agreed))


def main():
    rows, left_out, medians, highs = [], [], {}, list(PEERS).index("HiGHS")
    for nodes in (20, 100, 1000):
        cold, warm, theirs, agreed = measure(nodes)
        medians[nodes] = np.median(cold)
        kept = [times[agrees] for times, agrees in zip(theirs.T, agreed.T, strict=True)]
        fastest = np.where(agreed, theirs, math.inf).min(axis=1)
        pairs = (fastest, cold), (kept[highs], cold[agreed[:, highs]]), (cold, warm)
        against = [" / ".join(ratios(*pair)) for pair in pairs]
        rows.append([f"{nodes:,}", *map(median_us, (cold, warm, *kept)), *against])
        counts = map(str, (~agreed).sum(axis=0))
        left_out.append([f"{nodes:,}", *counts, " / ".join(ratios(theirs.min(axis=1), cold))])
    print_rows(
        ["Nodes", "Cold, µs", "Warm", *PEERS, "Fastest peer / cold", "HiGHS / cold", "Cold / warm"], rows
    )
    print(f"Ratios are median / worst. Growth from 100 to 1,000 nodes: {medians[1000] / medians[100]:.1f}")
    print(f"\nAnswers left out, of {len(cold)}, because their cost was over {AGREEMENT:g} from Homing's:")
    print_rows(["Nodes", *PEERS, "Fastest peer / cold, with none left out"], left_out)
