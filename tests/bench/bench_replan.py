"""A whole replan on 100 nodes under J2 (matrices, margins, correction, solve and check), beside the same
steps in numpy, scipy and HiGHS. Both stop when the plan arrives within 10 cm and 0.1 mm/s of its aim.
"""

import math

import highspy
import numpy as np
from scipy.integrate import solve_ivp

from c_kernels._flight import ffi, lib
from fsw.guidance.optimiser.planner import Planner
from fsw.platform.steps import finish
from fsw.table.kernels import set_model, set_rules
from fsw.table.records import Environment, Leg, Mission
from ground.astro.orbit import (
    EARTH_RADIUS,
    J2,
    MU,
    Elements,
    chaser_from_relative,
    lvlh_axes,
    relative_from_eci,
    true_from_mean,
)
from tests.bench.timing import SHIPPED, best_s, median_us, print_rows, ratios
from tests.fsw.guidance.linear_cases import Case, thesis_case

NODES = 100
PRECISION = np.array([0.1] * 3 + [1e-4] * 3)
TOLERANCE = 20 * PRECISION
COVARIANCE = np.diag([1e-3] * 3 + [1e-6] * 3) ** 2
PLANNER, MODEL, SPREAD = Planner(), ffi.new("hm_model *"), ffi.new("double[6]")


def random_mission(seed):
    rng = np.random.default_rng(seed)
    e = rng.choice([rng.uniform(0, 0.02), rng.uniform(0, 0.6)])
    a, size = rng.uniform(6.8e6, 8e6) / (1 - e), 10 ** rng.uniform(2.5, 4)
    n = math.sqrt(MU / a**3)
    start = rng.normal(size=6) * size * np.array([1, 0.1, 0.1, 0.1 * n, 0.1 * n, 0.1 * n])
    goal = np.array([100.0, 0, 0, 0, 0, 0])
    return Case(a, e, rng.uniform(-math.pi, math.pi), rng.uniform(0.4, 6) * 2 * math.pi / n, start, goal)


def our_replan(case, target, chaser):
    planner, problem, leg = PLANNER, PLANNER.problem, Leg(case.time_s, tuple(case.goal.tolist()), (0.0,) * 6)
    set_rules(planner.rules, Mission((leg,)))
    set_model(MODEL, Environment(J2))
    planner.precision[0:6], offset = PRECISION.tolist(), chaser - target
    covariance, tolerance = (
        ffi.new("double[6][6]", COVARIANCE.tolist()),
        ffi.new("double[6]", TOLERANCE.tolist()),
    )

    def replan():
        planner.take_leg(leg)
        planner.start_from(0.0, MODEL[0], target, offset)
        lib.hm_nodes_even(problem, NODES)
        finish(planner.linearise())
        lib.hm_ya_sigmas(planner.orbit, 0.0, case.time_s, covariance, SPREAD)
        for i in range(6):
            problem.box[i] = max(tolerance[i] / 2 - SPREAD[i], 0.0)
        planner.plan.count = 0
        planner.fly_linear()
        assert finish(planner.correct()) == lib.HM_OK
        assert not lib.hm_check_burns(planner.rules, planner.plan)
        assert not lib.hm_check_arrival(planner.arrives, problem.goal, tolerance)
        return planner.solver.solution.fuel

    return replan


def solutions(case, times):
    """The Yamanaka-Ankersen matrix at every time at once."""
    e, mean = case.e, case.mean_anomaly + case.mean_motion * times
    eccentric = mean + 0.85 * e * np.sign(np.sin(mean))
    for _ in range(6):
        eccentric -= (eccentric - e * np.sin(eccentric) - mean) / (1 - e * np.cos(eccentric))
    eta, a_over_r = math.sqrt(1 - e * e), 1 / (1 - e * np.cos(eccentric))
    sin, cos, rate = (
        eta * np.sin(eccentric) * a_over_r,
        (np.cos(eccentric) - e) * a_over_r,
        case.mean_motion / eta**3,
    )
    rho, j, zero = 1 + e * cos, rate * times, 0 * times
    s, c, g, ds, dc = rho * sin, rho * cos, 1 + 1 / rho, cos + e * (cos**2 - sin**2), -sin * (1 + 2 * e * cos)
    values = np.array(
        [
            [zero + 1, -c * g, s * g, 3 * rho**2 * j, zero, zero],
            [zero] * 4 + [cos, sin],
            [zero, s, c, 2 - 3 * e * s * j, zero, zero],
        ]
    )
    slopes = np.array(
        [
            [zero, 2 * s, 2 * c - e, 3 - 6 * e * s * j, zero, zero],
            [zero] * 4 + [-sin, cos],
            [zero, ds, dc, -3 * e * (ds * j + sin / rho), zero, zero],
        ]
    )
    return np.concatenate([values / rho, rate * (e * sin * values + rho * slopes)]).transpose(2, 0, 1)


def pair_rates(_, state):
    """In plain floats, which for twelve numbers is faster than numpy."""
    rates = []
    for x, y, z, *velocity in state.reshape(2, 6).tolist():
        r2 = x * x + y * y + z * z
        central, oblate = -MU / (r2 * math.sqrt(r2)), 1.5 * J2 * EARTH_RADIUS**2 / r2
        factor = central * (1 + oblate * (1 - 5 * z * z / r2))
        rates += [*velocity, factor * x, factor * y, (factor + 2 * central * oblate) * z]
    return rates


def flown(pair, burns, end_s):
    pair, time_s = pair.copy(), 0.0
    for burn_s, dv in (*burns, (end_s, np.zeros(3))):
        if burn_s > time_s:
            pair, time_s = (
                solve_ivp(pair_rates, (time_s, burn_s), pair, "DOP853", rtol=1e-8, atol=1e-6).y[:, -1],
                burn_s,
            )
        pair[9:] += dv @ lvlh_axes(pair[:6])
    return relative_from_eci(pair[:6], pair[6:])


def their_replan(case, pair):
    """Returns None if plain correction does not settle."""
    times, scale = np.linspace(0, case.time_s, NODES), np.array([case.mean_motion] * 3 + [1.0] * 3)
    matrices = solutions(case, times)
    transitions = matrices[-1] @ np.linalg.inv(matrices)
    effects = transitions[:, :, 3:].transpose(1, 0, 2).reshape(6, -1)
    box = np.maximum(TOLERANCE / 2 - np.sqrt(np.diag(transitions[0] @ COVARIANCE @ transitions[0].T)), 0)
    highs, columns = highspy.Highs(), 6 * NODES
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")
    highs.addRows(6, -box, box, 0, [], [], [])
    entries = (np.hstack([effects, -effects]) * scale[:, None]).T.ravel()
    starts, rows = np.arange(0, 6 * columns, 6), np.tile(np.arange(6), columns)
    highs.addCols(
        columns,
        np.ones(columns),
        np.zeros(columns),
        np.full(columns, np.inf),
        entries.size,
        starts,
        rows,
        entries,
    )
    rhs = case.goal - transitions[0] @ case.start
    for _ in range(12):
        highs.changeRowsBounds(6, np.arange(6), (rhs - box) * scale, (rhs + box) * scale)
        highs.run()
        both = np.array(highs.getSolution().col_value).reshape(2, -1)
        dv = both[0] - both[1]
        error = (
            flown(
                pair, [(t, u) for t, u in zip(times, dv.reshape(-1, 3), strict=True) if u.any()], case.time_s
            )
            - case.goal
        )
        residual = error - (effects @ dv - rhs)
        if np.all(np.abs(residual) <= PRECISION):
            assert np.all(np.abs(error) <= TOLERANCE)
            return np.abs(dv).sum()
        rhs = rhs - residual
    return None


def measure(case):
    target = Elements(case.a, case.e, 0.9, 0.3, 1.0, true_from_mean(case.mean_anomaly, case.e)).to_eci()
    chaser = chaser_from_relative(target, case.start)
    ours, pair = our_replan(case, target, chaser), np.concatenate([target, chaser])
    if (their_cost := their_replan(case, pair)) is None:
        return None
    assert math.isclose(ours(), their_cost, rel_tol=0.01), case
    return best_s(ours), best_s(lambda: their_replan(case, pair))


def main():
    rows, left_out = [], 0
    groups = {name: [thesis_case(name)] for name in SHIPPED} | {
        "random": list(map(random_mission, range(100)))
    }
    for name, cases in groups.items():
        ours, theirs = zip(*filter(None, map(measure, cases)), strict=True)
        left_out += len(cases) - len(ours)
        rows.append([name, median_us(ours), median_us(theirs), *ratios(theirs, ours)])
    print_rows(["Replan", "Homing, µs", "numpy, scipy and HiGHS, µs", "Ratio, median", "Ratio, worst"], rows)
    print(f"Left out, because the peer's correction did not settle: {left_out} missions.")
