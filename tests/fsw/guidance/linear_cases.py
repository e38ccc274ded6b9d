"""Linear rendezvous problems, for the kernels and for the outside solvers that judge them."""

import math
from dataclasses import dataclass, field

import clarabel
import highspy
import numpy as np
from scipy import sparse

from c_kernels._flight import ffi, lib
from fsw.guidance.optimiser.solver import Solver
from fsw.platform.steps import finish
from ground.scenario.load import load_scenario

MU = 3.986004418e14
COSTS = {"l1": lib.HM_L1, "l2": lib.HM_L2, "energy": lib.HM_ENERGY}


@dataclass
class Case:
    a: float
    e: float
    mean_anomaly: float
    time_s: float
    start: np.ndarray
    goal: np.ndarray
    nodes: int | str = 100
    cost: str = "l1"
    limit: float = math.inf
    box: np.ndarray = field(default_factory=lambda: np.zeros(6))

    @property
    def mean_motion(self):
        return math.sqrt(MU / self.a**3)

    def transition(self, from_s, to_s):
        orbit = ffi.new("hm_orbit *", (self.mean_motion, self.e, 0.0, self.mean_anomaly))
        matrix = np.empty((6, 6))
        lib.hm_ya_transition(orbit, from_s, to_s, ffi.cast("double(*)[6]", matrix.ctypes.data))
        return matrix

    def arrives(self, impulses):
        state = self.transition(0, self.time_s) @ self.start
        for time_s, dv in impulses:
            state += self.transition(time_s, self.time_s)[:, 3:] @ dv
        return state

    def rows(self, times=None):
        """Effects, needed change and box, with positions scaled to m/s."""
        times = np.linspace(0, self.time_s, self.nodes) if times is None else times
        scale = np.array([self.mean_motion] * 3 + [1.0] * 3)
        effects = np.hstack([self.transition(time_s, self.time_s)[:, 3:] for time_s in times])
        effects, rhs = effects * scale[:, None], (self.goal - self.arrives([])) * scale
        # At singular times a row is zero but for rounding, which a judge would take for a constraint.
        dead = np.abs(effects).max(axis=1) < 1e-11 * np.abs(effects).max()
        effects[dead] = 0
        rhs[dead & (np.abs(rhs) < 1e-10 * np.abs(rhs).max())] = 0
        return effects, rhs, self.box * scale


def thesis_case(name, **changes):
    scenario = load_scenario(name)
    orbit = scenario.target.elements
    states = (np.array(end.position_m + end.velocity_m_s) for end in (scenario.start, scenario.goal))
    return Case(orbit.a, orbit.e, orbit.mean_anomaly, scenario.goal.time_s, *states, **changes)


def random_case(seed, **fixed):
    """Every fourth is degenerate in some way, and about one in six is infeasible."""
    rng = np.random.default_rng(seed)
    e = rng.choice([0.0, rng.uniform(0, 0.02), rng.uniform(0, 0.95), 0.95], p=[0.15, 0.25, 0.55, 0.05])
    a = rng.uniform(6.7e6, 9e6) / (1 - e)
    n = math.sqrt(MU / a**3)
    orbits = math.exp(rng.uniform(math.log(0.1), math.log(30)))
    size = 10 ** rng.uniform(1, 4.5)
    start, goal = (rng.normal(size=6) * size * share * np.array([1, 1, 1, n, n, n]) for share in (1, 0.1))
    nodes, anomaly = int(rng.choice([2, 3, 5, 10, 20, 50, 100, 300])), rng.uniform(-math.pi, math.pi)
    if seed % 8 == 0:  # nodes whole or half orbits apart
        nodes, anomaly = min(nodes, 20), 0.0
        orbits = (nodes - 1) * rng.choice([0.5, 1.0])
    if seed % 4 == 0 and rng.random() < 0.7:  # along-track only, at rest
        start, goal = (state * [1, 0, 0, 0, 0, 0] for state in (start, goal))
    case = Case(a, e, anomaly, orbits * 2 * math.pi / n, start, goal, nodes)
    if rng.random() < 0.4:
        case.box = np.abs(rng.normal(size=6)) * size * 0.02 * np.array([1, 1, 1, n, n, n])
    if rng.random() < 0.45:
        case.limit = size * n * 10 ** rng.uniform(0, 1.7) / nodes
    for name, value in fixed.items():
        setattr(case, name, value)
    return case


def load(solver, case):
    problem, rules = solver.problem, solver.problem.rules
    rules.cost, rules.earliest, rules.arrival = COSTS[case.cost], 0.0, case.time_s
    rules.acceleration, rules.max_burn = math.inf, case.limit
    problem.orbit = (case.mean_motion, case.e, 0.0, case.mean_anomaly)
    problem.safety.faces = 0
    problem.gain = np.eye(3).tolist()
    problem.goal, problem.box = list(case.goal), list(case.box)
    if case.nodes == "free":
        assert lib.hm_nodes_for_search(problem) == lib.HM_OK
    else:
        lib.hm_nodes_even(problem, case.nodes)
    lib.hm_linearise(problem)
    lib.hm_aim(problem, _NO_BURNS, list(case.arrives([])))


_NO_BURNS = ffi.new("hm_plan *")
SOLVER = Solver()


def solve(case, warm=False):
    """The kernel's status, cost, bound and impulses."""
    load(SOLVER, case)
    SOLVER.warm = warm
    status = finish(SOLVER.relaxed())
    solution = SOLVER.solution
    impulses = [(burn.time, np.array(list(burn.dv))) for burn in solution.impulses[0 : solution.count]]
    return status, solution.fuel, solution.bound, impulses


def highs_model(case, tight=True):
    effects, rhs, box = case.rows()
    unit = max(np.abs(rhs).max(), 1e-9) if tight else 1.0
    matrix = sparse.csc_matrix(np.hstack([effects, -effects]))
    model = highspy.HighsLp()
    model.num_col_, model.num_row_ = matrix.shape[1], 6
    model.col_cost_ = np.ones(matrix.shape[1])
    model.col_lower_ = np.zeros(matrix.shape[1])
    model.col_upper_ = np.full(matrix.shape[1], case.limit / unit)
    model.row_lower_, model.row_upper_ = (rhs - box) / unit, (rhs + box) / unit
    model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
    model.a_matrix_.value_ = matrix.data
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    if tight:
        highs.setOptionValue("primal_feasibility_tolerance", 1e-10)
        highs.setOptionValue("dual_feasibility_tolerance", 1e-10)
    highs.passModel(model)
    return highs, unit


def by_highs(case):
    """The least l1 cost, or infinity."""
    highs, unit = highs_model(case)
    highs.run()
    if highs.getModelStatus() not in (
        highspy.HighsModelStatus.kOptimal,
        highspy.HighsModelStatus.kInfeasible,
    ):
        highs.setOptionValue("solver", "ipm")  # its simplex gives up on a few at these tolerances
        highs.run()
    status = highs.getModelStatus()
    if status == highspy.HighsModelStatus.kInfeasible:
        return math.inf
    assert status == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue() * unit


def clarabel_model(case, times=None, tolerance=1e-10):
    """Variables: the burns, the six errors, then for l2 each burn's magnitude."""
    effects, rhs, box = case.rows(times)
    burns, nodes = effects.shape[1], effects.shape[1] // 3
    left, singular, _ = np.linalg.svd(effects, full_matrices=False)
    whiten = (left / np.maximum(singular, 1e-7 * singular[0])).T
    unit = max(np.linalg.norm(whiten @ rhs), 1e-9)
    size = burns + 6 + (nodes if case.cost == "l2" else 0)
    pick = sparse.identity(size, format="csr")
    equations = np.hstack([whiten @ effects, -whiten * box / unit, np.zeros((6, size - burns - 6))])
    blocks, sides = (
        [equations, pick[burns : burns + 6], -pick[burns : burns + 6]],
        [whiten @ rhs / unit, np.ones(12)],
    )
    if case.limit < math.inf:
        limited = pick[burns + 6 :] if case.cost == "l2" else sparse.vstack([pick[:burns], -pick[:burns]])
        blocks.append(limited)
        sides.append(np.full(limited.shape[0], case.limit / unit))
    cones = [clarabel.ZeroConeT(6), clarabel.NonnegativeConeT(sum(map(len, sides)) - 6)]
    linear, squares = np.zeros(size), np.zeros(size)
    if case.cost == "l2":
        blocks.append(-pick[[j for k in range(nodes) for j in (burns + 6 + k, 3 * k, 3 * k + 1, 3 * k + 2)]])
        sides.append(np.zeros(4 * nodes))
        cones += [clarabel.SecondOrderConeT(4)] * nodes
        linear[burns + 6 :] = 1
    else:
        squares[:burns] = 2
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
    matrix = sparse.vstack([sparse.csr_matrix(block) for block in blocks], format="csc")
    solver = clarabel.DefaultSolver(
        sparse.diags(squares, format="csc"), linear, matrix, np.concatenate(sides), cones, settings
    )
    return solver, unit if case.cost == "l2" else unit**2


def by_clarabel(case, times=None):
    """The least l2 or energy cost; infinity if there is none; None if Clarabel cannot tell."""
    solver, unit = clarabel_model(case, times)
    answer = solver.solve()
    if str(answer.status) in ("Solved", "AlmostSolved"):
        return answer.obj_val * unit
    return math.inf if "PrimalInfeasible" in str(answer.status) else None
