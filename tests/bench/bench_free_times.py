"""The l2 optimum at free times, proved to 1e-6, beside Clarabel on 1,000 even nodes."""

from dataclasses import replace
from functools import partial

import clarabel
import numpy as np
from scipy import sparse

from c_kernels._flight import lib
from tests.bench.bench_lp import whitened
from tests.bench.timing import best_s, cases, median_us, print_rows, ratios
from tests.fsw.guidance.linear_cases import SOLVER, load


def by_clarabel(case):
    """On the dual, which is its faster form: six variables, and a cone for each node."""
    effects, rhs, unit = whitened(replace(case, nodes=1000))
    rows = np.zeros((1000, 4, 6))
    rows[:, 1:] = effects.T.reshape(1000, 3, 6)
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.tol_gap_rel, settings.tol_gap_abs, settings.tol_feas = False, 1e-6, 1e-6, 1e-6
    matrix, sides = sparse.csc_matrix(rows.reshape(-1, 6)), np.tile([1.0, 0, 0, 0], 1000)
    cones = [clarabel.SecondOrderConeT(4)] * 1000
    solver = clarabel.DefaultSolver(sparse.csc_matrix((6, 6)), -rhs, matrix, sides, cones, settings)
    return -solver.solve().obj_val * unit, best_s(solver.solve)


def main():
    ours, theirs, excess = [], [], []
    solve = partial(lib.hm_exchange_solve, SOLVER.exchange, SOLVER.problem, False)
    for case in cases(nodes="free", cost="l2"):
        load(SOLVER, case)
        assert solve() == lib.HM_OK
        cost, bound = SOLVER.exchange.solution.fuel, SOLVER.exchange.solution.bound
        ours.append(best_s(solve))
        their_cost, time_s = by_clarabel(case)
        assert cost - bound <= 1e-6 * cost and cost <= their_cost * (1 + 1e-4), case
        theirs.append(time_s)
        excess.append(their_cost / cost - 1)
    header = ["Problem", "Homing, µs", "Clarabel, µs", "Ratio, median", "Ratio, worst"]
    print_rows(header, [["Free-time l2", median_us(ours), median_us(theirs), *ratios(theirs, ours)]])
    print(f"None of Clarabel's {len(theirs)} answers was left out.")
    print(
        f"Clarabel's grid costs {np.median(excess):.1e} more in the median, and {max(excess):.1e} at worst."
    )
