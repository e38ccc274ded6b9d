"""Hover problems, and the semidefinite form of Deaconu, Louembet and Theron (2012) that judges them."""

import math

import clarabel
import numpy as np
from scipy import sparse

from c_kernels._flight import ffi, lib
from tests.fsw.guidance.linear_cases import MU, SOLVER, Case, load

AXES = [sign * axis for axis in np.eye(3) for sign in (1, -1)]


def box_faces(low, high):
    return [(normal, max(normal @ low, normal @ high)) for normal in AXES]


def hover_case(a, e, time_s, start, low, high, nodes=10, limit=math.inf, anomaly=0.0):
    low, high = np.array(low, dtype=float), np.array(high, dtype=float)
    goal, half = np.r_[(low + high) / 2, 0, 0, 0], (high - low) / 2
    box = np.r_[1.01 * half, [0.02 * half.max()] * 3]
    return Case(
        a, e, anomaly, time_s, np.array(start, dtype=float), goal, nodes, limit=limit, box=box
    ), box_faces(low, high)


def random_hover(seed):
    """Every third box has two corners cut off."""
    rng = np.random.default_rng(seed)
    e = rng.choice([0.0, rng.uniform(0, 0.05), rng.uniform(0, 0.7)])
    a = rng.uniform(6.8e6, 9e6) / (1 - e)
    n = math.sqrt(MU / a**3)
    centre = np.array([rng.choice([-1, 1]) * rng.uniform(50, 300), *rng.uniform(-3, 3, 2)])
    half = np.array([rng.uniform(10, 50) + 1.1 * e * abs(centre[0]), *rng.uniform(8, 40, 2)])
    start = rng.normal(size=6) * [1000, 100, 100, 100 * n, 100 * n, 100 * n]
    time_s, anomaly = rng.uniform(0.6, 4) * 2 * math.pi / n, rng.uniform(-math.pi, math.pi)
    case, faces = hover_case(a, e, time_s, start, centre - half, centre + half, anomaly=anomaly)
    for _ in range(2 * (seed % 3 == 0)):
        normal = rng.normal(size=3)
        normal /= np.linalg.norm(normal)
        faces.append((normal, normal @ centre + 0.9 * np.abs(normal) @ half))
    return case, faces


def load_hover(case, faces):
    load(SOLVER, case)
    problem = SOLVER.problem
    problem.safety.faces, problem.safety.face = len(faces), [(list(normal), limit) for normal, limit in faces]
    problem.tolerance = 5e-5


def _solution(case, true_anomaly):
    """The Yamanaka-Ankersen matrix, with time counted from that anomaly."""
    rate = case.mean_motion / (1 - case.e**2) ** 1.5
    phase = ffi.new("hm_phase *", (case.e, rate, math.sin(true_anomaly), math.cos(true_anomaly), 0.0))
    matrix = np.empty((6, 6))
    lib.hm_ya_solution(phase, ffi.cast("double(*)[6]", matrix.ctypes.data))
    return matrix


def semidefinite_model(case, faces, tolerance=1e-9):
    """Variables: the burns, their sizes, the orbit's five constants, and one free Gram entry for each face.

    With w = tan(v / 2), each face is a quartic in w that is nowhere negative, and so a sum of squares.
    """
    arrival = lib.hm_true_anomaly(case.e, case.mean_anomaly + case.mean_motion * case.time_s)
    to_constants = np.linalg.inv(_solution(case, arrival))
    times = np.linspace(0, case.time_s, case.nodes)
    unit = 100 * case.mean_motion  # lengths are in 100 m
    effects = to_constants @ np.hstack([case.transition(t, case.time_s)[:, 3:] for t in times]) * unit / 100
    burns, periodic = effects.shape[1], [0, 1, 2, 4, 5]
    size = 2 * burns + 5 + len(faces)
    pick = np.eye(size)
    dv, sizes, constants = pick[:burns], pick[burns : 2 * burns], pick[2 * burns : 2 * burns + 5]
    blocks = [effects @ dv - np.eye(6)[:, periodic] @ constants, dv - sizes, -dv - sizes]
    sides = [-to_constants @ case.arrives([]) / 100, np.zeros(2 * burns)]
    if case.limit < math.inf:
        blocks.append(sizes)
        sides.append(np.full(burns, case.limit / unit))
    cones = [clarabel.ZeroConeT(6), clarabel.NonnegativeConeT(sum(map(len, sides)) - 6)]

    w = np.array([-2.0, -1, 0, 1, 2])
    weight = (1 + w**2) ** 2 * (1 + case.e * np.cos(2 * np.arctan(w)))
    positions = np.array([_solution(case, 2 * math.atan(value))[:3, periodic] for value in w])
    fit = np.linalg.inv(np.vander(w, increasing=True)) * weight
    # Clarabel's triangle, by columns, with the entries off the diagonal times the root of 2.
    root = math.sqrt(2)
    gram = np.array(
        [
            [1, 0, 0, 0, 0],
            [0, 1 / root, 0, 0, 0],
            [0, 0, 1, 0, 0],
            [0] * 5,
            [0, 0, 0, 1 / root, 0],
            [0, 0, 0, 0, 1],
        ]
    )
    for index, (normal, limit) in enumerate(faces):
        free = np.outer([0, 0, 2, -root, 0, 0], pick[2 * burns + 5 + index])
        blocks.append(gram @ fit @ (normal @ positions) @ constants + free)
        sides.append(gram @ fit.sum(axis=1) * limit / 100)
        cones.append(clarabel.PSDTriangleConeT(3))
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = tolerance
    matrix, nothing = sparse.csc_matrix(np.vstack(blocks)), sparse.csc_matrix((size, size))
    return clarabel.DefaultSolver(
        nothing, sizes.sum(axis=0), matrix, np.concatenate(sides), cones, settings
    ), unit
