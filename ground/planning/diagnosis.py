"""Why there is no plan. The failed problem's rules are lifted one by one, until the goal can be reached.

That spoils the planner, which is of no more use by then.
"""

import math
from enum import Enum, auto
from operator import mul
from typing import NamedTuple

from c_kernels._flight import ffi, lib
from fsw.guidance.optimiser.planner import Planner
from fsw.platform.steps import finish
from fsw.table.records import FREE_TIMES, Mission

__all__: list[str] = []

DRIFT_STEPS = 2000


class Remedy(Enum):
    """A kind of change that may give a plan. advice.py tries them."""

    NODES = auto()
    TIME = auto()
    TOLERANCE = auto()
    BURN_SIZE = auto()
    BURN_COUNT = auto()
    SPACING = auto()
    SMALLEST_BURN = auto()
    THRUST = auto()
    WINDOWS = auto()
    ZONE = auto()
    DRIFT = auto()
    CORRIDOR = auto()
    CLOSING = auto()
    UNCERTAINTY = auto()


class Cause(NamedTuple):
    words: str
    remedies: tuple[Remedy, ...]  # the likeliest first


def explain_failure(planner: Planner, mission: Mission, status: int, in_flight: bool) -> Cause:
    if status == lib.HM_FULL and mission.nodes == FREE_TIMES:
        return Cause('nodes = "free" covers about 50 orbits, and a longer leg needs a number of nodes', ())
    finish(planner.drop_burns())
    if (smallest := planner.rules.min_burn) and (cost := _cost_without_zone(planner, 100)) < 2 * smallest:
        words = f"the transfer needs about {cost:.2g} m/s, and no burn may be under {smallest:g} m/s"
        return Cause(words, (Remedy.SMALLEST_BURN,))
    if status != lib.HM_INFEASIBLE:
        words = "the nonlinear correction did not settle, so the motion is too far from linear"
        return Cause(words, (Remedy.NODES, Remedy.TOLERANCE))
    return _cause(planner, mission, in_flight)


def explain_unsafe_start(planner: Planner) -> Cause | None:
    """None, unless the thrusters' failing before the first burn would already break the rule."""
    safety = planner.constraints.safety
    if not safety.drift_time:
        return None
    arrival_s, faces, walls = planner.rules.arrival, safety.faces, safety.walls
    planner.rules.arrival = safety.arrival = safety.faces = safety.walls = 0
    finish(planner.fly())
    depth_m = finish(planner.worst_violation(safety.uncertainty.floor + 1e-4))
    planner.rules.arrival = safety.arrival = arrival_s
    safety.faces, safety.walls = faces, walls
    if not depth_m:
        return None
    return Cause(
        f"with no burn at all, the start drifts {depth_m:.3g} m into the keep-out zone, margins counted, "
        f"at t = {planner.constraints.search.violation[0].time:,.0f} s",
        (Remedy.DRIFT, Remedy.ZONE, Remedy.UNCERTAINTY),
    )


def holds_periodic_orbit(planner: Planner) -> bool:
    """Whether any periodic orbit at all fits the planner's hover faces. Burn limits are ignored."""
    trial = Planner()
    problem, wanted = trial.problem, planner.problem
    problem.orbit, problem.goal, problem.box, problem.gain = (
        wanted.orbit,
        wanted.goal,
        wanted.box,
        wanted.gain,
    )
    problem.safety.faces, problem.safety.face, problem.tolerance = (
        wanted.safety.faces,
        wanted.safety.face,
        1e-5,
    )
    trial.rules.arrival = 5 / problem.orbit.mean_motion
    trial.rules.acceleration = trial.rules.max_burn = math.inf
    return _reaches(trial, 9)


def _goal_drift_depth(planner: Planner) -> float:
    safety, arrival_s = planner.constraints.safety, planner.rules.arrival
    if safety.faces or planner.problem.in_elements:
        return 0.0
    state, least_m = ffi.new("double[6]", tuple(planner.problem.goal)), math.inf
    stretch = [1 + part for part in safety.flattening]
    stretch[0] *= not safety.clear_of_axis
    for step in range(DRIFT_STEPS):
        from_s, to_s = (arrival_s + safety.drift_time * part / DRIFT_STEPS for part in (step, step + 1))
        lib.hm_ya_propagate(planner.orbit, from_s, to_s, state)
        least_m = min(least_m, math.hypot(*map(mul, stretch, state[0:3])))
    return float(max(planner.constraints.keep_out_m - least_m, 0.0))


def _broken_rule(planner: Planner, count: int) -> Cause | None:
    """Lift the safety rules one by one. If the goal is still out of reach, they stay lifted."""
    constraints, safety = planner.constraints, planner.constraints.safety
    sigmas, radius, walls, faces = (
        safety.uncertainty.sigmas,
        constraints.keep_out_m,
        safety.walls,
        safety.faces,
    )
    if radius and (depth_m := _goal_drift_depth(planner)):
        words = f"left to drift, the goal itself comes {depth_m:.3g} m into the keep-out zone"
        return Cause(words, (Remedy.DRIFT, Remedy.ZONE, Remedy.TOLERANCE))
    constraints.keep_out_m = 0
    if radius and _reaches(planner, count):
        words = "no way was found that keeps every drift out of the keep-out zone"
        return Cause(words, (Remedy.TIME, Remedy.DRIFT, Remedy.ZONE, Remedy.NODES, Remedy.UNCERTAINTY))
    closing_m_s, safety.max_closing = safety.max_closing, 0.0
    if closing_m_s and _reaches(planner, count):
        words = f"closing at no more than {closing_m_s:g} m/s, the chaser cannot reach the goal in time"
        return Cause(words, (Remedy.CLOSING, Remedy.TIME, Remedy.NODES))
    safety.uncertainty.sigmas = 0
    for face in range(faces):
        planner.problem.hover.inset[face] = 0
    if sigmas and (walls or faces) and _reaches(planner, count):
        words = "the margins for [uncertainty] leave no room inside the corridor or the hover region"
        return Cause(words, (Remedy.CORRIDOR, Remedy.UNCERTAINTY))
    safety.walls = 0
    if walls and _reaches(planner, count):
        words = f"burns on {count} nodes cannot keep the chaser inside the corridor"
        return Cause(words, (Remedy.NODES, Remedy.CORRIDOR, Remedy.BURN_SIZE, Remedy.THRUST))
    return None


def _cause(planner: Planner, mission: Mission, in_flight: bool) -> Cause:
    rules, count = planner.rules, mission.nodes if mission.nodes != FREE_TIMES else 100
    where = f"on {count} nodes" if mission.nodes != FREE_TIMES else "at the least spacing"
    where += " (a flight adds its own)" * in_flight
    counted, spaced, smallest = rules.max_burns, rules.min_spacing, rules.min_burn
    rules.cost = lib.HM_L2 if rules.cost == lib.HM_L2 else lib.HM_L1
    rules.max_burns, rules.min_spacing, rules.min_burn = 0, 0.0, 0.0
    if not (counted or spaced) and (broken := _broken_rule(planner, count)):
        return broken
    if _reaches(planner, count):
        if counted:
            words = f"no way was found to reach the goal in {counted} burns"
            return Cause(words, (Remedy.BURN_COUNT, Remedy.TOLERANCE))
        if spaced:
            return Cause(f"no way was found with burns {spaced:g} s apart", (Remedy.SPACING, Remedy.TIME))
        if smallest:
            words = f"no way was found with every burn at least {smallest:g} m/s"
            return Cause(words, (Remedy.SMALLEST_BURN, Remedy.TOLERANCE))
        words = "the goal is just out of reach in the full dynamics"
        return Cause(words, (Remedy.BURN_SIZE, Remedy.THRUST, Remedy.TIME))
    largest, acceleration = rules.max_burn, rules.acceleration
    rules.max_burn = math.inf
    if largest < math.inf and _reaches(planner, count):
        words = f"{largest:g} m/s a burn {where} cannot reach the goal"
        return Cause(words, (Remedy.BURN_SIZE, Remedy.NODES, Remedy.TIME))
    rules.acceleration = math.inf
    if acceleration < math.inf and _reaches(planner, count):
        words = f"{acceleration:.3g} m/s² of thrust cannot reach the goal in {rules.arrival:g} s"
        return Cause(words, (Remedy.THRUST, Remedy.WINDOWS, Remedy.TIME))
    windows, rules.windows = rules.windows, 0
    if windows and _reaches(planner, count):
        words = "the time left outside guidance.no_burn_s cannot reach the goal"
        return Cause(words, (Remedy.WINDOWS, Remedy.TIME))
    words = (
        f"the transfer time is singular {where}: whatever the burns, part of the arrival state stays as it is"
    )
    return Cause(words, (Remedy.TIME, Remedy.NODES))


def _cost_without_zone(planner: Planner, nodes: int) -> float:
    constraints = planner.constraints
    radius_m, constraints.keep_out_m = constraints.keep_out_m, 0
    cost = planner.solver.solution.fuel if _reaches(planner, nodes) else math.inf
    constraints.keep_out_m = radius_m
    return cost


def _reaches(planner: Planner, nodes: int) -> bool:
    lib.hm_nodes_even(planner.problem, nodes)
    finish(planner.linearise())
    return bool(finish(planner.solve_linear()) == lib.HM_OK)
