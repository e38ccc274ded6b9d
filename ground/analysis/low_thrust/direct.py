"""Direct transcription with CasADi and IPOPT: a second method, which knows nothing of costates.

The grid is even in longitude. Each step has as unknowns the elements, mass and time at its start, a constant
thrust and a throttle, and is tied to the next by one classical Runge-Kutta step. The throttle only bounds the
thrust's length. That keeps the problem smooth at zero thrust, and the optimum wastes none of it.
"""

import math
from typing import Any

import numpy as np

from ground.analysis.low_thrust.continuation import UnconvergedError, on_progress
from ground.analysis.low_thrust.homotopies import FREE_CONE, is_planar
from ground.analysis.low_thrust.shooting import (
    CONE,
    ELEMENTS,
    EXHAUST_SPEED,
    GOAL,
    HX,
    HY,
    MASS,
    SEGMENT,
    START_L,
    THRUST,
    TIME,
    P,
)
from ground.analysis.low_thrust.solution import Programme
from ground.analysis.low_thrust.transfer import Transfer, kernel_values, seconds_per_time
from ground.astro.orbit import Array
from ground.errors import InputError

__all__: list[str] = []

STEPS_PER_REVOLUTION = 100
MAX_REVOLUTIONS = 100
# The grid's truncation error is far above that of shooting.
REPLAY_TOLERANCE = 1e-3
_STATES = TIME + 1
_RADIAL, _ALONG, _NORMAL, _THROTTLE, _WIDTH = range(_STATES, _STATES + 5)
_THROTTLE_POWER = {"time": 0, "fuel": 1, "energy": 2}
# A coasting step sits at the tip of the thrust's cone, so the barrier must not vanish altogether.
_IPOPT = {
    "bound_relax_factor": 0,
    "max_iter": 300,
    "mu_min": 1e-7,
    "mu_strategy": "adaptive",
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-5,
}


def thrust_programme(transfer: Transfer) -> Programme:
    try:
        import casadi
    except ImportError:
        raise InputError("The direct method needs CasADi: pip install 'homing[design]'") from None
    if not transfer.revolutions or transfer.revolutions > MAX_REVOLUTIONS:
        raise InputError(f"The direct method needs the revolutions to be given, at most {MAX_REVOLUTIONS}.")
    values = kernel_values(transfer)
    steps = max(STEPS_PER_REVOLUTION, math.ceil(STEPS_PER_REVOLUTION * transfer.revolutions))
    longitudes = np.linspace(0, math.tau * transfer.revolutions, steps + 1)
    nodes = _optimise(casadi, transfer, values, values[START_L] + longitudes)

    segments = np.empty(steps, SEGMENT)
    times, thrust = nodes[:, TIME] * seconds_per_time(transfer), nodes[:-1, None, _RADIAL:_THROTTLE]
    segments["time"] = np.linspace(times[:-1], times[1:], SEGMENT["time"].shape[0], axis=1)
    # An interior-point method stops just short of its bounds.
    length = np.linalg.norm(thrust, axis=2, keepdims=True)
    segments["thrust"] = np.where(length < 1e-5, 0, thrust / np.maximum(length, 1))
    segments["longitude"], segments["switching"] = longitudes[:-1], math.nan
    return Programme(segments, transfer.revolutions, nodes[-1, MASS] * transfer.mass_kg)


def _rates(casadi: Any, values: Array, state: Any, longitude: Any, node: Any) -> Any:
    """Gauss's equations, with respect to longitude."""
    p, ex, ey, hx, hy, mass, _ = casadi.vertsplit(state)
    s, c, root = casadi.sin(longitude), casadi.cos(longitude), casadi.sqrt(p)
    w, z = 1 + ex * c + ey * s, hx * s - hy * c
    radial, along, normal = casadi.vertsplit(root / (mass * w) * node[_RADIAL:_THROTTLE])
    in_time = casadi.vertcat(
        2 * p * along,
        w * s * radial + (w * c + ex + c) * along - z * ey * normal,
        -w * c * radial + (w * s + ey + s) * along + z * ex * normal,
        (1 + hx**2 + hy**2) / 2 * normal * c,
        (1 + hx**2 + hy**2) / 2 * normal * s,
        -node[_THROTTLE] / values[EXHAUST_SPEED],
        1,
    )
    return in_time * (values[THRUST] / (w**2 / (p * root) + values[THRUST] * z * normal))


def _step(casadi: Any, values: Array, size: float, node: Any, longitude: Any) -> tuple[Any, Any]:
    """The state's change over a step, and the limits on the thrust, which hold where they are negative."""
    rate, total = 0, 0
    for at, weight in (0, 1), (0.5, 2), (0.5, 2), (1, 1):
        rate = _rates(casadi, values, node[:_STATES] + at * size * rate, longitude + at * size, node)
        total += weight * rate
    # Divided by the throttle, the first limit is convex, and keeps its slope as the thrust vanishes.
    throttle = node[_THROTTLE]
    limits = [casadi.sumsqr(node[_RADIAL:_THROTTLE]) / throttle - throttle]
    if 0 < values[CONE] < FREE_CONE:
        limits += [math.cos(values[CONE]) * throttle - way * node[_ALONG] for way in (1, -1)]
    return size / 6 * total, casadi.vertcat(*limits)


def _solver(casadi: Any, values: Array, power: int, longitudes: Array) -> Any:
    """One step is differentiated and its blocks are laid along the diagonal, which is several times quicker
    than differentiating the whole grid."""
    steps, node, longitude = len(longitudes) - 1, casadi.SX.sym("node", _WIDTH), casadi.SX.sym("longitude")
    change, limits = _step(casadi, values, longitudes[1] - longitudes[0], node, longitude)
    cost = steps * node[_THROTTLE] ** power * change[TIME]
    rows = casadi.vertcat(node[:_STATES] + change, limits)
    height = rows.numel()
    weights = casadi.SX.sym("weights", height + 1)
    curvature = casadi.triu(casadi.hessian(casadi.dot(weights, casadi.vertcat(cost, rows)), node)[0])

    x, none = casadi.MX.sym("x", _WIDTH * (steps + 1)), casadi.MX.sym("p", 0)
    on_cost, on_rows = casadi.MX.sym("on_cost"), casadi.MX.sym("on_rows", height * steps)
    grid = casadi.reshape(x[:-_WIDTH], _WIDTH, steps), longitudes[None, :-1]

    def on_grid(expression: Any, *multipliers: Any) -> Any:
        inputs = [node, longitude, weights][: 2 + len(multipliers)]
        return casadi.Function("step", inputs, [expression], {"cse": True}).map(steps)(*grid, *multipliers)

    def diagonal(block: Any, spare_rows: int, *multipliers: Any) -> Any:
        shape = casadi.diagcat(*[block.sparsity()] * steps, casadi.Sparsity(spare_rows, _WIDTH))
        return casadi.sparsity_cast(on_grid(block, *multipliers), shape)

    first_rows = casadi.diagcat(casadi.DM.eye(_STATES), casadi.DM(height - _STATES, _WIDTH - _STATES))
    next_state = casadi.horzcat(casadi.DM(height * steps, _WIDTH), casadi.diagcat(*[first_rows] * steps))
    defects = casadi.vec(on_grid(rows)) - next_state @ x
    jacobian = diagonal(casadi.jacobian(rows, node), 0) - next_state
    multipliers = casadi.vertcat(casadi.repmat(on_cost, 1, steps), casadi.reshape(on_rows, height, steps))
    options = {
        "ipopt": _IPOPT,
        "jac_g": casadi.Function("jac_g", [x, none], [defects, jacobian]),
        "hess_lag": casadi.Function(
            "hess_lag", [x, none, on_cost, on_rows], [diagonal(curvature, _WIDTH, multipliers)]
        ),
        "print_time": False,
        "show_eval_warnings": False,
    }
    problem = {"x": x, "f": casadi.sum2(on_grid(cost)), "g": defects}
    return casadi.nlpsol("transfer", "ipopt", problem, options)


def _optimise(casadi: Any, transfer: Transfer, values: Array, longitudes: Array) -> Array:
    on_progress.get()("by the direct method", 0)
    solver = _solver(casadi, values, _THROTTLE_POWER[transfer.minimise], longitudes)
    lowest, guess, highest = (each.ravel() for each in _bounds_and_guess(transfer, values, longitudes))
    ceiling = np.zeros(solver.numel_in("ubg")).reshape(len(longitudes) - 1, -1)
    floor = ceiling.copy()
    floor[:, _STATES:], ceiling[:, _STATES + 1 :] = -np.inf, np.inf

    def run() -> Array:
        found = solver(x0=guess, lbx=lowest, ubx=highest, lbg=floor.ravel(), ubg=ceiling.ravel())["x"]
        report = solver.stats()
        if report["return_status"] != "Solve_Succeeded":
            raise UnconvergedError(
                f"No transfer found: IPOPT stopped after {report['iter_count']} iterations "
                f"({report['return_status']})."
            )
        return np.array(found).reshape(-1, _WIDTH)

    if 0 < values[CONE] < FREE_CONE:
        # The double cone is not convex, but each half is. The free optimum says which half each step takes.
        backward = run()[:-1, _ALONG] < 0
        ceiling[np.arange(len(ceiling)), _STATES + 1 + backward] = 0
    return run()


def _bounds_and_guess(transfer: Transfer, values: Array, longitudes: Array) -> tuple[Array, Array, Array]:
    """The guess is a straight line in the elements, with some thrust along the track."""
    nodes = np.zeros((len(longitudes), _WIDTH))
    nodes[:, ELEMENTS] = np.linspace(values[ELEMENTS], values[GOAL], len(longitudes))
    p, ex, ey = nodes[:-1, :HX].T
    periods = p**1.5 / (1 + ex * np.cos(longitudes[:-1]) + ey * np.sin(longitudes[:-1])) ** 2
    nodes[1:, TIME] = np.cumsum(values[THRUST] * periods * np.diff(longitudes))
    nodes[:, [MASS, _ALONG, _THROTTLE]] = 1, math.copysign(0.3, values[GOAL][P] - values[P]), 0.6

    low, high = np.full_like(nodes, -np.inf), np.full_like(nodes, np.inf)
    low[:, [P, MASS, _THROTTLE]], high[:, _THROTTLE] = (1e-3, 1e-2, 0), 1
    for bound in low, high:
        bound[0, :_STATES], bound[-1, _STATES:] = nodes[0, :_STATES], 0
        # In a plane the two tilts stay zero of themselves, and fixing them again would be redundant.
        fixed = slice(HX if is_planar(values) else HY + 1)
        bound[-1, fixed] = nodes[-1, fixed]
        if is_planar(values):
            bound[:, _NORMAL] = 0
        if values[CONE] == 0:
            bound[:, _RADIAL] = 0
        if transfer.time_s:
            bound[-1, TIME] = transfer.time_s / seconds_per_time(transfer)
    return low, nodes, high
