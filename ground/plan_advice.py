"""Why there is no plan, and what to relax. Each guess is tried on the linear problem before it is offered."""

import math

from c_kernels._flight import lib
from fsw.guidance.planner import Planner
from fsw.guidance.steps import finish
from fsw.table import FREE_TIMES, Mission

__all__: list[str] = []


def explain_failure(planner: Planner, mission: Mission, status: int) -> str:
    if status == lib.HM_FULL:
        return 'No plan: nodes = "free" covers about 50 orbits. Give a number of nodes, or arrive sooner.'
    if status != lib.HM_INFEASIBLE:
        return (
            "No plan: the nonlinear correction did not settle, so the motion is too far from linear. "
            "Start nearer, arrive sooner, or use more nodes."
        )
    return f"No plan: {_cause(planner, mission)}"


def _cause(planner: Planner, mission: Mission) -> str:
    """Lift the rules one by one, until the goal can be reached."""
    rules, count = planner.rules, mission.nodes if mission.nodes != FREE_TIMES else 100
    where = f"on {count} nodes" if mission.nodes != FREE_TIMES else "at the least spacing"
    counted, spaced, smallest = rules.max_burns, rules.min_spacing, rules.min_burn
    rules.cost = lib.HM_L2 if rules.cost == lib.HM_L2 else lib.HM_L1
    rules.max_burns, rules.min_spacing, rules.min_burn = 0, 0.0, 0.0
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
        f"the transfer time is singular {where}: whatever the burns, part of the arrival state stays as it is. "
        "Change goal.time_s or guidance.nodes."
    )


def _reaches(planner: Planner, nodes: int) -> bool:
    lib.hm_nodes_even(planner.problem, nodes)
    finish(planner.linearise())
    planner.aim()
    return bool(finish(planner.solver.relaxed()) == lib.HM_OK)
