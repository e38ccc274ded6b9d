"""Direct transcription with CasADi and IPOPT: a second method, which knows nothing of costates.

The grid is even in longitude. The unknowns are the elements, mass and time at each node and a constant thrust
on each step, tied by one classical Runge-Kutta step.
"""

import math
from typing import Any

import numpy as np

from ground.analysis.low_thrust.continuation import on_progress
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
)
from ground.analysis.low_thrust.solution import Programme
from ground.analysis.low_thrust.transfer import Transfer, kernel_values, seconds_per_time
from ground.errors import InputError, NoSolutionError
from ground.orbit import Array

__all__: list[str] = []

STEPS_PER_REVOLUTION = 100
MAX_REVOLUTIONS = 100
# The grid's truncation error is far above that of shooting.
REPLAY_TOLERANCE = 1e-3
_STATES = TIME + 1
_IPOPT = {"print_level": 0, "sb": "yes", "max_iter": 1500, "tol": 1e-8}


def thrust_programme(transfer: Transfer) -> Programme:
    try:
        import casadi
    except ImportError:
        raise InputError("The direct method needs CasADi: pip install 'homing[design]'") from None
    if not transfer.revolutions or transfer.revolutions > MAX_REVOLUTIONS:
        raise InputError(
            f"The direct method needs the revolutions to be given, and at most {MAX_REVOLUTIONS}."
        )
    values = kernel_values(transfer)
    steps = max(STEPS_PER_REVOLUTION, math.ceil(STEPS_PER_REVOLUTION * transfer.revolutions))
    longitudes = np.linspace(0, math.tau * transfer.revolutions, steps + 1)
    states, thrust = _optimise(casadi, transfer, values, values[START_L] + longitudes)

    segments = np.empty(steps, SEGMENT)
    times = states[:, TIME] * seconds_per_time(transfer)
    segments["time"] = np.linspace(times[:-1], times[1:], SEGMENT["time"].shape[0], axis=1)
    segments["thrust"] = thrust[:, None]
    segments["longitude"], segments["switching"] = longitudes[:-1], math.nan
    return Programme(segments, transfer.revolutions, states[-1, MASS] * transfer.mass_kg)


def _rates(casadi: Any, values: Array, state: Any, longitude: Any, throttle: Any, aim: Any) -> Any:
    """Gauss's equations, with respect to longitude."""
    p, ex, ey, hx, hy, mass, _ = casadi.vertsplit(state)
    s, c = casadi.sin(longitude), casadi.cos(longitude)
    w, z = 1 + ex * c + ey * s, hx * s - hy * c
    radial, along, normal = casadi.vertsplit(casadi.sqrt(p) / (mass * w) * throttle * aim)
    in_time = casadi.vertcat(
        2 * p * along,
        w * s * radial + (w * c + ex + c) * along - z * ey * normal,
        -w * c * radial + (w * s + ey + s) * along + z * ex * normal,
        (1 + hx**2 + hy**2) / 2 * normal * c,
        (1 + hx**2 + hy**2) / 2 * normal * s,
        -throttle / values[EXHAUST_SPEED],
        1,
    )
    return values[THRUST] * in_time / (w**2 / p**1.5 + values[THRUST] * z * normal)


def _step(casadi: Any, values: Array, size: float) -> Any:
    """One step, under a throttle and two angles: unlike a vector's length, these are smooth at zero thrust."""
    state, control, longitude = (
        casadi.SX.sym("state", _STATES),
        casadi.SX.sym("control", 3),
        casadi.SX.sym("longitude"),
    )
    throttle, pitch, yaw = casadi.vertsplit(control)
    aim = casadi.vertcat(
        casadi.cos(yaw) * casadi.sin(pitch), casadi.cos(yaw) * casadi.cos(pitch), casadi.sin(yaw)
    )
    rate, total = 0, 0
    for at, weight in (0, 1), (0.5, 2), (0.5, 2), (1, 1):
        rate = _rates(casadi, values, state + at * size * rate, longitude + at * size, throttle, aim)
        total += weight * rate
    return casadi.Function("step", [state, control, longitude], [state + size / 6 * total, aim])


def _optimise(casadi: Any, transfer: Transfer, values: Array, longitudes: Array) -> tuple[Array, Array]:
    steps = len(longitudes) - 1
    states, controls = casadi.MX.sym("states", _STATES, steps + 1), casadi.MX.sym("controls", 3, steps)
    step = _step(casadi, values, longitudes[1] - longitudes[0]).map(steps)
    ends, aims = step(states[:, :-1], controls, longitudes[None, :-1])
    durations = ends[TIME, :] - states[TIME, :-1]
    fuel, blend = -values[EXHAUST_SPEED] * states[MASS, -1], casadi.MX.sym("blend")
    energy = casadi.dot(controls[0, :] ** 2, durations)
    cost = {"fuel": fuel, "energy": energy, "time": states[TIME, -1]}[transfer.minimise]
    defects = casadi.vec(ends - states[:, 1:])
    outside_cone = (
        casadi.vec(math.cos(values[CONE]) ** 2 - aims[1, :] ** 2)
        if values[CONE] < FREE_CONE
        else casadi.MX(0, 1)
    )

    lowest, guess, highest = _bounds_and_guess(transfer, values, longitudes)
    problem = {
        "x": casadi.vertcat(casadi.vec(states), casadi.vec(controls)),
        "f": steps * (blend * cost + (1 - blend) * energy),
        "p": blend,
        "g": casadi.vertcat(defects, outside_cone),
    }
    on_progress.get()("by the direct method", 0)
    solver = casadi.nlpsol(
        "transfer",
        "ipopt",
        problem,
        {"ipopt": _IPOPT, "print_time": False, "record_time": True, "show_eval_warnings": False},
    )
    floor = np.append(np.zeros(defects.numel()), np.full(outside_cone.numel(), -np.inf))
    found = guess
    # At zero throttle the angles have no effect and stay where they are. The energy's optimum always thrusts a
    # little, so starting from it aims every step well; from the bare guess, kilograms are lost.
    for share in (0, 1) if transfer.minimise == "fuel" else (1,):
        found = np.array(solver(x0=found, p=share, lbx=lowest, ubx=highest, lbg=floor, ubg=0)["x"]).ravel()
        report = solver.stats()
        if report["return_status"] != "Solve_Succeeded":
            raise NoSolutionError(
                f"No transfer found: IPOPT stopped after {report['iter_count']} iterations ({report['return_status']})."
            )
    nodes, control = found[: states.numel()].reshape(-1, _STATES), found[states.numel() :].reshape(-1, 3)
    aim = np.array(step(nodes[:-1].T, control.T, longitudes[None, :-1])[1]).T
    # An interior-point method stops just short of its bounds.
    throttle = np.where(control[:, :1] < 1e-5, 0, np.minimum(control[:, :1], 1))
    return nodes, throttle * aim


def _bounds_and_guess(transfer: Transfer, values: Array, longitudes: Array) -> tuple[Array, Array, Array]:
    """The guess is a straight line in the elements, at half thrust along the track."""
    steps = len(longitudes) - 1
    nodes = np.ones((steps + 1, _STATES))
    nodes[:, ELEMENTS] = np.linspace(values[ELEMENTS], values[GOAL], steps + 1)
    p, ex, ey = nodes[:-1, :3].T
    periods = p**1.5 / (1 + ex * np.cos(longitudes[:-1]) + ey * np.sin(longitudes[:-1])) ** 2
    nodes[:, TIME] = np.append(0, np.cumsum(values[THRUST] * periods * np.diff(longitudes)))
    controls = np.tile([0.5, 0 if values[GOAL][0] >= values[0] else math.pi, 0], (steps, 1))

    low = np.tile([1e-3, -1, -1, -np.inf, -np.inf, 1e-2, -np.inf], (steps + 1, 1))
    high = np.tile([np.inf, 1, 1, np.inf, np.inf, np.inf, np.inf], (steps + 1, 1))
    for bound in low, high:
        bound[0] = nodes[0]
        # In a plane the two tilts stay zero of themselves, and fixing them again would be redundant.
        fixed = slice(HX if is_planar(values) else HY + 1)
        bound[-1, fixed] = nodes[-1, fixed]
        if transfer.time_s:
            bound[-1, TIME] = transfer.time_s / seconds_per_time(transfer)
    yaw = 0 if is_planar(values) else math.pi / 2
    control_bounds = (np.tile(each, steps) for each in ([0, -math.tau, -yaw], [1, math.tau, yaw]))
    lowest, highest = (np.append(*pair) for pair in zip((low, high), control_bounds, strict=True))
    return lowest, np.append(nodes, controls), highest
