"""Why there is no plan, and what to relax. Each guess is tried on the linear problem before it is offered."""

import math

from c_kernels._flight import ffi, lib
from fsw.guidance.optimiser.planner import Planner
from fsw.steps import finish
from fsw.table import FREE_TIMES, Mission

__all__: list[str] = []

DRIFT_STEPS = 2000


def explain_failure(planner: Planner, mission: Mission, status: int, in_flight: bool) -> str:
    if status == lib.HM_FULL and mission.nodes == FREE_TIMES:
        return 'nodes = "free" covers about 50 orbits. Give a number of nodes, or arrive sooner.'
    if status != lib.HM_INFEASIBLE:
        return (
            "the nonlinear correction did not settle, so the motion is too far from linear. "
            "Start nearer, arrive sooner, or use more nodes."
        )
    planner.plan.count = planner.plan.fixed
    planner.fly_linear()
    return _cause(planner, mission, in_flight)


def explain_unsafe_start(planner: Planner) -> str:
    """Why the start is not passively safe even before the first burn; empty if it is."""
    safety = planner.constraints.safety
    if not safety.drift_time:
        return ""
    arrival_s, faces, walls = planner.rules.arrival, safety.faces, safety.walls
    planner.rules.arrival = safety.arrival = safety.faces = safety.walls = 0
    finish(planner.fly())
    depth_m = finish(planner.worst_violation(safety.uncertainty.floor + 1e-4))
    planner.rules.arrival = safety.arrival = arrival_s
    safety.faces, safety.walls = faces, walls
    if not depth_m:
        return ""
    return (
        f"with no burn at all, the start drifts {depth_m:.3g} m into the keep-out sphere, margins counted, "
        f"at t = {planner.constraints.search.violation[0].time:,.0f} s. Change the start, "
        "or lower safety.drift_orbits."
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
    if safety.faces:
        return 0.0
    state, least_m = ffi.new("double[6]", tuple(planner.problem.goal)), math.inf
    for step in range(DRIFT_STEPS):
        from_s, to_s = (arrival_s + safety.drift_time * part / DRIFT_STEPS for part in (step, step + 1))
        lib.hm_ya_propagate(planner.orbit, from_s, to_s, state)
        least_m = min(least_m, math.hypot(*state[0:3]))
    return float(max(planner.constraints.keep_out_m - least_m, 0.0))


def _broken_rule(planner: Planner, count: int) -> str:
    """Lift the safety rules one by one. If the goal is still out of reach, they stay lifted."""
    safety = planner.constraints.safety
    sigmas, radius, walls, faces = (
        safety.uncertainty.sigmas,
        planner.constraints.keep_out_m,
        safety.walls,
        safety.faces,
    )
    if radius and (depth_m := _goal_drift_depth(planner)):
        return (
            f"left to drift, the goal itself comes {depth_m:.3g} m into the keep-out sphere. "
            "Move the goal, make it periodic, or lower safety.drift_orbits."
        )
    planner.constraints.keep_out_m = 0
    if radius and _reaches(planner, count):
        return (
            "no way was found that keeps every drift out of the keep-out sphere. Use more nodes or time, "
            "move the goal, or lower safety.keep_out_m, safety.drift_orbits or [uncertainty]."
        )
    safety.uncertainty.sigmas = 0
    for face in range(faces):
        planner.problem.hover.inset[face] = 0
    if sigmas and (walls or faces) and _reaches(planner, count):
        return "the margins for [uncertainty] leave no room inside the corridor or the hover region."
    safety.walls = 0
    if walls and _reaches(planner, count):
        return (
            f"burns on {count} nodes cannot keep the chaser inside the corridor. "
            "Widen it, or allow more nodes or larger burns."
        )
    return ""


def _cause(planner: Planner, mission: Mission, in_flight: bool) -> str:
    """Lift the rules one by one, until the goal can be reached."""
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
            return f"no way was found to reach the goal in {counted} burns. Raise guidance.max_burns."
        if spaced:
            return f"no way was found with burns {spaced:g} s apart. Lower guidance.min_spacing_s."
        if smallest:
            return (
                f"no way was found with every burn at least {smallest:g} m/s. "
                "Lower chaser.min_burn_m_s or widen the goal's tolerance."
            )
        return "the goal is just out of reach in the full dynamics. Allow larger burns or more time."
    largest, acceleration = rules.max_burn, rules.acceleration
    rules.max_burn = math.inf
    if largest < math.inf and _reaches(planner, count):
        return f"{largest:g} m/s a burn {where} cannot reach the goal. Allow larger burns or more time."
    rules.acceleration = math.inf
    if acceleration < math.inf and _reaches(planner, count):
        return (
            f"{acceleration:.3g} m/s² of thrust cannot reach the goal in {rules.arrival:g} s. "
            "Raise chaser.thrust_n or allow more time."
        )
    windows, rules.windows = rules.windows, 0
    if windows and _reaches(planner, count):
        return "the time left outside guidance.no_burn_s cannot reach the goal. Shorten those windows."
    return (
        f"the transfer time is singular {where}: whatever the burns, "
        "part of the arrival state stays as it is. Change goal.time_s or guidance.nodes."
    )


def _reaches(planner: Planner, nodes: int) -> bool:
    lib.hm_nodes_even(planner.problem, nodes)
    finish(planner.linearise())
    return bool(finish(planner.solve_linear()) == lib.HM_OK)
