"""The hover plan on ten nodes, beside Clarabel on the semidefinite form at a tolerance of 1e-7."""

import math
from functools import partial

from c_kernels._flight import lib
from tests.bench.timing import best_s, median_us, print_rows, ratios
from tests.fsw.guidance.hover_cases import hover_case, load_hover, random_hover, semidefinite_model
from tests.fsw.guidance.linear_cases import SOLVER

SHIPPED = hover_case(
    7011e3, 0.023776, 18000, [1000, 50, 50, 0, 0, 0], [80, -10, -10], [120, 10, 10], limit=0.26
)


def main():
    ours, theirs, infeasible = [], [], 0
    solve = partial(lib.hm_exchange_solve, SOLVER.exchange, SOLVER.problem, False)
    for case, faces in (SHIPPED, *map(random_hover, range(100))):
        load_hover(case, faces)
        solver, unit = semidefinite_model(case, faces, tolerance=1e-7)
        answer = solver.solve()
        if solve() == lib.HM_INFEASIBLE:
            assert "Infeasible" in str(answer.status)
            infeasible += 1
            continue
        assert math.isclose(answer.obj_val * unit, SOLVER.exchange.solution.fuel, rel_tol=1e-4)
        ours.append(best_s(solve))
        theirs.append(best_s(solver.solve))
    header = ["Problem", "Homing, µs", "Clarabel, µs", "Ratio, median", "Ratio, worst"]
    rows = [("hover", ours[:1], theirs[:1]), (f"{len(ours) - 1} random hovers", ours[1:], theirs[1:])]
    print_rows(header, [[name, median_us(us), median_us(them), *ratios(them, us)] for name, us, them in rows])
    print(f"Left out: {infeasible} problems that both find infeasible, and no answer of Clarabel's.")
